"""An odom frame of the node's own: the sum of the estimated velocities, which never steps."""

from __future__ import annotations

import numpy as np

from jgt_ros.analysis.results import Slots
from jgt_ros.core.arrays import Floats, nanoseconds
from jgt_ros.core.estimator import Step
from jgt_ros.core.filtering.glide import beyond, most_swing
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.core.models.attitudes import gap, moved
from jgt_ros.core.models.inertial import ANGLES, RATES
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.rotations import from_angles, to_angles


class DeadReckoning:
    """Takes only the motion from each estimate. Corrections of the pose are left to map → odom."""

    def __init__(self, model: Model) -> None:
        self._model, self._pose = model, Slots.of_pose(model)
        self._state = np.zeros(len(model.states))
        self._end: int | None = None
        self._heading = 0.0
        """Of odom in the world."""

    def follow(self, step: Step) -> Floats:
        """Return the body's pose in odom at the end of a cycle, as six numbers."""
        placed, last, self._end = self._pose.states, self._end, step.end
        moving = (self._state + step.state) / 2
        moving[placed] = self._state[placed]
        cycles = 0 if last is None else max(step.end - last, 0) // nanoseconds(self._model.period)
        if cycles:
            moving = self._model.coast(moving, cycles)
        if isinstance(self._model, InertialModel):
            swing = most_swing(moving[RATES], cycles * self._model.period)
            moving[ANGLES] = self._attitude(moving, step, swing, is_first=last is None)
        self._state = step.state.copy()
        self._state[placed] = moving[placed]
        return self._pose.values(self._state)

    def _attitude(
        self, moving: Floats, step: Step, swing: float, *, is_first: bool
    ) -> tuple[float, float, float]:
        """Follow the estimate's attitude but for its steps, so that odom stays level.

        The filter has summed every reading of the gyro, where a cycle has one sample of the rates.
        """
        attitude = from_angles(*moving[ANGLES])
        change = gap(attitude, from_angles(*step.state[ANGLES]))
        turn = wrap(float(change[2]) - self._heading)
        if step.reset or abs(turn) > swing:
            self._heading, turn = float(change[2]), 0.0
        tilt = change[:2] if is_first else change[:2] - beyond(change[:2], swing)
        return to_angles(moved(attitude, np.append(tilt, turn)))
