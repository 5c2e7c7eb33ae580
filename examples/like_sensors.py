"""Twenty like sensors watch one position. After 10 s one gains an offset, and one turns noisy."""

import numpy as np

from jgt_ros import Estimator, Network, Options, Readings, Sensor, constant_velocity, decode

PERIOD = 100_000_000  # stamps are nanoseconds

model = constant_velocity(["x"], period=0.1, accel_std=0.1)
network = Network(model, [Sensor("s", ["x"], std=1.0, count=20)])  # s0 … s19
estimator = Estimator(network, Options(seed=1))
rng = np.random.default_rng(0)

for cycle in range(1, 301):
    truth = 0.15 * cycle
    values = rng.normal(truth, 1.0, 20)
    if cycle > 100:
        values[7] += 5.0
        values[12] += rng.normal(0.0, 6.0)
    end = cycle * PERIOD
    step = estimator.step(end, Readings.of(end, np.arange(20), values))
    if step.window:  # every fifth cycle; on a robot the decoder node does this
        report = decode(step.window)

for episode in estimator.episodes():
    print(episode.describe())
print("refused in the last window:", *report.faulty_sensors)
print(f"error {abs(step.state[0] - truth):.2f} m, bound {step.position_bound:.2f} m")
