# What a user's second and fourth antennas add. docs/receive-antennas.md has the results.

results: results/receive_antennas
scenarios:
  users:
    title: Urban macro, synthetic
    generator: {model: uma_38901, samples: 10000, carrier_hz: 2.14e9, distance_m: [35, 290]}
    array: [2, 8]
    polarisations: 2
    bank: {components: 16}
    sweep: {receive_antennas: [1, 2, 4]}

evaluation: held_out
precoders: [ergodic, awamse_mimo, block_diagonalisation, perfect_linear, capacity]
pilot_design: random
pilots: 8
power_db: [0, 10, 20, 30]

setups: 10
realizations: 5
