# A turning robot with five kinds of sensor; its GPS jumps, and later its lidar pose drifts.
# Each sensor has its own rate, and two are mounted off-centre.
/**:
  ros__parameters:
    model: {type: planar, accel_std: 0.5, lateral_accel_std: 0.05, yaw_accel_std: 0.5}
    initial:  # x, y, yaw, vx, vy, vyaw
      state: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
      variance: [1.0, 1.0, 0.1, 0.01, 0.0001, 0.01]
    sensors:
      wheels: {topic: wheel/odometry, measures: [vx, vy, vyaw], std: [0.05, 0.02, 0.05]}
      imu: {topic: imu/data, measures: [yaw, vyaw], std: [0.05, 0.02]}
      gps: {topic: gps/position, measures: [x, "y"], std: 0.5, offset: [-0.3, 0.0, 0.8]}
      lidar: {topic: lidar/pose, measures: [x, "y", yaw]}  # no std: its messages state their own
      beacon:
        count: 3
        topic: "uwb/beacon{i}"
        measures: [range]
        anchor: [-10.0, -5.0, 2.0, 15.0, -5.0, 2.0, 2.0, 20.0, 2.0]  # x, y, z of each
        offset: [0.2, 0.1, 0.5]
        std: 0.15
    simulation:
      duration: 60.0
      attack_probability: 0.0  # not the paper's adversary as well
      sensors:
        wheels: {rate: 20.0}
        imu: {rate: 50.0}
        gps: {rate: 5.0}
        lidar: {rate: 10.0, std: [0.1, 0.1, 0.02]}
        beacon: {rate: 8.0, loss: 0.1}
      events:
        left: {kind: steer, states: [vx, vy, vyaw], size: [1.0, 0.0, 0.2], end: 30.0}
        right: {kind: steer, states: [vx, vy, vyaw], size: [1.0, 0.0, -0.3], start: 30.0}
      faults:
        multipath: {kind: offset, sensors: [gps], size: [4.0, -3.0], start: 10.0, end: 25.0}
        lost_in_a_corridor: {kind: drift, sensors: [lidar], components: [x], size: 0.1, start: 35.0}
