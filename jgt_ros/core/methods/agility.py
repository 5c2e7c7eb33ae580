"""More process noise for a target that manoeuvres harder than its model."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from jgt_ros.core.arrays import Floats
from jgt_ros.core.belief import Belief
from jgt_ros.core.methods.base import Outcome
from jgt_ros.core.models import Model

_PACE = 0.2
_ALARM = 4.5 * math.sqrt(_PACE / (2 - _PACE))
_LEAST_BOOST = 8.0
_MOST = 1e12
_DECAY = 0.95
_DISCORD_LEVEL = 0.02
_STEADY = 0.4  # three like pushes in a row reach it


class Agility:
    """Watches whether the updates keep pushing a state the same way.

    If the model is right, each correction Δxⱼ / √(P⁻ⱼⱼ - Pⱼⱼ) is white with unit variance. When
    their running mean is not, the noises that drive that state are multiplied, and then decay back.
    Plain floats: for a handful of states they are several times faster than arrays.
    """

    def __init__(self, model: Model) -> None:
        self._lag, self._power = [0.0] * len(model.states), [1.0] * len(model.states)
        self._heading = model.heading  # it wraps; its rate shows the same lag
        self.factor: Floats | None = None
        """On the variance of each noise; None while the model fits."""

    def follow(self, prediction: Belief, outcome: Outcome) -> None:
        """Take one update."""
        before = prediction.covariance.diagonal().tolist()
        after = outcome.belief.covariance.diagonal().tolist()
        corrections = (outcome.belief.state - prediction.state).tolist()
        if self.factor is not None:
            self.factor = (self.factor * _DECAY).clip(1.0)
            if self.factor.max() == 1:
                self.factor = None
        lag, power = self._lag, self._power
        for j, correction in enumerate(corrections):
            gained = before[j] - after[j]
            if gained > 1e-9 * before[j] and j != self._heading:
                push = correction / math.sqrt(gained)
                lag[j] += _PACE * (push - lag[j])
                power[j] += _PACE * (push * push - power[j])
        if max(map(abs, lag)) > _ALARM and self._is_the_model_at_fault(outcome):
            self._boost(prediction)

    def _is_the_model_at_fault(self, outcome: Outcome) -> bool:
        """Liars and understated noise push too; but liars split the sensors, and noise wavers."""
        discord, dof = outcome.innovations.discord(outcome.fit.used)
        if dof > 0 and special.chdtrc(dof, discord) < _DISCORD_LEVEL:
            return False
        return any(
            abs(lag) > _ALARM and lag * lag > _STEADY * power
            for lag, power in zip(self._lag, self._power, strict=True)
        )

    def _boost(self, prediction: Belief) -> None:
        assert prediction.noise_gain is not None
        excess = np.abs(self._lag) / _ALARM
        boost = np.where(excess > 1, _LEAST_BOOST * excess**4, 1.0)
        each = np.where(prediction.noise_gain != 0, boost[:, None], 1.0).max(axis=0)
        self.factor = (each if self.factor is None else each * self.factor).clip(1.0, _MOST)
        answered = np.where(excess > 1, 0.5 / excess.clip(1), 1)
        self._lag, self._power = (
            (self._lag * answered).tolist(),
            (self._power * answered**2).tolist(),
        )
