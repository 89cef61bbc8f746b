# What estimating across the band gains, and pilots that differ between subcarriers.
# docs/wideband.md has the results.

results: results/wideband
scenarios: [uma_wideband]

evaluation: [held_out, held_out_one_covariance]
precoders: [ergodic]
estimator: [auto, per_subcarrier]
pilot_design: [bank, random]
pilot_hopping: [false, true]
pilots: [4, 8]
power_db: [10, 20, 30]

setups: 12
realizations: 3
