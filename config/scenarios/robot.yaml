# A wheeled robot whose GPS freezes, whose wheels spin, and whose compass is then disturbed.
# No sensor has a peer, and each has an ordinary imperfection that the config does not know of.
/**:
  ros__parameters:
    model: {type: planar, accel_std: 1.0, lateral_accel_std: 0.2, yaw_accel_std: 1.5}
    frames: {datum: [47.3769, 8.5417, 408.0]}
    sensors:
      wheels: {topic: odom, type: nav_msgs/msg/Odometry, measures: [vx, vy, vyaw], std: [0.05, 0.05, 0.1]}
      imu: {topic: imu/data, type: sensor_msgs/msg/Imu, measures: [yaw, vyaw], std: [0.05, 0.02]}
      gps: {topic: gps/fix, type: sensor_msgs/msg/NavSatFix, measures: [x, "y"], std: 0.15, offset: [-0.2, 0.0, 0.6]}
    simulation:
      duration: 120.0
      attack_probability: 0.0  # not the paper's adversary as well
      state: [0.0, 0.0, 0.7, 0.0, 0.0, 0.0]  # x, y, yaw, vx, vy, vyaw
      motion_noise: 0.2        # the model allows for its hardest manoeuvres, not its usual ones
      sensors:
        wheels: {rate: 20.0, scale: [1.03, 1.0, 1.08]}  # a wheel radius that is 3% off, and skid in turns
        imu: {rate: 50.0, bias: [0.02, 0.01]}           # the compass's zero, and the gyro's bias
        gps: {rate: 5.0, wander_share: 0.8, wander_time: 60.0}
      events:
        out: {kind: steer, states: [vx, vy, vyaw], size: [1.0, 0.0, 0.15], end: 20.0}
        right: {kind: steer, states: [vx, vy, vyaw], size: [1.3, 0.0, -0.2], start: 20.0, end: 45.0}
        straight: {kind: steer, states: [vx, vy, vyaw], size: [0.8, 0.0, 0.0], start: 45.0, end: 75.0}
        left: {kind: steer, states: [vx, vy, vyaw], size: [1.2, 0.0, 0.2], start: 75.0}
      faults:
        frozen_fix: {kind: stuck, sensors: [gps], start: 25.0, end: 40.0}
        spinning_wheels: {kind: gain, sensors: [wheels], components: [vx], size: 2.0, start: 55.0, end: 70.0}
        steel_nearby: {kind: offset, sensors: [imu], components: [yaw], size: 0.7, start: 85.0, end: 100.0}
