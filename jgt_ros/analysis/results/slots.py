"""Where a model's states sit in a pose and a twist."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.models import Model

NOT_ESTIMATED = 1e6
"""The variance given to what the model has no state for, as drivers do."""


class Slots:
    """Maps a state, or a stack of states, to the six numbers of a pose or a twist."""

    def __init__(self, model: Model, names: tuple[str, ...]) -> None:
        states = model.states
        # Without a heading, velocities are in world axes, and the body must keep those axes.
        usable = names if model.heading is not None else names[:3]
        self.slots = [slot for slot, name in enumerate(usable) if name in states]
        self.states = [states.index(names[slot]) for slot in self.slots]
        self._selector = np.zeros((6, len(states)))
        self._selector[self.slots, self.states] = 1
        self._unknown = np.diag(NOT_ESTIMATED * (1 - self._selector.sum(axis=1)))

    @classmethod
    def of_pose(cls, model: Model) -> Slots:
        """Return the slots of x, y, z, roll, pitch and yaw."""
        return cls(model, ("x", "y", "z", "roll", "pitch", "yaw"))

    @classmethod
    def of_twist(cls, model: Model) -> Slots:
        """Return the slots of their rates."""
        return cls(model, ("vx", "vy", "vz", "vroll", "vpitch", "vyaw"))

    def values(self, state: Floats) -> Floats:
        """Return the six numbers; zero where the model has none."""
        return np.asarray(state @ self._selector.T)

    def covariance(self, covariance: Floats) -> Floats:
        """Return their 6 x 6 covariance."""
        return np.asarray(self._selector @ covariance @ self._selector.T + self._unknown)
