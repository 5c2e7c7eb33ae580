"""A tilted body that rests, then sways and climbs as it turns. It uses nothing of this package."""

import numpy as np
import pymap3d
from scipy.spatial.transform import Rotation

DATUM = 48.0, 11.0, 500.0
ROLL, PITCH, YAW = 0.35, -0.2, 1.0
GYRO_BIAS = np.array([0.01, -0.02, 0.0])
_REST, _STEP = 2.0, 1e-3  # seconds
_REACH, _PACE = np.array([2.0, 1.0, 1.5]), np.array([0.9, 1.3, 0.3])


def position(seconds):
    return _REACH * (1 - np.cos(_PACE * max(seconds - _REST, 0))) ** 2


def attitude(seconds):
    turned = 0.5 * (1 - np.cos(0.5 * max(seconds - _REST, 0)))
    return Rotation.from_euler("xyz", [ROLL, PITCH, YAW + turned])


def velocity(seconds):
    """Along the body's axes, as are the next two."""
    moved = position(seconds + _STEP) - position(seconds - _STEP)
    return attitude(seconds).inv().apply(moved / (2 * _STEP))


def rates(seconds):
    return (attitude(seconds - _STEP).inv() * attitude(seconds + _STEP)).as_rotvec() / (2 * _STEP)


def acceleration(seconds):
    bend = position(seconds + _STEP) - 2 * position(seconds) + position(seconds - _STEP)
    return attitude(seconds).inv().apply(bend / _STEP**2)


class Instruments:
    """What its sensors read."""

    def __init__(self):
        self._noise = np.random.default_rng(1).normal

    def imu(self, seconds):
        """Return the rates and the specific force."""
        force = acceleration(seconds) + attitude(seconds).inv().apply([0, 0, 9.80665])
        return self._noise(rates(seconds) + GYRO_BIAS, 0.002), self._noise(force, 0.02)

    def place(self, seconds):
        return self._noise(position(seconds), 0.05)

    def fix(self, seconds):
        return tuple(map(float, pymap3d.enu2geodetic(*self.place(seconds), *DATUM)))

    def pressure(self, seconds):
        return float(self._noise(95_000 * np.exp(-position(seconds)[2] / 8434), 1.0))
