# Learned feedback over the band beside 5G NR's enhanced Type II codebook. Each user has two
# antennas and reports its strongest layer. docs/wideband-feedback.md has the results.

results: results/wideband_feedback
scenarios:
  uma_wideband:
    receive_antennas: 2

evaluation: held_out
precoders: [ergodic, rzf]
streams: 1
power_db: 20
estimator: [perfect, auto]  # the user knows its channel, or estimates it from the pilots
pilots: 8
pilot_design: bank
pilot_hopping: true
feedback: [learned, nr_etype2, analog]
feedback_bits: [30, 62, 91, 168, 279]  # the last four are sizes of NR's reports

setups: 16
realizations: 4
