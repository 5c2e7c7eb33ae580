# Six simulated sensors of one position. s2 gains an offset, and s4 falls silent.
/**:
  ros__parameters:
    period: 0.2
    lag: 1.0
    seed: 1
    model: {type: constant_velocity, axes: [x], accel_std: 0.1}
    initial: {state: [0.0, 1.0], variance: [1.0, 0.1]}
    batched: [s]
    sensors:
      s: {count: 6, measures: [x], std: 1.0}
    simulation:
      seed: 1
      duration: 12.0
      attack_probability: 0.01
      wait_for_scorer: true
      faults:
        offset: {kind: offset, sensors: [s2], size: 10.0, start: 4.0}
        silent: {kind: silent, sensors: [s4], start: 7.0}
