# 10% of the sensors are 10 m off for 5 s, then well again.
# They should return by themselves. Readings refused while they wait count as false alarms.
/**:
  ros__parameters:
    model: {type: constant_velocity, axes: [x], accel_std: 0.1}
    initial: {state: [0.0, 1.5], variance: [1000.0, 1.0]}
    sensors:
      s: {count: 150, topic: "sensors/s{i}", measures: [x], std: 1.0}
    simulation:
      duration: 40.0
      attack_probability: 0.0  # not the paper's adversary as well
      faults:
        passing_truck: {kind: offset, share: 0.1, size: 10.0, start: 10.0, end: 15.0}
