scenarios:
  tiny: {file: tiny.npy}
bank: {components: 3, structure: low_rank, rank: 2}
precoders: [awamse]
users: 2
pilots: 2
pilot_design: bank
estimator: [auto, least_squares]
feedback: [analog, lloyd]
feedback_bits: 3
evaluation: held_out
power_db: 10
setups: 2
realizations: 3
