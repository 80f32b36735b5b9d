# A moving robot whose camera driver publishes geometry_msgs/PointStamped on <namespace>/detection.
# One file serves every robot:
#   ros2 launch resilient_diffusion_ros robot.launch.py namespace:=robot1 params_file:=camera.yaml
/**:
  ros__parameters:
    frame_id: map          # The frame that all robots share.
    dimensions: 2          # 3 if the target's height matters.

    # --- The sensor ---
    inputs: [detection]    # [bearing] for a camera with no depth.
    # input_topic: camera/target   # If the driver has its own name for the topic.
    step_size: 0.02        # About 1 over the number of detections to average.
    # The camera's pose comes from TF, by the detection's frame. Without TF, use odometry:
    # pose_topic: odom           # In frame_id.
    # pose_type: odometry        # Or pose, or pose_with_covariance.
    # position: [0.1, 0.0, 0.3]  # The camera on the robot.
    # orientation: [0.0, 0.0, 0.0]
    # targets: [door, dock]      # Several targets: door/detection in, door/estimate out, ...

    # --- The combiner ---
    neighbors: [/robot1, /robot2, /robot3]  # A robot skips itself.
    rule: tethered
    f: 1                   # How many neighbors may lie or be broken.
    max_age: 1.0           # Seconds until a silent neighbor's value expires.
    systematic_error: 0.03 # Meters of calibration error, which no averaging removes.
    # target_frame: robot1/target  # Also publish the estimate to TF; a different name per robot.
