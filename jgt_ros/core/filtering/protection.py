"""How far off the position can be."""

from __future__ import annotations

import math

from jgt_ros.core.arrays import Floats
from jgt_ros.core.network import Network

SIGMAS = 4.0
"""Of the major axis: a Gaussian error in the plane is farther off in under 1 of 2900 cycles."""


def major_std(xx: float, xy: float, yy: float) -> float:
    """Return the standard deviation along the major axis of a horizontal covariance."""
    return math.sqrt(max((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), 0.0))


class Protection:
    """The bound of a method that keeps one estimate."""

    def __init__(self, network: Network) -> None:
        states = network.model.states
        self._axes = [states.index(axis) for axis in "xy" if axis in states]

    def radius(self, covariance: Floats) -> float | None:
        """Return the bound, or None if the model has no position."""
        if not self._axes:
            return None
        x, y = self._axes[0], self._axes[-1]
        if x == y:
            return SIGMAS * math.sqrt(max(covariance.item(x, x), 0.0))
        return SIGMAS * major_std(*(covariance.item(*at) for at in ((x, x), (x, y), (y, y))))
