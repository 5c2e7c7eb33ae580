"""A filter as the states of `InertialModel`. Twin of `show` in `navigator.h`.

A stamp can be late, but not early. So if the first position's latency comes out negative, it is the
IMU that is late, and the estimate is moved on by that much. And most stamps are right, so a
latency τ ± σ is made up for only by the share τ²/(τ² + σ²).
"""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.inertial.engine.filter import Filter
from jgt_ros.core.inertial.engine.observation import Slopes, level_axes, look_back
from jgt_ros.core.inertial.engine.tables import ACCEL, ARM, GYRO
from jgt_ros.core.models.rotations import skew, to_angles


def show(one: Filter) -> tuple[Floats, Floats]:
    """Return the published states and their covariance."""
    state, jacobian = linearised(one)
    body, coasting = one.body, (one.body["blind"] > 0) * one.design.tuning["coast_push"].item()
    noise = np.concatenate(
        [np.zeros(9), body["rate_doubt"], [body["force_unrest"] / 3 + coasting] * 3]
    )
    covariance = jacobian @ one.covariance @ jacobian.T + np.diag(noise)
    return state, (covariance + covariance.T) / 2


def linearised(one: Filter) -> tuple[Floats, Floats]:
    """Return the published states and their Jacobian."""
    body, tuning = one.body, one.design.tuning[0]
    clock = int(tuning["clock"])
    ago = float(one.state[clock]) if clock >= 0 else 0.0
    if ago > 0:
        ago *= one.covariance[clock, clock] / (one.covariance[clock, clock] + ago**2)
    then, clock = look_back(one, tuning["origin"], ago), clock if ago < 0 else -1
    back, angles = then.rotation.T, to_angles(then.rotation)
    place, attitude, velocity, rate, acceleration = (Slopes(len(one.state)) for _ in range(5))
    place.point, attitude.attitude = np.eye(3), level_axes(angles[2])
    velocity.velocity, velocity.attitude = back, back @ skew(then.velocity)
    velocity.direct[:, ARM : ARM + 3] = -skew(body["rate"])
    rate.direct[:, GYRO:ACCEL] = acceleration.direct[:, ACCEL:ARM] = -np.eye(3)
    acceleration.attitude = -back @ skew(np.array([0.0, 0.0, tuning["gravity"]]))
    speed = back @ then.velocity + skew(body["rate"]) @ back @ then.arm
    rows = [each.jacobian(one, then, clock) for each in (place, attitude, velocity)]
    rows += [each.jacobian(one, then, -1) for each in (rate, acceleration)]
    return np.concatenate(
        [then.point, angles, speed, body["rate"], back @ body["acceleration"]]
    ), np.vstack(rows)
