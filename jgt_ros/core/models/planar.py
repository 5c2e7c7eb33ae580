"""A robot on a plane."""

from __future__ import annotations

import cmath
import math
from typing import TypeVar

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.protocol import Motion, Transition

_Angle = TypeVar("_Angle", float, Floats)
X, Y, YAW, VX, VY, VYAW = range(6)


def wrap(angle: _Angle) -> _Angle:
    """Bring angles into [-π, π)."""
    return (angle + math.pi) % math.tau - math.pi


class PlanarModel:
    """Pose in the world and velocities in the body frame, which stay constant but for noise.

    With p = x + iy, u = vx + i·vy and ω = vyaw, the robot drives an arc:

        p' = p + u · exp(i(yaw + ωT/2)) · T · sinc(ωT/2),    yaw' = yaw + ωT
    """

    states: tuple[str, ...] = ("x", "y", "yaw", "vx", "vy", "vyaw")
    units: tuple[str, ...] = ("m", "m", "rad", "m/s", "m/s", "rad/s")
    heading: int | None = YAW

    def __init__(
        self,
        *,
        period: float,
        accel_std: float,
        yaw_accel_std: float,
        lateral_accel_std: float | None = None,
    ) -> None:
        self.period = period
        lateral = accel_std if lateral_accel_std is None else lateral_accel_std
        self.noise_std = np.array([accel_std, lateral, yaw_accel_std])

    def step(self, state: Floats) -> Transition:
        """Move the state on by one cycle."""
        period = self.period
        after, chord = _drive(state, period)
        turned = 1j * chord * complex(state[VX], state[VY])
        half_turn = state[VYAW] * period / 2
        shortening = 1j * half_turn / 3 * (1 + half_turn**2 / 15)  # from the slope of sinc
        jacobian = np.eye(6)
        columns = np.array([turned, chord, 1j * chord, turned * period / 2 * (1 + shortening)])
        jacobian[X, YAW:], jacobian[Y, YAW:] = columns.real, columns.imag
        jacobian[YAW, VYAW] = period
        gain = jacobian[:, VX:] * period
        gain[:VX] /= 2  # the pose sees the mean change of velocity
        return Transition(after, jacobian, gain * self.noise_std)

    def coast(self, state: Floats, cycles: int) -> Floats:
        """Move the state on by many cycles."""
        return _drive(state, cycles * self.period)[0]

    def motion(self, state: Floats) -> Motion:
        """Differentiate the state in time."""
        facing = cmath.exp(1j * state[YAW])
        velocity = facing * complex(state[VX], state[VY])
        first = np.zeros((6, 9))
        columns = np.array([1j * velocity, facing, 1j * facing])
        first[X, YAW:VYAW], first[Y, YAW:VYAW] = columns.real, columns.imag
        first[YAW, VYAW] = 1.0
        first[VX:, 6:] = np.diag(self.noise_std)
        rate = np.array([velocity.real, velocity.imag, state[VYAW], 0.0, 0.0, 0.0])
        slope = first[:, :6]
        return Motion(np.array([rate, slope @ rate]), np.array([first, slope @ first]))


def _drive(state: Floats, seconds: float) -> tuple[Floats, complex]:
    """Return the state at the end of the arc, and the displacement per unit of body velocity."""
    half_turn = state[VYAW] * seconds / 2
    sinc = math.sin(half_turn) / half_turn if half_turn else 1.0
    chord = cmath.exp(1j * (state[YAW] + half_turn)) * seconds * sinc
    moved = chord * complex(state[VX], state[VY])
    after = state.copy()
    after[X] += moved.real
    after[Y] += moved.imag
    after[YAW] = wrap(state[YAW] + 2 * half_turn)
    return after, chord


def add_lever_arms(
    state: Floats, offset: Floats, into: tuple[Floats, Floats], *, direct: bool
) -> Floats:
    """Move linear readings to the sensors' mounts r, and return those arms along the world's axes.

    A position gains exp(i·yaw)·r, and a velocity iω·r. With `direct` the Jacobian stays as it is.
    """
    expected, jacobian = into
    turned = np.exp(1j * state[..., YAW]) * (offset[:, 0] + 1j * offset[:, 1])
    arm = offset.copy()
    arm[:, 0], arm[:, 1] = turned.real, turned.imag
    spin = jacobian[..., VY] * offset[:, :1] - jacobian[..., VX] * offset[:, 1:2]
    expected += jacobian[..., X] * arm[:, :1] + jacobian[..., Y] * arm[:, 1:2]
    expected += spin * state[..., VYAW, None]
    if not direct:
        jacobian[..., VYAW] += spin
    return arm


def add_swing(jacobian: Floats, arm: Floats) -> None:
    """Add how each reading of a position changes as the heading swings its sensor's arm."""
    jacobian[..., YAW] += jacobian[..., Y] * arm[:, :1] - jacobian[..., X] * arm[:, 1:2]
