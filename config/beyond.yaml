# The precoders and pilot designs that go beyond the paper, with and without line of sight.

results: results/beyond
scenarios:
  uma:
  uma_los:
  uma_pilots:
    base: uma
    title: Pilot designs, urban macro
    precoders: [fast_awamse, ergodic]
    pilots: 4
    pilot_design: [dft, dft_first, antennas, random, optimized]
  uma_los_pilots:
    base: uma_los
    title: Pilot designs, line of sight
    precoders: [fast_awamse, ergodic]
    pilots: 4
    pilot_design: [dft, dft_first, antennas, random, optimized]

precoders:
  [capacity, perfect_linear, matched_filter, zero_forcing, rzf, mmse, awamse, siwmmse, gpip,
   fast_awamse, ergodic, awamse_rs]
setups: 40
realizations: 16
