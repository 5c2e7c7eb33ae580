# The target jumps by 50 m, and every sensor says so.
# The prediction is what is wrong. A filter that trusts it refuses every reading from then on.
/**:
  ros__parameters:
    model: {type: constant_velocity, axes: [x], accel_std: 0.1}
    initial: {state: [0.0, 1.5], variance: [1000.0, 1.0]}
    sensors:
      s: {count: 150, topic: "sensors/s{i}", measures: [x], std: 1.0}
    simulation:
      duration: 40.0
      attack_probability: 0.0  # not the paper's adversary as well
      events:
        picked_up: {kind: jump, states: [x], size: 50.0, start: 10.0}
