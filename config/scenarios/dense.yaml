# 40% of the sensors jump by 50 m at once.
# Nearly every pool holds a bad reading, so pooling no longer pays.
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
        bad_update: {kind: offset, share: 0.4, size: 50.0, start: 10.0}
