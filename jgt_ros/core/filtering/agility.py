"""More process noise than the model states, for as long as the target needs it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.models import Model

_DECAY, _SLIP_DECAY = 0.95, 0.98  # per cycle
_MOST = 1e12


@dataclass(frozen=True, slots=True)
class Agility:
    """None of either while the model fits."""

    factor: Floats | None = None
    """On the variance of each noise."""
    slip: Floats | None = None
    """Variance per cycle, for each state."""

    def raised(self, factor: Floats | None, slip: Floats | None) -> Agility:
        """Return it with a further factor, and at least this slip."""
        if factor is not None and self.factor is not None:
            factor = factor * self.factor
        if slip is not None and self.slip is not None:
            slip = np.maximum(slip, self.slip)
        return Agility(
            self.factor if factor is None else factor.clip(1.0, _MOST),
            slip if slip is not None and slip.any() else self.slip,
        )

    def predict(self, belief: Belief, model: Model, cycles: int) -> tuple[Belief, Agility]:
        """Return the belief some cycles on, and what is then left of the agility."""
        prediction, factor, slip = belief.predicted(model, cycles, self.factor), None, None
        if self.factor is None and self.slip is None:
            return prediction, self
        if self.factor is not None and self.factor.max() * _DECAY > 1:
            factor = (self.factor * _DECAY).clip(1.0)
        if self.slip is not None:
            prediction = prediction.moved(model, prediction.state, self.slip)
            if (self.slip > 1e-6 * prediction.covariance.diagonal()).any():
                slip = self.slip * _SLIP_DECAY
        return prediction, Agility(factor, slip)
