# Sum rate over users, pilots, antennas and components; weights, fairness and power limits.

results: results/sweeps
scenarios:
  users:
    base: uma
    title: Sweep over users
    users: [2, 4, 8, 12, 16]
    pilots: 8
  pilots:
    base: uma
    title: Sweep over pilots
    pilots: [1, 2, 4, 8, 16, 32]
  weighted:
    base: uma
    title: Two users count four times
    pilots: 4
    weights: [4, 4, 1, 1, 1, 1, 1, 1]
  fair:
    base: uma
    title: Fairness and a limit on each antenna
    precoders: [fast_awamse, ergodic]
    pilots: 4
    power_db: [10, 20, 30]
    realizations: 20
    utility: [sum_rate, proportional_fair]
    power_limit: [total, per_antenna]
  antennas:
    base: synthetic_uma
    pilots: 8
    pilot_design: optimized
    sweep: {array: [16, 32, 64]}
  components:
    base: uma_los
    pilots: 4
    pilot_design: random
    evaluation: held_out
    sweep: {bank.components: [2, 8, 32]}

precoders: [mmse, awamse, ergodic]
power_db: [10, 30]
