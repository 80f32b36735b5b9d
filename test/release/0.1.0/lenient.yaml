# What the release took and rcl alone does not: a node with no namespace, mixed and empty lists.
sensor_node:
  ros__parameters:
    position: [1, 2.5]
    targets: []
    step_size: 1
/**:
  ros__parameters:
    dimensions: 2
    neighbors: [/robot2, 7]
    rule: adaptive
