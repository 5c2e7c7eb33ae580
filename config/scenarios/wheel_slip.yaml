# A robot's wheels read 0.3 m/s too fast for 15 s.
# No other sensor measures speed: only its path, as three position sensors see it, can show this.
/**:
  ros__parameters:
    model: {type: planar, accel_std: 0.5, lateral_accel_std: 0.05, yaw_accel_std: 0.5}
    initial:  # x, y, yaw, vx, vy, vyaw
      state: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
      variance: [1.0, 1.0, 0.1, 0.01, 0.0001, 0.01]
    sensors:
      wheels: {topic: wheel/odometry, measures: [vx, vy], std: [0.05, 0.02]}
      imu: {topic: imu/data, measures: [yaw, vyaw], std: [0.05, 0.02]}
      camera: {count: 3, topic: "camera{i}/position", measures: [x, "y"], std: 0.15}
    simulation:
      duration: 40.0
      attack_probability: 0.0  # not the paper's adversary as well
      events:
        left: {kind: steer, states: [vx, vy, vyaw], size: [1.0, 0.0, 0.2]}
      faults:
        ice: {kind: offset, sensors: [wheels], components: [vx], size: 0.3, start: 10.0, end: 25.0}
