"""A pose that never steps, for a controller that differentiates it."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.models import Model
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.ranges import AXES

_CREEP, _SWING = 0.3, 0.5  # m/s and rad/s, at which a correction is taken up at rest
_SHARE = 0.25  # of the speed, which adds to that


class Glide:
    """Moves as the estimate's velocities say, and takes up its corrections at a limited rate."""

    def __init__(self, model: Model) -> None:
        self._model, states = model, model.states
        self._place = [states.index(axis) for axis in AXES if axis in states]
        self._velocity = [states.index(f"v{states[i]}") for i in self._place]
        self._yaw = model.heading
        self._turn_rate = [i for i, name in enumerate(states) if name == "vyaw"]
        self.pose = self._place if self._yaw is None else [*self._place, self._yaw]
        """The states that it keeps from stepping."""
        self._last: tuple[int, Floats] | None = None

    @staticmethod
    def fits(model: Model) -> bool:
        """Whether a model has a position, and velocities that tell its motion from a step."""
        axes = [axis for axis in AXES if axis in model.states]
        return bool(axes) and all(f"v{axis}" in model.states for axis in axes)

    def follow(self, end: int, state: Floats, covariance: Floats) -> tuple[Floats, Floats, float]:
        """Return the state and covariance to publish, and how far that is from the estimate."""
        last, self._last = self._last, (end, state)
        if last is None:
            return state, covariance, 0.0
        seconds, shown, yaw = (end - last[0]) / SECOND, (last[1] + state) / 2, self._yaw
        shown[self.pose] = last[1][self.pose]
        shown = self._model.coast(shown, round(seconds / self._model.period))
        gap = (state - shown)[self._place]
        distance = math.hypot(*gap.tolist())
        turn = 0.0 if yaw is None else wrap(float(state[yaw] - shown[yaw]))
        reach = (_CREEP + _SHARE * math.hypot(*shown[self._velocity].tolist())) * seconds
        swing = (_SWING + _SHARE * math.hypot(*shown[self._turn_rate].tolist())) * seconds
        if distance <= reach and abs(turn) <= swing:
            return state, covariance, 0.0
        left, behind = max(distance - reach, 0.0), np.zeros(len(state))
        behind[self._place] = gap * (left and left / distance)
        shown = state - behind
        if yaw is not None:
            behind[yaw] = turn - min(max(turn, -swing), swing)
            shown[yaw] = wrap(state[yaw] - behind[yaw])
        self._last = end, shown
        return shown, covariance + np.outer(behind, behind), left
