"""A pose that never steps, for a controller that differentiates it."""

from __future__ import annotations

import cmath

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.models import Model
from jgt_ros.core.models.planar import VX, VY, VYAW, YAW, X, Y, wrap

_CREEP, _SWING = 0.3, 0.5  # m/s and rad/s, at which a correction is taken up at rest
_SHARE = 0.25  # of the speed, which adds to that


class Glide:
    """Moves as the estimate's velocities say, and takes up its corrections at a limited rate."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._last: tuple[int, Floats] | None = None

    def follow(self, end: int, state: Floats, covariance: Floats) -> tuple[Floats, Floats, float]:
        """Return the state and covariance to publish, and how far that is from the estimate."""
        last, self._last = self._last, (end, state)
        if last is None:
            return state, covariance, 0.0
        seconds, shown = (end - last[0]) / SECOND, last[1].copy()
        shown[VX:] = (shown[VX:] + state[VX:]) / 2
        shown = self._model.coast(shown, round(seconds / self._model.period))
        gap = complex(state[X] - shown[X], state[Y] - shown[Y])
        turn = wrap(float(state[YAW] - shown[YAW]))
        reach = (_CREEP + _SHARE * abs(complex(shown[VX], shown[VY]))) * seconds
        swing = (_SWING + _SHARE * abs(shown[VYAW])) * seconds
        if abs(gap) <= reach and abs(turn) <= swing:
            return state, covariance, 0.0
        left = cmath.rect(max(abs(gap) - reach, 0.0), cmath.phase(gap))
        behind = np.zeros(len(state))
        behind[[X, Y, YAW]] = left.real, left.imag, turn - min(max(turn, -swing), swing)
        shown = state - behind
        shown[YAW] = wrap(shown[YAW])
        self._last = end, shown
        return shown, covariance + np.outer(behind, behind), abs(left)
