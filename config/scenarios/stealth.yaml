# 40% of the sensors read 0.3σ too high, which no method sees.
# Each stays well inside its noise, and together they move the estimate by 0.4 × 0.3 m.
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
        patient_liars: {kind: offset, share: 0.4, size: 0.3, start: 10.0}
