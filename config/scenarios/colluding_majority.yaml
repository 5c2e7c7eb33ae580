# 60% of the sensors jump by 20 m together, which `adaptive` believes.
# From the readings alone this is a target that was carried away, with 40% of the sensors left
# behind. A method that never doubts its prediction does better here, and locks out in
# carried_away.yaml.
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
        spoofed: {kind: offset, share: 0.6, size: 20.0, start: 10.0}
