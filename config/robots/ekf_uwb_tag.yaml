# robot_localization, localizing a robot by its odometry and the estimate of uwb_tag.yaml:
#   ros2 run robot_localization ekf_node --ros-args -r __ns:=/robot1 --params-file ekf_uwb_tag.yaml
# It takes the tag to be above the origin of base_link.
/**/ekf_filter_node:
  ros__parameters:
    frequency: 50.0
    two_d_mode: true
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: map       # The agent's frame_id.
    publish_tf: true       # map to odom, in place of AMCL. The robot publishes odom to base_link.

    odom0: odom
    odom0_config: [false, false, false,   # x, y, z
                   false, false, false,   # roll, pitch, yaw
                   true,  true,  false,   # vx, vy, vz
                   false, false, true,    # their rates
                   false, false, false]   # accelerations
    odom0_queue_size: 10

    pose0: estimate
    pose0_config: [true,  true,  false,
                   false, false, false,
                   false, false, false,
                   false, false, false,
                   false, false, false]
    pose0_queue_size: 10
    smooth_lagged_data: true  # An estimate comes after the odometry of its moment.
    history_length: 1.0

    # Successive estimates share their error, so the filter must not average them for long. Keep
    # the first two numbers, in m²/s, above estimate_rate times the variance of an estimate.
    process_noise_covariance: [0.01, 0.01, 0.0,
                               0.0,  0.0,  0.001,
                               0.5,  0.5,  0.0,
                               0.0,  0.0,  0.5,
                               0.5,  0.5,  0.0]
    # Ranges tell no heading. The filter finds it once the robot drives.
    initial_estimate_covariance: [1.0, 1.0, 1.0e-9,
                                  1.0e-9, 1.0e-9, 3.0,
                                  1.0, 1.0, 1.0e-9,
                                  1.0e-9, 1.0e-9, 1.0,
                                  1.0, 1.0, 1.0e-9]
