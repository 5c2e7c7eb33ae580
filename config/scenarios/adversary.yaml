# The paper's adversary biases 1% of the readings by about 100 m.
# It picks anew each cycle, so no sensor stays faulty.
/**:
  ros__parameters:
    model: {type: constant_velocity, axes: [x], accel_std: 0.1}
    initial: {state: [0.0, 1.5], variance: [1000.0, 1.0]}
    sensors:
      s: {count: 150, topic: "sensors/s{i}", measures: [x], std: 1.0}
    simulation:
      duration: 40.0
      attack_probability: 0.01
      bias_variance: 10000.0  # m²
