# Six range anchors, one 2 m long; all are silent for 20 s while the tag turns round.
# When they return, the prediction is far off, and the position must be solved anew.
/**:
  ros__parameters:
    model: {type: constant_velocity, axes: [x, "y"], accel_std: 0.3}
    initial: {state: [5.0, 5.0, 0.5, 0.0], variance: [1.0, 1.0, 0.01, 0.01]}
    sensors:
      A0: {topic: uwb/A0, measures: [range], anchor: [0.0, 0.0, 2.0], std: 0.15}
      A1: {topic: uwb/A1, measures: [range], anchor: [15.0, -2.0, 2.0], std: 0.15}
      A2: {topic: uwb/A2, measures: [range], anchor: [30.0, 0.0, 2.0], std: 0.15}
      A3: {topic: uwb/A3, measures: [range], anchor: [30.0, 25.0, 2.0], std: 0.15}
      A4: {topic: uwb/A4, measures: [range], anchor: [15.0, 27.0, 2.0], std: 0.15}
      A5: {topic: uwb/A5, measures: [range], anchor: [0.0, 25.0, 2.0], std: 0.15}
    simulation:
      duration: 60.0
      attack_probability: 0.0  # not the paper's adversary as well
      loss: 0.05
      events:
        east: {kind: steer, states: [vx, vy], size: [1.0, 0.0], end: 16.0}
        north_west: {kind: steer, states: [vx, vy], size: [-0.5, 0.6], start: 16.0, end: 36.0}
        south_east: {kind: steer, states: [vx, vy], size: [0.5, -0.3], start: 36.0}
      faults:
        outage: {kind: silent, start: 15.0, end: 35.0}  # no `sensors`: all of them
        behind_a_wall: {kind: offset, sensors: [A3], size: 2.0, start: 45.0}
