# A wheeled robot outdoors: wheel odometry, an IMU and GPS.
#   jgt run --config wheeled.yaml
/**:
  ros__parameters:
    period: 0.05                  # an estimate 20 times a second
    lag: 0.5                      # GPS fixes come late; up to this they are used at their own stamps

    model:
      type: planar                # x, y, yaw, and vx, vy, vyaw in the body frame
      accel_std: 1.0              # m/s²: about the hardest that it speeds up or brakes
      lateral_accel_std: 0.2      # wheels rarely slip sideways
      yaw_accel_std: 1.5          # rad/s²

    frames:
      world: map                  # x east, y north, with its origin at the first fix
      body: base_link
      # datum: [47.3769, 8.5417, 408.0]   # latitude, longitude, altitude: the same origin every run

    # map_to_odom if the base's driver broadcasts odom → base_link, else world_to_body.
    # Both need tf2_msgs, which comes with ROS but not with pip.
    publish_tf: none

    sensors:
      wheels:
        topic: odom               # relative names follow the node's namespace
        type: nav_msgs/msg/Odometry
        measures: [vx, vy, vyaw]  # velocities only: its pose drifts. vy = 0 says "no side slip"
        std: [0.05, 0.05, 0.1]    # m/s, m/s, rad/s. Leave out to use the message's covariance
        timeout: 0.5              # silent after this long

      imu:
        topic: imu/data
        type: sensor_msgs/msg/Imu
        measures: [vyaw]          # add yaw only if it is 0 facing east, and free of magnetic error
        std: 0.02
        timeout: 0.5
        rotation: [0.0, 0.0, 0.0] # roll, pitch, yaw in the body frame. Leave out to use /tf_static

      gps:
        topic: gps/fix
        type: sensor_msgs/msg/NavSatFix
        measures: [x, "y"]        # quoted, because ROS reads a bare y as `true`
        covariance: message       # the receiver knows best; std serves when it states nothing
        std: 2.0
        offset: [-0.2, 0.0, 0.6]  # the antenna in the body frame. Leave out to use /tf_static

      # One GPS can be caught jumping, but nothing can show that it drifts slowly. With a second
      # position source a drift is detected, and with a third the faulty one is named.
