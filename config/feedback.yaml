# Limited feedback beside the neural network of Sohrabi, Attiah and Yu (arXiv 2007.06512), in
# their set-up. docs/feedback.md has the results.

results: results/feedback
scenarios: [sparse]
published: feedback

evaluation: held_out
precoders: [ergodic]
users: 2
power_db: [10]
pilots: [8, 64]
pilot_design: bank
feedback: [analog, rvq, lloyd, component, learned]
feedback_bits: [1, 3, 6, 10, 15, 20, 30, 60]

setups: 20
realizations: 200
