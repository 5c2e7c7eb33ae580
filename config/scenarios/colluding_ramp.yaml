# 30% of the sensors ramp away together at 0.5 m/s.
# They agree on a false position, and try to take the estimate with them.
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
        spoofed:
          kind: ramp
          share: 0.3
          components: [x]  # the state that they lie about
          size: 0.5        # m/s
          start: 10.0
