version: 1
rounds: 40
seed: 3
layout: {type: explicit, positions: positions.txt, radius: 1.5, links: [[a, f]]}
targets:
  post: [0.2, 0.1]
  cart:
    position: [1, 2]
    velocity: [1e-3, 0]
    orbit: {radius: 0.1, period: 100}
    jumps: [{round: 30, position: [1.2, 2]}]
noise_variance: [0.01, 0.02]
regressor_variance: [0.8, 1.2]
initial: [-0.5, 0.5]
lost_radius: 0.5
rule: f_local
f: 1
step_size: 0.2
forgetting: 0.1
window: 9
sensors:
  b: {f: 2, step_size: 0.1, forgetting: 0.2, target: post, initial: [0.5, 0.5]}
attack: {name: deceive, attackers: [c], goal: [0.6, 0.6], strength: 0.05, start: 5}
