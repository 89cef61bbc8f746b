# The default study, and the value of every key that another study leaves out.
# docs/config.md explains each key.

scenarios: [uma, synthetic_uma]  # files in config/scenarios, or settings written out here
results: results
own_pilots: {}
own_estimators: {}
own_feedback: {}
own_precoders: {}

figures:
  width_inches: 3.5
  font_size: 8
  show_source: true

# A scenario may override each key from here on.
seed: 0

bank:
  observations: clean  # or noisy, pilots
  snr_db: 20           # of noisy and pilot observations
  pilots: 8            # of pilot observations
  model: circular      # or sklearn
  components: 32       # of a list, the one with the best held-out likelihood is chosen
  band_components: 8   # over the subcarriers
  time_components: 16  # over the snapshots
  structure: full      # or toeplitz, block_toeplitz, low_rank
  rank: 6              # of low_rank components
  max_iterations: 100
  tolerance: 1e-3

precoders: [perfect_csi, mmse, iwmmse, awamse, siwmmse, fast_awamse, ergodic]
users: 8
pilots: [4, 8]
pilot_design: dft      # or dft_first, antennas, random, optimized, bank, a file
estimator: auto        # or least_squares, omp, per_subcarrier, latest, wiener, perfect
history: 1             # soundings that a user combines
delay: 0               # snapshots from the last sounding to the data
pilot_hopping: false   # true gives each subcarrier and sounding its own pilots
feedback: analog       # or rvq, lloyd, component, learned, nr_type1, nr_type2, nr_etype2
feedback_bits: null    # each user's budget, for all but analog
nr_ports: best         # or antennas, pilots
streams: all           # or the most for one user
power_limit: total     # or per_antenna
utility: sum_rate      # or proportional_fair
power_db: [5, 10, 15, 20, 25, 30, 35, 40]
evaluation: gaussian   # or held_out, held_out_one_covariance
user_draw: distinct    # or independent

setups: 20
realizations: 10
setups_per_job: 20

max_iterations: 100
tolerance: 1e-4
samples: 100
weights: null          # one for each user

published: false
sweep: {}              # such as {bank.components: [8, 16, 32]}
