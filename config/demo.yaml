# Sixteen sensors, two targets, and two sensors that start to lie in round 150.
# Every key is described in docs/reference/scenarios.md.
version: 1
rounds: 800
seed: 0

layout:
  type: grid
  sensors: 16
  origin: [0.2, 0.2]
  size: 0.6
  jitter: 0.015
  radius: 0.33

targets:
  blue: [0.02, 0.3]
  green: [0.98, 0.3]

# The left half follows one target and the right half the other. Unlisted, they draw lots.
sensors:
  0: &left {target: blue}
  1: *left
  2: &right {target: green}
  3: *right
  4: *left
  5: *left
  6: *right
  7: *right
  8: *left
  9: *left
  10: *right
  11: *right
  12: *left
  13: *left
  14: *right
  15: *right

noise_variance: [0.1, 0.2]
initial: [0.3, 0.7]
lost_radius: 0.25

rule: f_local
f: 1
step_size: 0.03
forgetting: 0.05

attack:
  name: deceive
  attackers: [4, 11]
  goal: [0.5, 0.98]
  strength: 0.0075
  start: 150
