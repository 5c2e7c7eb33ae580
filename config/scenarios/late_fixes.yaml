# For 20 s a robot's GPS fixes are 2 s older than their stamps say.
# They lie on its true path, so only the wheels and the IMU can show that they trail behind.
/**:
  ros__parameters:
    model: {type: planar, accel_std: 1.0, lateral_accel_std: 0.2, yaw_accel_std: 1.5}
    sensors:
      wheels: {topic: odom, measures: [vx, vy, vyaw], std: [0.05, 0.05, 0.1]}
      imu: {topic: imu/data, measures: [yaw, vyaw], std: [0.05, 0.02]}
      gps: {topic: gps/position, measures: [x, "y"], std: 0.1}
    simulation:
      duration: 50.0
      attack_probability: 0.0  # not the paper's adversary as well
      motion_noise: 0.2
      events:
        left: {kind: steer, states: [vx, vy, vyaw], size: [1.5, 0.0, 0.2], end: 25.0}
        right: {kind: steer, states: [vx, vy, vyaw], size: [1.0, 0.0, -0.3], start: 25.0}
      faults:
        full_buffer: {kind: late, sensors: [gps], size: 2.0, start: 15.0, end: 35.0}
