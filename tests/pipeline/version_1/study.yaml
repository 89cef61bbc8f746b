scenarios:
  tiny: {file: tiny.npy}
bank: {components: 2}
precoders: [perfect_csi, awamse, siwmmse]
users: 2
pilots: 2
pilot_design: [dft, random]
evaluation: [gaussian, held_out]
power_db: [10, 30]
setups: 2
realizations: 3
samples: 10
