# Forty healthy sensors, each with a constant offset that its stated std covers.
# Nobody should be named. The mean of the offsets stays in the estimate, however long it runs.
/**:
  ros__parameters:
    model: {type: constant_velocity, axes: [x], accel_std: 0.1}
    initial: {state: [0.0, 1.5], variance: [1000.0, 1.0]}
    sensors:
      s: {count: 40, topic: "sensors/s{i}", measures: [x], std: 1.0}
    simulation:
      duration: 120.0
      attack_probability: 0.0  # not the paper's adversary as well
      sensors:
        s: {offset_share: 0.6}  # of the variance; the rest is jitter
