# Forty healthy sensors whose errors wander, within their stated std.
# Nobody should be named, and the covariance must allow for errors that do not average out.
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
        s:
          wander_share: 0.8  # of the variance; the rest is jitter
          wander_time: 30.0  # s
