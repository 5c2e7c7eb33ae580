"""More process noise for a target that manoeuvres harder than its model."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.belief import Belief

_PACE = 0.2
_ALARM = 4.5 * math.sqrt(_PACE / (2 - _PACE))
_LEAST_BOOST = 8.0
_MOST = 1e12
_DECAY = 0.95


class Agility:
    """Watches whether the updates keep pushing a state the same way.

    If the model is right, each correction Δxⱼ / √(P⁻ⱼⱼ - Pⱼⱼ) is white with unit variance. When
    their running mean is not, the noises that drive that state are multiplied, and then decay back.
    Plain floats: for a handful of states they are several times faster than arrays.
    """

    def __init__(self, states: int) -> None:
        self._lag = [0.0] * states
        self.factor: Floats | None = None
        """On the variance of each noise; None while the model fits."""

    def follow(self, prediction: Belief, posterior: Belief) -> None:
        """Take one update."""
        before = prediction.covariance.diagonal().tolist()
        after = posterior.covariance.diagonal().tolist()
        corrections = (posterior.state - prediction.state).tolist()
        if self.factor is not None:
            self.factor = (self.factor * _DECAY).clip(1.0)
            if self.factor.max() == 1:
                self.factor = None
        lag = self._lag
        for j, correction in enumerate(corrections):
            gained = before[j] - after[j]
            if gained > 1e-9 * before[j] and abs(correction) < 100 * math.sqrt(gained):
                lag[j] += _PACE * (correction / math.sqrt(gained) - lag[j])
        if max(map(abs, lag)) > _ALARM:
            self._boost(prediction)

    def _boost(self, prediction: Belief) -> None:
        assert prediction.noise_gain is not None
        excess = np.abs(self._lag) / _ALARM
        boost = np.where(excess > 1, _LEAST_BOOST * excess**4, 1.0)
        each = np.where(prediction.noise_gain != 0, boost[:, None], 1.0).max(axis=0)
        self.factor = (each if self.factor is None else each * self.factor).clip(1.0, _MOST)
        self._lag = (np.array(self._lag) * np.where(excess > 1, 0.5 / excess.clip(1), 1)).tolist()
