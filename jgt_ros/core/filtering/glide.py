"""A pose that never steps, for a controller that differentiates it."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.core.models.attitudes import gap, levelled, moved
from jgt_ros.core.models.inertial import ANGLES
from jgt_ros.core.models.measurement import AXES
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.rotations import from_angles, to_angles

_CREEP, _SWING = 0.3, 0.5  # m/s and rad/s, at which a correction is taken up at rest
_SHARE = 0.25  # of the speed, which adds to that


def most_swing(rates: Floats, seconds: float) -> float:
    """Return the largest correction of an attitude that is no step."""
    return (_SWING + _SHARE * math.hypot(*rates.tolist())) * seconds


def beyond(change: Floats, reach: float) -> Floats:
    """Return the part of a vector that is out of reach."""
    size = math.hypot(*change.tolist())
    return change * (1 - reach / size) if size > reach else np.zeros(len(change))


class Glide:
    """Moves as the estimate's velocities say, and takes up its corrections at a limited rate."""

    def __init__(self, model: Model) -> None:
        self._model, states = model, model.states
        self._place = [states.index(axis) for axis in AXES if axis in states]
        self._velocity = [states.index(f"v{states[i]}") for i in self._place]
        self._tilts = isinstance(model, InertialModel)
        angles = () if model.heading is None else ("roll", "pitch", "yaw")
        self._angles = [states.index(angle) for angle in angles if angle in states]
        self._rates = [states.index(f"v{states[i]}") for i in self._angles]
        self.pose = [*self._place, *self._angles]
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
        seconds, driven = (end - last[0]) / SECOND, (last[1] + state) / 2
        driven[self.pose] = last[1][self.pose]
        driven = self._model.coast(driven, round(seconds / self._model.period))
        reach = (_CREEP + _SHARE * math.hypot(*driven[self._velocity].tolist())) * seconds
        left = beyond((state - driven)[self._place], reach)
        turn = self._tilt_and_turn if self._tilts else self._turn
        angles, unturned = turn(driven, state, most_swing(driven[self._rates], seconds))
        if not (left.any() or unturned.any()):
            return state, covariance, 0.0
        behind = np.zeros(len(state))
        behind[self._place], behind[self._angles] = left, unturned
        shown = state - behind
        shown[self._angles] = angles
        self._last = end, shown
        return shown, covariance + np.outer(behind, behind), math.hypot(*left.tolist())

    def _turn(self, driven: Floats, state: Floats, swing: float) -> tuple[Floats, Floats]:
        """Return the angles to show, and what is left of their correction."""
        left = beyond(wrap((state - driven)[self._angles]), swing)
        return wrap(state[self._angles] - left), left

    def _tilt_and_turn(self, driven: Floats, state: Floats, swing: float) -> tuple[Floats, Floats]:
        """Limit the two apart, so that the body stays level while a heading is taken up."""
        attitude = from_angles(*driven[ANGLES])
        change = gap(attitude, from_angles(*state[ANGLES]))
        left = np.append(beyond(change[:2], swing), beyond(change[2:], swing))
        if not left.any():
            return state[ANGLES], left
        angles = np.array(to_angles(moved(attitude, change - left)))
        return angles, levelled(left, float(driven[ANGLES][2]))
