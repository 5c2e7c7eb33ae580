"""A body that moves freely in space, and carries an IMU."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.protocol import Motion, Transition
from jgt_ros.core.models.rotations import exp, from_angles, skew, to_angles

POSITION, ANGLES, VELOCITY, RATES, ACCELERATION = (slice(i, i + 3) for i in range(0, 15, 3))
GRAVITY = 9.80665
SCALE_HEIGHT = 8434.0
"""Metres of standard air over which the pressure falls by a factor of e."""
IMU = ("vroll", "vpitch", "vyaw", "ax", "ay", "az")
"""A sensor that measures all of these is an IMU. Its `ax`, `ay` and `az` are specific force."""
FIELD = ("mx", "my", "mz")

_NUDGE = 1e-6


class Derived(NamedTuple):
    """Something that sensors measure, and that is no state."""

    unit: str
    state: str
    """The state that it mostly tells of."""
    slope: float
    """By how much it changes with that state, roughly."""


DERIVED = {
    "pressure": Derived("Pa", "z", -12.0),
    "ground": Derived("m", "z", 1.0),
    **dict.fromkeys(FIELD, Derived("T", "yaw", 2e-5)),
}
USUAL_STD = {
    **dict.fromkeys(IMU[:3], 0.02),
    **dict.fromkeys(IMU[3:], 0.5),
    **dict.fromkeys(FIELD, 2.5e-6),
    "roll": 0.05,
    "pitch": 0.05,
    "yaw": 0.1,
    "pressure": 10.0,
    "ground": 0.1,
}
"""For sensors whose drivers state no noise, or only a data sheet's."""


class InertialModel:
    """Pose in the world; velocity, rates and acceleration along the body's axes.

    These are the published states. The filter of `core.inertial` has its own, with no angles among
    them. Covariances of the angles are about the level forward axis, the level left axis and the
    vertical, which is defined at any attitude.

    Where no IMU drives it, the body keeps its twist, and so follows a screw:

        R' = R · exp(ωT),    p' = p + R · ∫₀ᵀ exp(ωt) dt · v
    """

    states: tuple[str, ...] = ("x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", *IMU)
    units: tuple[str, ...] = tuple(
        unit for unit in ("m", "rad", "m/s", "rad/s", "m/s²") for _ in range(3)
    )
    heading: int | None = 5

    def __init__(
        self,
        *,
        period: float,
        accel_std: float = 1.0,
        yaw_accel_std: float = 1.0,
        slides: bool | None = None,
        imu_noise: ArrayLike = 0.0,
    ) -> None:
        self.period = period
        self.noise_std = np.repeat([accel_std, yaw_accel_std], 3)
        self.slides = slides
        """Whether it can move sideways or up without turning. None: the readings tell."""
        self.imu_noise = np.ravel(np.asarray(imu_noise, np.float64))
        """The least noise of each of an IMU's axes, per √Hz, whatever is measured."""
        if len(self.imu_noise) not in {1, len(IMU)}:
            raise SetupError(f"imu_noise needs {len(IMU)} numbers, for {', '.join(IMU)}")

    def step(self, state: Floats) -> Transition:
        """Move the state on by one cycle."""
        after = _screw(state, self.period)
        nudged = [_screw(state + nudge, self.period) for nudge in _NUDGE * np.eye(len(state))]
        change = np.transpose(nudged - after)
        change[ANGLES] = wrap(change[ANGLES])
        jacobian = change / _NUDGE
        gain = jacobian[:, VELOCITY.start : RATES.stop] * self.period
        gain[: VELOCITY.start] /= 2  # the pose sees the mean change of velocity
        return Transition(after, jacobian, gain * self.noise_std)

    def coast(self, state: Floats, cycles: int) -> Floats:
        """Move the state on by many cycles."""
        return _screw(state, cycles * self.period)

    def motion(self, state: Floats) -> Motion:
        """Differentiate the state in time."""
        rate, size = _rate(state), len(state)
        jacobian = np.zeros((size, size + len(self.noise_std)))
        nudged = [_rate(state + nudge) for nudge in _NUDGE * np.eye(size)]
        jacobian[:, :size] = np.transpose(nudged - rate) / _NUDGE
        jacobian[VELOCITY.start : RATES.stop, size:] = np.diag(self.noise_std)
        return Motion(rate[None], jacobian[None])


def _screw(state: Floats, seconds: float) -> Floats:
    rotation, turn = from_angles(*state[ANGLES]), state[RATES] * seconds
    angle, cross = max(math.hypot(*turn.tolist()), 1e-4), skew(turn)
    bend, lag = (1 - math.cos(angle)) / angle**2, (angle - math.sin(angle)) / angle**3
    after = state.copy()
    swept = np.eye(3) + bend * cross + lag * cross @ cross
    after[POSITION] += rotation @ swept @ state[VELOCITY] * seconds
    after[ANGLES] = to_angles(rotation @ exp(turn))
    return after


def _rate(state: Floats) -> Floats:
    (roll, pitch, yaw), rate = state[ANGLES], np.zeros(len(state))
    forward, left, up = from_angles(roll, 0.0, 0.0) @ state[RATES]
    rate[POSITION] = from_angles(roll, pitch, yaw) @ state[VELOCITY]
    rate[ANGLES] = forward + up * math.tan(pitch), left, up / math.cos(pitch)
    return rate
