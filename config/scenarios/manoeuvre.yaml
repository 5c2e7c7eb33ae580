# The target accelerates 30 times harder than its model allows, for 3 s.
# No sensor is at fault.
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
        sprint:
          kind: manoeuvre
          states: [vx]
          size: 3.0  # m/s², where the model expects 0.1
          start: 10.0
          end: 13.0
