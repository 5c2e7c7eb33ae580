# What is not listed has the default of jgt_ros 0.1.0.
method: adaptive
period: 0.2
false_alarm_rate: 0.001
seed: 1
model: {type: constant_velocity, accel_std: 0.1}
lag: 1.0
batched: [s]
initial:
  state: [0.0, 1.0]
  variance: [1.0, 0.1]
sensors:
  s:
    measures: [x]
    std: [1.0]
    count: 6
simulation:
  seed: 1
  duration: 12.0
  faults:
    offset:
      start: 4.0
      kind: offset
      sensors: [s2]
      size: [10.0]
    silent:
      start: 7.0
      kind: silent
      sensors: [s4]
  wait_for_scorer: true
