# 10% of the sensors gain noise of 3σ.
# Their mean stays right, and many readings still land near the truth.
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
        loose_contact:
          kind: noisy
          share: 0.1
          size: 3.0  # m: the standard deviation that is added
          start: 10.0
