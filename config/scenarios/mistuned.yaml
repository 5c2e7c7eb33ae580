# One sensor has three times its stated noise, another a fifth of it.
# Both tell the truth, so they should get advice on `std`, not blame.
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
        optimist: {kind: mistuned, sensors: [s5], size: 3.0}  # true noise over stated
        pessimist: {kind: mistuned, sensors: [s6], size: 0.2}
