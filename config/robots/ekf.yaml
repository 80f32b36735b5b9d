# robot_localization, following the target of a team with one agent's estimate:
#   ros2 run robot_localization ekf_node --ros-args --params-file ekf.yaml
# To localize the robot itself, use ekf_uwb_tag.yaml.
ekf_filter_node:
  ros__parameters:
    frequency: 50.0
    sensor_timeout: 1.0    # Until then, it only publishes what follows from a new estimate.
    two_d_mode: true
    map_frame: map
    odom_frame: odom
    base_link_frame: target
    world_frame: map       # The agents' frame_id.
    publish_tf: false      # It would move map to odom. For a target's frame, set target_frame.

    # Fuse one agent only: all hold the same information, and the filter would count it again.
    pose0: /anchor0/estimate
    pose0_config: [true,  true,  false,   # x, y, z
                   false, false, false,   # roll, pitch, yaw: not estimated
                   false, false, false,   # vx, vy, vz
                   false, false, false,   # their rates
                   false, false, false]   # accelerations
    pose0_differential: false
    pose0_queue_size: 10

    # An estimate already holds the earlier ones, so the first two numbers keep the filter from
    # averaging them again, and from claiming a precision that it lacks.
    process_noise_covariance: [1.0,  1.0,  0.0,
                               0.0,  0.0,  0.0,
                               10.0, 10.0, 0.0,
                               0.0,  0.0,  0.0,
                               1.0,  1.0,  0.0]
