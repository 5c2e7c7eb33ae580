# 10% of the sensors read 1.5σ too high.
# Nearly every single reading looks fine: the evidence has to build up.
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
        bent_bracket:  # any name
          kind: offset
          share: 0.1   # chosen at random; or name them, as in `sensors: [s3, s7]`
          size: 1.5    # m
          start: 10.0  # s
