# 10% of the sensors fall silent for 15 s.
# They should be reported silent, not faulty, and come back by themselves.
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
        cut_cable:
          kind: silent
          share: 0.1
          start: 10.0
          end: 25.0
