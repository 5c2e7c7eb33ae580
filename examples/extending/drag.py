"""A model: a boat that the water slows down."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from jgt_ros import LinearModel

_SLOWING = 20.0  # seconds in which it loses 63% of its speed


def with_drag(axes: Sequence[str], *, period: float, accel_std: float) -> LinearModel:
    """Return ẍ = -ẋ/τ + a on each axis, where the noise a is constant within a cycle."""
    cycle = expm(period * np.array([[0, 1, 0], [0, -1 / _SLOWING, 1], [0, 0, 0]]))
    each_axis = np.eye(len(axes))
    return LinearModel(
        [*axes, *(f"v{axis}" for axis in axes)],
        period=period,
        transition=np.kron(cycle[:2, :2], each_axis),
        gain=np.kron(cycle[:2, 2:], each_axis),
        noise=accel_std**2 * each_axis,
        units=["m"] * len(axes) + ["m/s"] * len(axes),
    )
