# 45% of the sensors are 20 m off from the first reading, with no `initial`.
# There is no prediction to test against: only the majority shows where the target is.
/**:
  ros__parameters:
    model: {type: constant_velocity, axes: [x], accel_std: 0.1}
    sensors:
      s: {count: 150, topic: "sensors/s{i}", measures: [x], std: 1.0}
    simulation:
      duration: 40.0
      attack_probability: 0.0  # not the paper's adversary as well
      state: [120.0, 1.5]  # the truth, which the filter is not told
      faults:
        wrong_datum: {kind: offset, share: 0.45, size: 20.0}
