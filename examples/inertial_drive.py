"""A car with three IMUs and GPS. One gyro goes wrong after 30 s, and the last 10 s are a tunnel."""

import numpy as np

from jgt_ros import Estimator, InertialModel, Network, Readings, Sensor

MILLISECOND = 1_000_000  # stamps are nanoseconds
GPS = 3  # after imu0, imu1 and imu2

network = Network(
    InertialModel(period=0.1, slides=False),
    [
        Sensor("imu", ["vroll", "vpitch", "vyaw", "ax", "ay", "az"], count=3),  # noise is measured
        Sensor("gps", ["x", "y", "z"], std=0.5),
    ],
)
estimator = Estimator(network)
rng = np.random.default_rng(0)

# A minute on a level, winding road, sampled at 100 Hz.
stamps = 10 * MILLISECOND * np.arange(1, 6001)
time = stamps / 1e9
speed, turn = 10 + 3 * np.sin(time / 4), 0.2 * np.sin(time / 3)
path = np.cumsum(speed * np.exp(1j * np.cumsum(turn) / 100)) / 100
ideal = np.zeros((len(time), 6))
ideal[:, 2:5] = np.c_[turn, np.gradient(speed, time), speed * turn]
ideal[:, 5] = 9.80665  # gravity stays in, as REP 145 has it

imus = rng.normal(ideal, [0.002] * 3 + [0.02] * 3, (3, *ideal.shape))
imus[1, time > 30, 2] += 0.1

for last in range(9, len(time), 10):
    cycle, end = slice(last - 9, last + 1), int(stamps[last])
    heard = [Readings.of(stamps[cycle], [imu] * 10, imus[imu, cycle]) for imu in range(3)]
    if time[last] <= 50:
        fix = rng.normal([path[last].real, path[last].imag, 0.0], 0.3)
        heard.append(Readings.of(end, GPS, np.pad(fix, (0, 3))))  # rows are as wide as an IMU's
    step = estimator.step(end, Readings.join(heard))

for episode in estimator.episodes():
    print(episode.describe())
print(f"error {abs(complex(*step.state[:2]) - path[-1]):.2f} m, bound {step.position_bound:.2f} m")
