# A multirotor: two IMUs, GPS, a barometer, a compass and a range to the ground.
#   jgt run --config drone.yaml
# Take out what yours lacks; one IMU is enough. Give it raw sensors, not the autopilot's estimate.
/**:
  ros__parameters:
    period: 0.05                  # an estimate 20 times a second; every IMU reading is used
    lag: 0.3                      # fixes come late; up to this they are used at their own stamps

    model:
      type: inertial              # position, attitude, velocity, and the biases of each IMU
      slides: true                # it flies sideways and upwards

    frames:
      world: map                  # x east, y north, z up, with its origin at the first fix
      body: base_link             # x forward, y left, z up
      # datum: [47.3769, 8.5417, 408.0]   # latitude, longitude, altitude: the same origin every run

    # world_to_body broadcasts map → base_link. It needs tf2_msgs, which comes with ROS.
    publish_tf: none

    qos:
      depth: 400                  # a second of an IMU at 400 Hz, so that a busy host loses none

    sensors:
      # An IMU, a barometer, a compass and a range to the ground need no std.
      imu0:
        topic: imu0/data_raw      # relative names follow the node's namespace
        type: sensor_msgs/msg/Imu
        measures: [vroll, vpitch, vyaw, ax, ay, az]   # with gravity left in: az is +9.8 at rest
        rotation: [0.0, 0.0, 0.0] # roll, pitch, yaw in the body frame. Leave out to use /tf_static

      imu1:                       # with a third, the IMUs alone can tell which of them is wrong
        topic: imu1/data_raw
        type: sensor_msgs/msg/Imu
        measures: [vroll, vpitch, vyaw, ax, ay, az]
        rotation: [3.1416, 0.0, 0.0]   # x forward, y right, z down, as on most autopilots
        offset: [0.03, 0.0, 0.0]  # metres from the body's origin. Leave out to use /tf_static

      gps:
        topic: gps/fix
        type: sensor_msgs/msg/NavSatFix
        measures: [x, "y", z]     # quoted, because ROS reads a bare y as `true`
        covariance: message       # the receiver knows best; std serves when it states nothing
        std: [1.5, 1.5, 3.0]
        offset: [0.0, 0.0, 0.15]  # the antenna

      gps_velocity:
        topic: gps/fix_velocity   # no type: some drivers send a covariance with it, and some do not
        measures: [vx, vy, vz]
        world_velocity: true      # east, north and up, whatever frame it names
        covariance: message
        std: [0.2, 0.2, 0.3]
        offset: [0.0, 0.0, 0.15]

      barometer:
        topic: baro/pressure
        type: sensor_msgs/msg/FluidPressure
        measures: [pressure]      # static pressure, in Pa

      compass:
        topic: mag
        type: sensor_msgs/msg/MagneticField
        measures: [mx, my, mz]    # in tesla
        rotation: [0.0, 0.0, 0.0]

      rangefinder:
        topic: range/down
        type: sensor_msgs/msg/Range
        measures: [ground]        # along the body's -z
        offset: [0.0, 0.0, -0.05]
        timeout: 3600.0           # it sees nothing from above its max_range, which is no fault
