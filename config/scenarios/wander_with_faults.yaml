# Forty sensors wander within their stated std; then one steps away, and one drifts.
# Those two should be named, and no other. The drift passes for wander until it outgrows the std.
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
        s: {wander_share: 0.8, wander_time: 30.0}
      faults:
        knocked: {kind: offset, sensors: [s7], size: 7.0, start: 40.0}
        warming_up: {kind: drift, sensors: [s23], size: 0.2, start: 60.0}  # m/s
