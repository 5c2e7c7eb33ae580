# One of only two sensors starts 20 m off.
# Nothing breaks the tie, so the honest answer is "cannot tell", naming both.
/**:
  ros__parameters:
    model: {type: constant_velocity, axes: [x], accel_std: 0.1}
    initial: {state: [0.0, 1.5], variance: [1000.0, 1.0]}
    sensors:
      s: {count: 2, topic: "sensors/s{i}", measures: [x], std: 1.0}
    simulation:
      duration: 40.0
      attack_probability: 0.0  # not the paper's adversary as well
      faults:
        wrong_origin: {kind: offset, sensors: [s1], size: 20.0}
