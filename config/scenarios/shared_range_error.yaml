# Six healthy anchors whose ranges are all 0.4 m and 3% too long, while the tag walks a loop.
# That is the tag's calibration, so no anchor should be named.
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
      range_offset: 0.4  # m
      range_scale: 1.03
      events:
        east: {kind: steer, states: [vx, vy], size: [1.0, 0.0], end: 20.0}
        north: {kind: steer, states: [vx, vy], size: [0.0, 1.0], start: 20.0, end: 35.0}
        back: {kind: steer, states: [vx, vy], size: [-0.8, -0.6], start: 35.0}
