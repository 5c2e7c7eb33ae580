# A drone whose second IMU takes on a bias, whose compass is disturbed, and whose GPS is led away.
# The config gives no noise for the IMUs, the barometer or the compass, and knows of no bias.
/**:
  ros__parameters:
    model: {type: inertial}
    frames: {datum: [47.3769, 8.5417, 408.0]}
    sensors:
      imu0: {topic: imu0/data, type: sensor_msgs/msg/Imu, measures: [vroll, vpitch, vyaw, ax, ay, az]}
      imu1: {topic: imu1/data, type: sensor_msgs/msg/Imu, measures: [vroll, vpitch, vyaw, ax, ay, az]}
      imu2: {topic: imu2/data, type: sensor_msgs/msg/Imu, measures: [vroll, vpitch, vyaw, ax, ay, az]}
      gps: {topic: gps/fix, type: sensor_msgs/msg/NavSatFix, measures: [x, "y", z], offset: [-0.1, 0.0, 0.15]}
      baro: {topic: baro, type: sensor_msgs/msg/FluidPressure, measures: [pressure]}
      compass: {topic: mag, type: sensor_msgs/msg/MagneticField, measures: [mx, my, mz]}
    simulation:
      duration: 120.0
      attack_probability: 0.0  # not the paper's adversary as well
      # x, y, z, roll, pitch, yaw, and at rest
      state: [0.0, 0.0, 0.0, 0.0, 0.0, 0.7, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
      motion_noise: 0.3
      sensors:
        imu0: {rate: 200.0, std: [0.01, 0.01, 0.01, 0.2, 0.2, 0.3], bias: [0.004, -0.006, 0.002, 0.05, -0.08, 0.1]}
        imu1: {rate: 200.0, std: [0.01, 0.01, 0.01, 0.2, 0.2, 0.3], bias: [-0.008, 0.003, 0.005, -0.1, 0.04, -0.06]}
        imu2: {rate: 200.0, std: [0.015, 0.015, 0.015, 0.3, 0.3, 0.4], bias: [0.002, 0.01, -0.007, 0.07, 0.1, 0.15]}
        gps: {rate: 5.0, std: [0.5, 0.5, 1.0], wander_share: 0.8, wander_time: 60.0}
        baro: {rate: 20.0, std: 4.0, bias: -4800.0}  # the air at 408 m
        compass: {rate: 20.0, std: 5.0e-7}
      events:  # speeds along the level axes; it tilts to reach them
        climb: {kind: steer, states: [vx, vy, vz, vyaw], size: [0.0, 0.0, 2.0, 0.0], end: 8.0}
        out: {kind: steer, states: [vx, vy, vz, vyaw], size: [5.0, 0.0, 0.2, 0.1], start: 8.0, end: 25.0}
        right: {kind: steer, states: [vx, vy, vz, vyaw], size: [7.0, 0.0, 0.0, -0.3], start: 25.0, end: 50.0}
        sideways: {kind: steer, states: [vx, vy, vz, vyaw], size: [1.0, 4.0, 0.5, 0.0], start: 50.0, end: 70.0}
        left: {kind: steer, states: [vx, vy, vz, vyaw], size: [6.0, 0.0, -0.3, 0.25], start: 70.0}
      faults:
        gyro_bias: {kind: offset, sensors: [imu1], components: [vpitch], size: 0.15, start: 30.0, end: 45.0}
        power_line: {kind: offset, sensors: [compass], size: [1.5e-5, -2.0e-5, 1.0e-5], start: 55.0, end: 70.0}
        led_away: {kind: ramp, sensors: [gps], components: [x, "y"], size: [2.0, 2.0], start: 85.0, end: 100.0}
