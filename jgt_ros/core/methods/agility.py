"""More process noise for a target that manoeuvres harder than its model."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from jgt_ros.core.arrays import Floats
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.filtering.redundancy import couplings
from jgt_ros.core.methods.base import Outcome
from jgt_ros.core.network import Network

_PACE = 0.2
_ALARM = 4.5 * math.sqrt(_PACE / (2 - _PACE))
_LEAST_BOOST = 8.0
_MOST = 1e12
_DECAY, _SLIP_DECAY = 0.95, 0.98
_DISCORD_LEVEL = 0.02
_STEADY = 0.4  # three like pushes in a row reach it


class Agility:
    """Watches whether the updates keep pushing a state the same way.

    If the model is right, each correction Δxⱼ / √(P⁻ⱼⱼ - Pⱼⱼ) is white with unit variance. When
    their running mean is not, the noises that drive that state are multiplied, and then decay back.
    Plain floats: for a handful of states they are several times faster than arrays.
    """

    def __init__(self, network: Network) -> None:
        self._model = network.model
        size = len(self._model.states)
        self._lag, self._power = [0.0] * size, [1.0] * size
        self._is_reckoned = np.asarray(couplings(network).any(axis=1))
        self._factor: Floats | None = None
        """On the variance of each noise; None while the model fits."""
        self._slip: Floats | None = None
        """Variance per cycle for states that a measured rate drives: more noise on the rate
        would change nothing, because its sensor pins it."""

    def predict(self, belief: Belief, cycles: int) -> Belief:
        """Predict with as much process noise as the target has lately needed."""
        prediction = belief.predicted(self._model, cycles, self._factor)
        if self._factor is not None:
            self._factor = (self._factor * _DECAY).clip(1.0)
            if self._factor.max() == 1:
                self._factor = None
        if self._slip is not None:
            prediction = prediction.moved(self._model, prediction.state, self._slip)
            self._slip = self._slip * _SLIP_DECAY
            if (self._slip <= 1e-6 * prediction.covariance.diagonal()).all():
                self._slip = None
        return prediction

    def allow_slip(self, variance: Floats) -> None:
        """Let dead-reckoned states wander by at least this much in a cycle."""
        if self._is_reckoned.any():
            self._slip = np.maximum(
                variance * self._is_reckoned, 0 if self._slip is None else self._slip
            )

    def follow(self, prediction: Belief, outcome: Outcome, correction: Floats) -> None:
        """Take one update."""
        before = prediction.covariance.diagonal().tolist()
        after = outcome.belief.covariance.diagonal().tolist()
        lag, power = self._lag, self._power
        for j, change in enumerate(correction.tolist()):
            gained = before[j] - after[j]
            if gained > 1e-9 * before[j]:
                push = change / math.sqrt(gained)
                lag[j] += _PACE * (push - lag[j])
                power[j] += _PACE * (push * push - power[j])
        if max(map(abs, lag)) > _ALARM and self._is_the_model_at_fault(outcome):
            self._boost(prediction, np.subtract(before, after))

    def _is_the_model_at_fault(self, outcome: Outcome) -> bool:
        """Liars and understated noise push too; but liars split the sensors, and noise wavers."""
        discord, dof = outcome.innovations.discord(outcome.fit.used)
        if dof > 0 and special.chdtrc(dof, discord) < _DISCORD_LEVEL:
            return False
        return any(
            abs(lag) > _ALARM and lag * lag > _STEADY * power
            for lag, power in zip(self._lag, self._power, strict=True)
        )

    def _boost(self, prediction: Belief, gained: Floats) -> None:
        assert prediction.noise_gain is not None
        excess = np.abs(self._lag) / _ALARM
        boost = np.where(excess > 1, _LEAST_BOOST * excess**4, 1.0)
        drives = (prediction.noise_gain != 0) & ~self._is_reckoned[:, None]
        each = np.where(drives, boost[:, None], 1.0).max(axis=0)
        self._factor = (each if self._factor is None else each * self._factor).clip(1.0, _MOST)
        self.allow_slip(gained * boost * (excess > 1))
        answered = np.where(excess > 1, 0.5 / excess.clip(1), 1)
        self._lag, self._power = (
            (answered * self._lag).tolist(),
            (answered**2 * self._power).tolist(),
        )
