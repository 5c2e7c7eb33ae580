"""How two attitudes differ: by a tilt, which gravity shows, and by a turn about the vertical."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.rotations import exp, from_angles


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
