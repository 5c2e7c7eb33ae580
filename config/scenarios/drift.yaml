# Three sensors drift away at 0.2 m/s.
# Their first readings are as good as any, so some misses are certain.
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
        warming_up:
          kind: drift
          sensors: [s3, s70, s141]
          size: 0.2  # m/s
          start: 10.0
