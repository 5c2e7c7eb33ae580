# 5% of the sensors repeat their last value.
# That shows once the target has moved on.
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
        frozen_driver:
          kind: stuck  # with a `size`, they repeat that value
          share: 0.05
          start: 10.0
