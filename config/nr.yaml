# Learned feedback against the codebooks of 5G NR, on held-out channels of a dual-polarised panel.
# All schemes get the same pilots and the same estimate at the user. docs/nr.md has the results.

results: results/nr
scenarios:
  uma_baseline:
    nr_ports: [best, antennas]
  other_cell:
    title: Trained in a synthetic urban micro cell, used in uma_baseline
    generator: {model: umi, samples: 10000}
    array: [2, 8]
    polarisations: 2
    evaluate_on: uma_baseline
    precoders: ergodic
    feedback: [analog, nr_type2, learned]
    feedback_bits: [31, 60]

evaluation: held_out
precoders: [ergodic, rzf]  # rzf takes the codeword for the channel
pilots: [8, 32]
pilot_design: bank
power_db: 20
feedback: [analog, nr_type1, nr_type2, learned]
feedback_bits: [10, 23, 31, 47, 60]  # all but 23 are sizes of NR's reports
setups: 20
realizations: 10
