"""One cycle of a flight, as a smooth function of time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.attitudes import from_angle_rows
from jgt_ros.core.models.inertial import GRAVITY

LAGS = 3  # so that the tilt, which follows the acceleration, has a continuous rate

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_STEP = 1e-4  # seconds, of the central differences
_LEAST_LIFT = 1.0  # m/s²; rotors cannot pull downwards
_UPRIGHT = 1e-8


@dataclass(frozen=True, slots=True)
class Leg:
    """A body whose three speeds and three rates of roll, pitch and yaw follow a constant command.

    The command c passes through a chain of lags with the time constant τ. With s = t/τ:

        x_k(t) = c + exp(-s) · Σ_j (x_{k-j}(0) - c) · sʲ/j!,    ∫x_last = c·t - τ · Σ_k Δx_k

    A rotorcraft has those speeds along the level axes, and tilts its thrust into the acceleration.
    Any other body has them along its own axes. The position is the quadrature of the velocity, and
    rates and accelerations are derivatives, so all that sensors read fits one path.
    """

    position: Floats
    angles: Floats
    """Without the tilt of a rotorcraft."""
    lags: Floats
    """(LAGS, 6). Like the two above, at the start."""
    command: Floats
    lag: float
    is_rotorcraft: bool

    def after(self, seconds: float) -> Leg:
        """Return the leg that begins this much later, with the same command."""
        time = np.array([seconds])
        lags, angles = self._followed(time)
        return replace(self, position=self._position(time)[0], angles=angles[0], lags=lags[0])

    def states(self, time: Floats) -> Floats:
        """Return the inertial model's state at some seconds from the start."""
        rotation, velocity = self._around(time)
        now, acceleration = rotation[1], (velocity[2] - velocity[0]) / (2 * _STEP)
        along = [np.einsum("nji,nj->ni", now, each) for each in (velocity[1], acceleration)]
        rates = _turn(rotation[0], rotation[2]) / (2 * _STEP)
        return np.hstack([self._position(time), _angles(now), along[0], rates, along[1]])

    def angular_acceleration(self, time: Floats) -> Floats:
        """Return it along the body's axes."""
        before, now, later = self._around(time)[0]
        return (_turn(now, later) - _turn(before, now)) / _STEP**2

    def _around(self, time: Floats) -> tuple[Floats, Floats]:
        return self._motion(np.add.outer([-_STEP, 0.0, _STEP], time))

    def _position(self, time: Floats) -> Floats:
        velocity = self._motion(np.multiply.outer((_NODES + 1) / 2, time))[1]
        return np.asarray(self.position + np.tensordot(_WEIGHTS / 2, velocity, 1) * time[:, None])

    def _followed(self, time: Floats) -> tuple[Floats, Floats]:
        """Return the lags as (…, LAGS, 6), and the angles."""
        scaled, gap = time[..., None, None] / self.lag, self.lags - self.command
        lags, term = np.tile(self.command, (*time.shape, LAGS, 1)), np.exp(-scaled)
        for j in range(LAGS):
            lags[..., j:, :] += term * gap[: LAGS - j]
            term = term * scaled / (j + 1)
        swept = self.command * time[..., None] - self.lag * (lags - self.lags).sum(axis=-2)
        return lags, self.angles + swept[..., 3:]

    def _motion(self, time: Floats) -> tuple[Floats, Floats]:
        """Return the attitude, and the velocity along the world's axes."""
        lags, angles = self._followed(time)
        speed = lags[..., -1, :3]
        axes = from_angle_rows(angles * [0, 0, 1] if self.is_rotorcraft else angles)
        velocity = np.einsum("...ij,...j->...i", axes, speed)
        if not self.is_rotorcraft:
            return axes, velocity
        turning = np.cross(lags[..., -1, 3:] * [0, 0, 1], speed)
        forward, left, up = np.moveaxis((lags[..., -2, :3] - speed) / self.lag + turning, -1, 0)
        lift = np.logaddexp(up + GRAVITY, _LEAST_LIFT)
        angles[..., 0] -= np.arctan2(left, np.hypot(forward, lift))
        angles[..., 1] += np.arctan2(forward, lift)
        return from_angle_rows(angles), velocity


def _turn(before: Floats, after: Floats) -> Floats:
    """Return the small rotation between from_angle_rows, along the body's axes."""
    change = before.transpose(0, 2, 1) @ after
    return np.asarray((change[:, [2, 0, 1], [1, 2, 0]] - change[:, [1, 2, 0], [2, 0, 1]]) / 2)


def _angles(rotation: Floats) -> Floats:
    """Return roll, pitch and yaw. With the nose straight up or down, the roll is 0."""
    (xx, xy, _), (yx, yy, _), (zx, zy, zz) = rotation.transpose(1, 2, 0)
    level = np.hypot(xx, yx)
    roll = np.where(level < _UPRIGHT, 0.0, np.arctan2(zy, zz))
    yaw = np.where(level < _UPRIGHT, np.arctan2(-xy, yy), np.arctan2(yx, xx))
    return np.column_stack([roll, np.arctan2(-zx, level), yaw])
