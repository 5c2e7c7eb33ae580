"""What each kind of sensor should read, and its Jacobian. Twin of `aiding.h`.

A reading holds for a moment τ ago: its age and its sensor's latency. At that moment

    R' = R·exp(-ωτ),    v' = v - aτ,    p' = p - (v + v')τ/2 + R'(arm - lever arm)

| role     | reads                                                                           |
| -------- | ------------------------------------------------------------------------------- |
| position | p'                                                                              |
| course   | v' + R'(ω × arm)                                                                |
| velocity | M(R'ᵀv' + ω × arm), and sideways also slip·ωz. M is the IMU's tilt in the vehicle |
| tilt     | R', compared as the turn between the two up vectors                             |
| heading  | R', compared as the twist about the vertical                                    |
| turn     | ω                                                                               |
| pressure | The height of p'                                                                |
| field    | R'ᵀ·(the field in the world)                                                    |
| range    | The distance from p' to the anchor                                              |
| ground   | (The height of p' over the ground) / cos(tilt)                                  |

Then its zero is added and its scale applied, where it has those.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.inertial.engine.filter import Filter
from jgt_ros.core.inertial.engine.tables import ANGLE, ARM, GYRO, PLACE, SPEED, Role
from jgt_ros.core.models.rotations import exp, from_angles, skew, to_angles

_AXES = np.eye(3)
_UP = _AXES[2]
_STEEPEST = 100.0


class Then(NamedTuple):
    """The body as it was a moment ago."""

    rotation: Floats
    arm: Floats
    """In the world."""
    point: Floats
    velocity: Floats
    ago: float


class Slopes:
    """How three numbers change with a sensor's place, the velocity and the attitude."""

    def __init__(self, size: int) -> None:
        self.point, self.velocity, self.attitude = np.zeros((3, 3, 3))
        self.direct = np.zeros((3, size))
        """With any state, other than through those."""

    def jacobian(self, one: Filter, then: Then, latency: int) -> Floats:
        """Carry them to the states of now."""
        jacobian, attitude = self.direct, self.attitude - self.point @ skew(then.arm)
        jacobian[:, PLACE:SPEED] += self.point
        jacobian[:, SPEED:ANGLE] += self.velocity - then.ago * self.point
        jacobian[:, ANGLE:GYRO] += attitude
        jacobian[:, ARM : ARM + 3] -= self.point @ then.rotation
        if latency >= 0:
            jacobian[:, latency] -= (
                self.point @ then.velocity + self.velocity @ one.body["acceleration"]
            )
            jacobian[:, latency] -= attitude @ then.rotation @ one.body["rate"]
        return jacobian


class _Case(NamedTuple):
    state: Floats
    part: np.void
    then: Then
    rate: Floats
    slopes: Slopes


def look_back(one: Filter, arm: Floats, ago: float) -> Then:
    """Return the body, and a point on it, some seconds ago."""
    state, body = one.state, one.body
    rotation = body["rotation"] @ exp(-ago * body["rate"])
    arm, velocity = (
        rotation @ (arm - state[ARM : ARM + 3]),
        state[SPEED:ANGLE] - ago * body["acceleration"],
    )
    return Then(
        rotation,
        arm,
        state[:SPEED] - ago / 2 * (state[SPEED:ANGLE] + velocity) + arm,
        velocity,
        ago,
    )


def observe(one: Filter, part: np.void, aid: np.void, rate: Floats) -> tuple[Floats, Floats]:
    """Return a reading less what it should be, before wander and faults, and the Jacobian."""
    state, latency, role = one.state, int(part["latency"]), Role(part["role"])
    then = look_back(one, part["arm"], aid["age"] + (state[latency] if latency >= 0 else 0.0))
    case = _Case(state, part, then, rate, Slopes(len(state)))
    if role in {Role.TILT, Role.HEADING}:
        value, expected = _attitude_error(case, aid["value"]), np.zeros(3)
    else:
        value, expected = aid["value"], _EXPECTATIONS[role](case).copy()
    jacobian = case.slopes.jacobian(one, then, latency)
    for axis, zero in enumerate(part["zero"].tolist()):
        if zero >= 0:
            expected[axis] += state[zero]
            jacobian[axis, zero] += 1
    if (scale := part["scale"]) >= 0:
        jacobian *= 1 + state[scale]
        jacobian[:, scale], expected = expected, expected * (1 + state[scale])
    residual = value - expected
    if role is Role.HEADING:
        residual[2] = math.remainder(residual[2], math.tau)
    return residual, jacobian


def _position(case: _Case) -> Floats:
    case.slopes.point = _AXES
    return case.then.point


def _course(case: _Case) -> Floats:
    then, slopes = case.then, case.slopes
    swing = skew(then.rotation @ case.rate) @ then.arm
    slopes.velocity, slopes.attitude = _AXES, -skew(swing)
    slopes.direct[:, ARM : ARM + 3] = -then.rotation @ skew(case.rate)
    return np.asarray(then.velocity + swing)


def _velocity(case: _Case) -> Floats:
    (slip, pitch, yaw), state, then, slopes = case.part["own"], case.state, case.then, case.slopes
    mount = from_angles(0.0, state[pitch], state[yaw])
    expected: Floats = mount @ (then.velocity @ then.rotation + skew(case.rate) @ case.part["arm"])
    slopes.velocity = mount @ then.rotation.T
    slopes.attitude = slopes.velocity @ skew(then.velocity)
    slopes.direct[:, pitch] = skew(expected) @ [math.sin(state[yaw]), -math.cos(state[yaw]), 0.0]
    slopes.direct[:, yaw] = skew(_UP) @ expected
    slopes.direct[1, slip] = case.rate[2]
    expected[1] += state[slip] * case.rate[2]
    return expected


def _turn(case: _Case) -> Floats:
    case.slopes.direct[:, GYRO : GYRO + 3] = -_AXES
    return case.rate


def _field(case: _Case) -> Floats:
    states, back = case.part["own"], case.then.rotation.T
    case.slopes.attitude, case.slopes.direct[:, states] = back @ skew(case.state[states]), back
    return np.asarray(back @ case.state[states])


def _range(case: _Case) -> Floats:
    apart = case.then.point - case.part["anchor"]
    distance = math.hypot(*apart.tolist())
    case.slopes.point[2] = apart / max(distance, 1e-9)
    return np.array([0.0, 0.0, distance])


def _ground(case: _Case) -> Floats:
    up, ground = case.then.rotation[:, 2], case.part["own"][2]
    upright = max(up.item(2), 0.1)
    distance = float(case.then.point[2] - case.state[ground]) / upright
    case.slopes.point[2, 2], case.slopes.direct[2, ground] = 1 / upright, -1 / upright
    case.slopes.attitude[2] = skew(_UP) @ up * distance / upright
    return np.array([0.0, 0.0, distance])


def level_axes(yaw: float) -> Floats:
    """Return forward, left and up as rows, for a level body with this heading."""
    return from_angles(0.0, 0.0, -yaw)


def _attitude_error(case: _Case, read: Floats) -> Floats:
    """Return the turn from the estimate to the reading. Angles not read are the estimate's."""
    angles = np.array(to_angles(case.then.rotation))
    lacks_tilt = case.part["role"] == Role.HEADING and math.isnan(read[0] + read[1])
    read = np.where(np.isnan(read) | [lacks_tilt, lacks_tilt, False], angles, read)
    apart, axes = from_angles(*read) @ case.then.rotation.T, level_axes(angles[2])
    tilt = skew(apart[2]) @ _UP
    sine = math.hypot(*tilt.tolist())
    error: Floats = axes @ tilt * (math.atan2(sine, apart[2, 2]) / sine if sine > 1e-9 else 1.0)
    error[2] = math.atan2(apart[1, 0] - apart[0, 1], apart[0, 0] + apart[1, 1])
    axes[2] += lacks_tilt * min(max(math.tan(angles[1]), -_STEEPEST), _STEEPEST) * axes[0]
    case.slopes.attitude = axes
    return error


_EXPECTATIONS: dict[Role, Callable[[_Case], Floats]] = {
    Role.POSITION: _position,
    Role.COURSE: _course,
    Role.VELOCITY: _velocity,
    Role.TURN: _turn,
    Role.PRESSURE: _position,
    Role.FIELD: _field,
    Role.RANGE: _range,
    Role.GROUND: _ground,
}
