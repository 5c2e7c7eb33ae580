# A road vehicle: an IMU, GPS and the speed of its wheels.
#   jgt run --config car.yaml
# The wheels are optional. They keep the position through tunnels, and check the fixes.
/**:
  ros__parameters:
    period: 0.1                   # an estimate 10 times a second; every IMU reading is used
    lag: 0.5                      # fixes come late; up to this they are used at their own stamps

    model:
      type: inertial              # position, attitude, velocity, and the IMU's biases
      slides: false               # it goes where its nose points. Leave out for the readings to tell

    frames:
      world: map                  # x east, y north, z up, with its origin at the first fix
      body: base_link             # the middle of the rear axle, which does not slide in a turn
      # datum: [47.3769, 8.5417, 408.0]   # latitude, longitude, altitude: the same origin every run

    # map_to_odom if another node broadcasts odom → base_link, else world_to_body.
    # Both need tf2_msgs, which comes with ROS but not with pip.
    publish_tf: none

    sensors:
      imu:                        # it needs no std, and no orientation
        topic: imu/data_raw       # relative names follow the node's namespace
        type: sensor_msgs/msg/Imu
        measures: [vroll, vpitch, vyaw, ax, ay, az]   # with gravity left in: az is +9.8 at rest
        rotation: [0.0, 0.0, 0.0] # roll, pitch, yaw in the body frame. Leave out to use /tf_static
        offset: [1.0, 0.0, 0.3]   # metres from the body's origin. Leave out to use /tf_static

      gps:
        topic: gps/fix
        type: sensor_msgs/msg/NavSatFix
        measures: [x, "y", z]     # quoted, because ROS reads a bare y as `true`
        covariance: message       # the receiver knows best; std serves when it states nothing
        std: [2.0, 2.0, 4.0]
        offset: [0.5, 0.0, 1.4]   # the antenna on the roof

      wheels:
        topic: odom
        type: nav_msgs/msg/Odometry
        measures: [vx]            # add vyaw only if it comes from the wheels, and not from that IMU
        std: 0.1                  # m/s. Leave out to use the message's covariance
        timeout: 0.5              # silent after this long
