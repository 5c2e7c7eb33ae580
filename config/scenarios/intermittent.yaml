# Five sensors are 8 m off in a fifth of their readings.
# Their other readings are good, so quarantining them counts as false alarms.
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
        multipath:
          kind: intermittent
          sensors: [s10, s11, s12, s13, s14]
          size: 8.0  # m
          probability: 0.2
          start: 10.0
