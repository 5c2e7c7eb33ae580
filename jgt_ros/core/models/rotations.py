"""One rotation at a time, as a matrix. scipy's `Rotation` costs too much for that."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Floats

_SMALL = 1e-6  # rad
UPRIGHT = 1e-8  # the cosine of a pitch at which roll and yaw turn about one axis


def skew(vector: Floats) -> Floats:
    """Return the matrix that takes the cross product with a vector, from the left."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def exp(turn: Floats) -> Floats:
    """Return the rotation by a rotation vector: I + sin θ/θ · K + (1 - cos θ)/θ² · K²."""
    angle, cross = math.hypot(*turn.tolist()), skew(turn)
    half = math.sin(angle / 2) / angle if angle > _SMALL else 0.5
    return np.asarray(np.eye(3) + 2 * half * (math.cos(angle / 2) * cross + half * cross @ cross))


def from_angles(roll: float, pitch: float, yaw: float) -> Floats:
    """Return Rz(yaw) · Ry(pitch) · Rx(roll), as REP 103 has it."""
    (sr, cr), (sp, cp), (sy, cy) = ((math.sin(a), math.cos(a)) for a in (roll, pitch, yaw))
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


def to_angles(rotation: Floats) -> tuple[float, float, float]:
    """Return roll, pitch and yaw. With the nose straight up or down, the roll is 0."""
    (xx, xy, _), (yx, yy, _), (zx, zy, zz) = rotation.tolist()
    level = math.hypot(xx, yx)
    if level < UPRIGHT:
        return 0.0, math.atan2(-zx, level), math.atan2(-xy, yy)
    return math.atan2(zy, zz), math.atan2(-zx, level), math.atan2(yx, xx)
