# 10,000 thermometers in one hall, whose driver publishes batches: see batch_driver.py.
period: 0.2
lag: 1.0
model: {type: random_walk, axes: [temperature], velocity_std: 0.02}
batched: [t]
sensors:
  t: {count: 10000, measures: [temperature], std: 0.3, unit: °C}  # t0 … t9999
simulation:  # only for `jgt sim`
  attack_probability: 0.0
  faults:
    warm: {kind: offset, sensors: [t17], size: 3.0, start: 3.0}
