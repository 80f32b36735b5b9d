# The paper's experiment with moving targets. Every key is described in docs/reference/scenarios.md.
version: 1
rounds: 5000
seed: 0

layout:
  type: grid
  sensors: 100
  origin: [0.1, 0.1]
  size: 0.8
  jitter: 0.02
  radius: 0.16

targets:
  blue:
    position: [0.1, 0.1]
    orbit: {radius: 0.1, period: 2000}
  green:
    position: [0.9, 0.9]
    orbit: {radius: 0.1, period: 2000}

noise_variance: [0.1, 0.2]
regressor_variance: [0.8, 1.2]
initial: [0, 1]
lost_radius: 0.2

rule: f_local
f: 1
step_size: 0.01
forgetting: 0.01
window: 100

attack:
  name: deceive
  attackers: [23, 36, 62, 87]
  goal:
    position: [0.5, 0.5]
    orbit: {radius: 0.1, period: 2000}
  strength: 0.002
