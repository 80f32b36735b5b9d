# Three patrolling robots and four fixed cameras follow three targets between the shelves.
# After 12 s, robot3 starts to lie. Every key is described in docs/reference/scenarios.md.
version: 2
duration: 40

obstacles:
  - [[5, 3.6], [9, 4.6]]
  - [[15, 3.6], [19, 4.6]]
  - [[5, 9.4], [9, 10.4]]
  - [[15, 9.4], [19, 10.4]]

targets:
  forklift: {waypoints: [[3, 7], [21, 7.2], [21, 11.6], [12, 11.6], [12, 6.8]], speed: 1.2}
  worker: {waypoints: [[12, 2.2], [20.5, 2.2], [20.5, 6], [12, 6]], speed: 0.9}
  cart: {waypoints: [[10.8, 11.8], [3.5, 11.8], [3.5, 8], [10.8, 8]], speed: 0.7}

sensors:
  cam1: &camera
    {type: camera, position: [0, 7], field_of_view: 110 deg, reach: 16,
     rate: 5, range_noise: 0.12, bearing_noise: 0.01, outliers: 0.01}
  cam2: {<<: *camera, position: [24, 7], yaw: 180 deg}
  cam3: {<<: *camera, position: [12, 14], yaw: -90 deg, field_of_view: 160 deg}
  cam4: {<<: *camera, position: [12, 0], yaw: 90 deg, field_of_view: 160 deg}
  robot1: &robot
    {type: camera, waypoints: [[1.5, 13], [8, 13]], speed: 0.5, reach: 10,
     rate: 5, range_noise: 0.08, bearing_noise: 0.015, outliers: 0.01}
  robot2: {<<: *robot, waypoints: [[22.5, 1], [22.5, 12]]}
  robot3: {<<: *robot, waypoints: [[8, 5.5], [16, 5.2]], speed: 0.3}

rule: kalman
f: 1
step_size: 0.5  # For the diffusion rules, which trail a moving target at their default.

attack: {name: drift, attackers: [robot3], start: 12, goal: [12, 14], strength: 0.2}
