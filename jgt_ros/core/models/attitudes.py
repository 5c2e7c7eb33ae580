"""Arrays of attitudes: their forms, and how two differ. `rotations` is quicker for a single one.

They differ by a tilt, which gravity shows, and by a turn about the vertical.
"""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.rotations import UPRIGHT, exp, from_angles


def from_angle_rows(angles: Floats) -> Floats:
    """Return (..., 3, 3) of Rz(yaw) · Ry(pitch) · Rx(roll) for (..., 3) of roll, pitch and yaw."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(angles.T), np.cos(angles.T)
    columns = [
        [cy * cp, sy * cp, -sp],
        [cy * sp * sr - sy * cr, sy * sp * sr + cy * cr, cp * sr],
        [cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr],
    ]
    return np.ascontiguousarray(np.array(columns).T)


def to_angle_rows(rotation: Floats) -> Floats:
    """Return (n, 3) of roll, pitch and yaw. With the nose straight up or down, the roll is 0."""
    (xx, xy, _), (yx, yy, _), (zx, zy, zz) = rotation.transpose(1, 2, 0)
    level = np.hypot(xx, yx)
    roll, yaw = np.arctan2(zy, zz), np.arctan2(yx, xx)
    if (upright := level < UPRIGHT).any():
        roll[upright], yaw[upright] = 0.0, np.arctan2(-xy, yy)[upright]
    return np.stack([roll, np.arctan2(-zx, level), yaw], axis=1)


def from_quaternions(quaternion: Floats) -> Floats:
    """Return (n, 3, 3) for (n, 4) of x, y, z, w. They need no unit length; zero gives NaN."""
    x, y, z, w = (quaternion * np.sqrt(2 / np.square(quaternion).sum(axis=1, keepdims=True))).T
    rows = [
        [1 - y * y - z * z, x * y - z * w, x * z + y * w],
        [x * y + z * w, 1 - x * x - z * z, y * z - x * w],
        [x * z - y * w, y * z + x * w, 1 - x * x - y * y],
    ]
    return np.ascontiguousarray(np.array(rows).transpose(2, 0, 1))


def to_quaternions(angles: Floats) -> Floats:
    """Return (..., 4) of x, y, z, w for (..., 3) of roll, pitch and yaw."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(angles.T / 2), np.cos(angles.T / 2)
    x, y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
    z, w = cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy
    return np.asarray(np.array([x, y, z, w]).T + 0.0)  # which turns -0 into 0


def gap(start: Floats, end: Floats) -> Floats:
    """Return the tilt about the world's x and y, and then the turn, from one attitude to another.

    They are (..., 3, 3). No angle of either enters, so it holds with the nose straight up too.
    """
    change = end @ start.swapaxes(-1, -2)
    (xx, yx, zx), (xy, yy, zy), (_, _, zz) = change.T
    tilt, towards = np.arctan2(np.hypot(zx, zy), zz), np.arctan2(-zx, zy)
    turn = np.arctan2(yx - xy, xx + yy)
    return np.array([tilt * np.cos(towards), tilt * np.sin(towards), turn]).T


def moved(start: Floats, by: Floats) -> Floats:
    """Return an attitude after a `gap`, or a part of one."""
    return from_angles(0.0, 0.0, float(by[2])) @ exp(by * (1, 1, 0)) @ start


def levelled(by: Floats, yaw: Floats | float) -> Floats:
    """Return gaps about the level forward and left axes of a body, as its covariance is."""
    x, y, turn = by.T
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([cos * x + sin * y, cos * y - sin * x, turn]).T
