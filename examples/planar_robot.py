"""A robot with wheels, a gyro and GPS, which have no peers. After 30 s the gyro's sign flips."""

import cmath
import math

import numpy as np

from jgt_ros import Estimator, Network, PlanarModel, Readings, Sensor

PERIOD = 100_000_000  # stamps are nanoseconds
WHEELS, GYRO, GPS = range(3)

network = Network(
    PlanarModel(period=0.1, accel_std=0.5, yaw_accel_std=0.5),
    [
        Sensor("wheels", ["vx", "vyaw"], std=[0.05, 0.05]),
        Sensor("gyro", ["vyaw"], std=0.01),
        Sensor("gps", ["x", "y"], std=0.5),
    ],
)
estimator = Estimator(network)
rng = np.random.default_rng(0)
position, yaw, speed = 0j, 1.0, 1.5  # the estimator is not told the heading

for cycle in range(1, 601):
    turn = 0.4 * math.sin(cycle / 40)
    position += 0.1 * speed * cmath.exp(1j * (yaw + 0.05 * turn))
    yaw += 0.1 * turn
    sign = -1 if cycle > 300 else 1
    values = np.zeros((3, 2))  # each row is as wide as the widest sensor's
    values[WHEELS] = rng.normal([1.02 * speed, turn], 0.03)  # 2% fast: calibration, and no fault
    values[GYRO, 0] = rng.normal(sign * turn, 0.005)
    values[GPS] = rng.normal([position.real, position.imag], 0.3)
    end = cycle * PERIOD
    step = estimator.step(end, Readings.of(end, [WHEELS, GYRO, GPS], values))

for episode in estimator.episodes():
    print(episode.describe())
    if episode.cause:
        print(f"  {episode.cause.text}; {episode.cause.remedy}")
print(f"error {abs(complex(*step.state[:2]) - position):.2f} m, bound {step.position_bound:.2f} m")
