"""No sensor is wrong: the target manoeuvres harder than its model."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Floats
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.thresholds import HABITUAL
from jgt_ros.core.filtering.redundancy import couplings

_PACE = 0.2
_WHITE = _PACE / (2 - _PACE)  # the variance of the running mean of white pushes
_ALARM = 4.5  # in its standard deviations
_LEAST_BOOST = 8.0
_DISCORD_LEVEL = 0.02
_LEAST_GAIN = 1e-9  # of a state's variance, below which an update has not touched it
_STEADY = 0.4  # three like pushes in a row reach it


class Manoeuvre(Explanation):
    """Watches whether the updates keep pushing a state the same way.

    If the model is right, each correction Δxⱼ / √(P⁻ⱼⱼ - Pⱼⱼ) has unit variance, and is as white
    as the sensors' errors are. When their running mean is too large for that, the noises that
    drive that state are multiplied.
    """

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        size = len(self._network.model.states)
        self._lag, self._power = np.zeros(size), np.ones(size)
        self._is_reckoned = np.asarray(couplings(self._network).any(axis=1))
        self._limit = _ALARM * math.sqrt(_WHITE)

    def explain(self, situation: Situation) -> Account | None:
        """Ask for more process noise."""
        prediction, estimate, evidence = (
            situation.prediction,
            situation.estimate,
            self._evidence,
        )
        if evidence.is_revised:
            slow = float(evidence.budget.slow.sum() / self._network.dimension.sum())
            self._limit = _ALARM * math.sqrt(_WHITE + (1 - _WHITE) * slow)
        if situation.moved_at == situation.now:
            if not (situation.reset and situation.cycles_between_moves < HABITUAL):
                return None
            slip = situation.correction() ** 2 / situation.cycles_between_moves
            return Account(slip=slip * self._is_reckoned)
        largest = self._follow(situation.correction(), prediction.covariance, estimate.covariance)
        if largest <= self._limit or not self._is_the_model_at_fault(situation):
            return None

        assert prediction.noise_gain is not None
        before, after = prediction.covariance.diagonal(), estimate.covariance.diagonal()
        excess = np.abs(self._lag) / self._limit
        boost = np.where(excess > 1, _LEAST_BOOST * excess**4, 1.0)
        answered = np.where(excess > 1, 0.5 / excess.clip(1), 1)
        self._lag, self._power = answered * self._lag, answered**2 * self._power
        # More noise on a measured rate would change nothing, because its sensor pins it.
        drives = (prediction.noise_gain != 0) & ~self._is_reckoned[:, None]
        return Account(
            boost=np.where(drives, boost[:, None], 1.0).max(axis=0),
            slip=(before - after) * boost * (excess > 1) * self._is_reckoned,
        )

    def _follow(self, correction: Floats, before: Floats, after: Floats) -> float:
        """Take an update's pushes, given the covariances. Returns the largest running mean."""
        lag, power = self._lag, self._power
        if kernels := compiled.kernels:
            return float(
                kernels.follow_pushes(correction, before, after, _PACE, _LEAST_GAIN, lag, power)
            )
        gain = before.diagonal() - after.diagonal()
        pushed = gain > _LEAST_GAIN * before.diagonal()
        push = correction[pushed] / np.sqrt(gain[pushed])
        lag[pushed] += _PACE * (push - lag[pushed])
        power[pushed] += _PACE * (push * push - power[pushed])
        return float(np.abs(lag).max())

    def _is_the_model_at_fault(self, situation: Situation) -> bool:
        """Liars and understated noise push too; but liars split the sensors, and noise wavers."""
        discord, dof = situation.innovations.discord(situation.screening.fit.used)
        if dof > 0 and special.chdtrc(dof, discord) < _DISCORD_LEVEL:
            return False
        is_steady = self._lag**2 > _STEADY * self._power
        return bool((is_steady & (np.abs(self._lag) > self._limit)).any())
