"""An odom frame of the node's own: the sum of the estimated velocities, which never steps."""

from __future__ import annotations

import numpy as np

from jgt_ros.analysis.results.slots import Slots
from jgt_ros.core.arrays import Floats, nanoseconds
from jgt_ros.core.estimator import Step
from jgt_ros.core.models import Model


class DeadReckoning:
    """Takes only the motion from each estimate. Corrections of the pose are left to map → odom."""

    def __init__(self, model: Model) -> None:
        self._model, self._pose = model, Slots.of_pose(model)
        self._state = np.zeros(len(model.states))
        self._end: int | None = None

    def follow(self, step: Step) -> Floats:
        """Return the body's pose in odom at the end of a cycle, as six numbers."""
        placed, last, self._end = self._pose.states, self._end, step.end
        moving = (self._state + step.state) / 2
        moving[placed] = self._state[placed]
        if last is not None and step.end > last:
            moving = self._model.coast(moving, (step.end - last) // nanoseconds(self._model.period))
        self._state = step.state.copy()
        self._state[placed] = moving[placed]
        return self._pose.values(self._state)
