# Fuses the tag's position with the robot's wheel odometry, and so publishes map -> odom:
#   ros2 run robot_localization ekf_node --ros-args --params-file robot_localization.yaml
# The robot's driver must publish odom -> base_link. The pose is taken to be that of base_link,
# so mount the tag above the middle of the axle.
ekf_filter_node:
  ros__parameters:
    frequency: 20.0  # Hz
    two_d_mode: true
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: map
    publish_tf: true
    reset_on_time_jump: true
    smooth_lagged_data: true
    history_length: 1.0  # s

    # Each list: x, y, z, roll, pitch, yaw, then their rates, then ax, ay, az.
    # From the wheels, forward speed, no sideways speed, and the rate of turn.
    odom0: odom
    odom0_config: [false, false, false, false, false, false,
                   true, true, false, false, false, true,
                   false, false, false]

    # From the tracker, x and y only: a tag tells no heading. The filter finds it once the robot moves.
    # Put your tag's id in the place of `target`, as `ros2 topic list` shows it.
    pose0: adaptive/target/pose
    pose0_config: [true, true, false, false, false, false,
                   false, false, false, false, false, false,
                   false, false, false]
    pose0_differential: false
