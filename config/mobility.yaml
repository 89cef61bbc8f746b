# What motion costs, and how much of it prediction wins back. docs/mobility.md has the results.

results: results/mobility
scenarios:
  speed:
    base: uma_moving
    sweep: {generator.speed_kmh: [3, 15, 30, 60, 120]}
  delay:
    base: uma_moving
    title: Urban macro outdoors, at 30 km/h
    pilots: [8, 32]
    delay: [0, 1, 2, 3, 4]

evaluation: held_out
precoders: [ergodic]
estimator: [auto, wiener, latest]
pilot_design: random
pilots: 32
history: 4
delay: 1
power_db: [20]

setups: 10
realizations: 20
