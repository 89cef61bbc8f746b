# Learned feedback against the codebooks of 5G NR, on held-out channels of a dual-polarised panel.
# All schemes get the same pilots and the same estimate at the user. `rzf` shows NR as deployed.

results: results/nr
scenarios:
  uma_dual:
  synthetic_dual:  # its polarisations are less alike than uma_dual's, which makes learning harder
    title: Urban macro, synthetic, two polarisations
    generator: {model: uma, samples: 15000}
    array: [2, 8]
    polarisations: 2
    precoders: ergodic
  other_cell:
    title: Trained in a synthetic urban micro cell, used in uma_dual
    generator: {model: umi, samples: 15000}
    array: [2, 8]
    polarisations: 2
    evaluate_on: uma_dual
    precoders: ergodic
    feedback: [analog, nr_type2, learned]
    feedback_bits: [10, 31, 47, 60]

evaluation: held_out
precoders: [ergodic, rzf]
pilots: [8, 32]
pilot_design: bank
power_db: 20
feedback: [analog, nr_type1, nr_type2, learned]
feedback_bits: [10, 15, 23, 30, 31, 47, 60]  # NR's sizes, and half of Type II's
setups: 20
realizations: 10
