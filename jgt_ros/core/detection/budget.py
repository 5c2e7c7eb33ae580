"""How each sensor's stated variance splits into jitter, and room for errors that last.

Successive differences of the residuals measure the jitter φ, as a share of the variance. The rest,
1 - φ, may be slow. A mean of n residuals then has the variance φ/n + (1 - φ), which has a floor.

From n samples φ is known to within √(3/n), too coarsely to call one sensor white. So like sensors
pool their samples while their jitters are alike. Within what doubt remains, a large group shows
directly how much slow error its members have.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from jgt_ros.core.arrays import Bools, Floats, Ints, Records
from jgt_ros.core.detection import thresholds as th
from jgt_ros.core.network import Network

_UNLIKE = (th.SURE + 1) ** 2


@dataclass(frozen=True)
class Budget:
    """Variances, as shares of the one in use. Arrays are (sensors, width)."""

    jitter: Floats
    """NaN while unknown."""
    slow: Floats
    """What is surely left for slow errors, and so counts in the published covariance."""
    allowance: Floats
    """What may be left for them, and so is granted before anyone is blamed."""
    was_quiet: Bools
    """(sensors,): whether each has ever shown no more jitter than its variance covers."""


class Learner:
    """Revises the budget from the monitors. Before any reading, all of it may be slow."""

    def __init__(self, network: Network) -> None:
        shape, self._group = (len(network), network.width), network.group
        quiet = np.zeros(len(network), np.bool_)
        self.budget = Budget(np.full(shape, np.nan), np.zeros(shape), np.ones(shape), quiet)
        self._seen = np.zeros((2, int(network.group.max()) + 1, network.width))
        """By group: the sum of the squared means beyond their jitter, and its number of terms."""

    def revise(
        self, monitors: Records, healthy: Bools, watched: Ints, given: Floats, age: int
    ) -> Budget:
        """Learn from the `healthy`, `age` cycles on. `given` is the configured jitter, or NaN."""
        group = self._group
        count = np.minimum(monitors["count"], 2 * th.LONG_MEMORY) * healthy[:, None]
        # A sensor that has just turned smooth shows it in its scatter first.
        own = np.minimum(monitors["jitter"], th.SURE**2 * monitors["scatter"]).clip(1e-12)
        odd = np.zeros(own.shape, np.bool_)
        for _ in range(2):  # the second time without those that are unlike the rest
            samples = self._total(count * ~odd).clip(1e-9)
            pooled = (self._total(count * own * ~odd) / samples).clip(1e-12)[group]
            unlike = (np.cbrt(own / pooled) - 1) ** 2 * count * 3  # χ², by Wilson and Hilferty
            if not (odd := unlike > _UNLIKE).any():
                break
        members = self._total(count > 0)
        mixed = self._total(unlike * ~odd + odd) > members + np.sqrt(2 * _UNLIKE * members)
        mixed |= self._total(odd) > th.HARMLESS_SHARE * members + 1
        odd |= mixed[group] & (count > 0)

        # The thresholds are for an hour, and this doubt soon fades: one standard error will do.
        error, own_error = np.sqrt(3 / samples)[group], np.sqrt(3 / count.clip(1e-9))
        most = 1 - pooled / (1 + error)
        shown = np.where(
            mixed, 1.0, self._shown(monitors, pooled, (count > 0) & ~odd, watched, age)
        )
        allowance = np.minimum(most, np.maximum(shown[group], _least(pooled, error)))
        # But among many sensors some always look whiter than they are.
        own_most = 1 - own.clip(0, 1) / (1 + th.SURE * own_error)
        allowance = np.where(odd, np.maximum(allowance, own_most), allowance).clip(0)
        # A faulty sensor with no healthy like keeps what it was last granted.
        allowance = np.where(
            healthy[:, None] | (members[group] > 0), allowance, self.budget.allowance
        )

        jitter, error = np.where(odd, own, pooled), np.where(odd, own_error, error)
        slow = np.where(_least(jitter, error) > 0, 1 - jitter, 0.0)
        jitter[error > np.sqrt(3 / th.FEWEST_FOR_A_PATTERN)] = np.nan
        # In a crowd a few look smooth by chance, and would add nothing to the covariance.
        slow *= (self._total(slow) > th.HARMLESS_SHARE * members)[group]
        loud = (np.maximum(own, monitors["scatter"]) > th.QUIET) & (count > 0)
        quiet = ~loud.any(axis=1) & (count.max(axis=1) > th.FEWEST_TO_TUNE / 2)
        is_given, rest = np.isfinite(given), (1 - given).clip(0)
        parts = zip((given, rest, rest), (jitter, slow, allowance), strict=True)
        jitter, slow, allowance = (np.where(is_given, *each) for each in parts)
        self.budget = Budget(jitter, slow, allowance, self.budget.was_quiet | quiet)
        return self.budget

    def _shown(
        self, monitors: Records, jitter: Floats, among: Bools, watched: Ints, age: int
    ) -> Floats:
        """Return an upper bound on each group's slow variance, from the means of its members."""
        members, settled = self._total(among), among & (monitors["variance"] < th.PACE)
        # A group in which a fault is growing teaches nothing, since it moves the others' means too.
        restless = np.bincount(self._group[watched], minlength=len(members))[:, None]
        settled &= (restless <= th.RARELY * members)[self._group]
        excess = (monitors["mean"] ** 2 - jitter * monitors["variance"]).clip(None, th.SURE**2)
        novelty = min(age * th.PACE / 2, 1.0)
        self._seen *= 1 - th.PACE * novelty
        self._seen += novelty * np.array([self._total(excess * settled), self._total(settled)])
        terms, freedom = self._seen[1].clip(1e-9), (members - 1).clip(1)
        shown = (self._seen[0] / terms).clip(0) + th.PACE / 2 * np.sqrt(2 / terms)
        shown *= members / special.chdtri(freedom, 1 - th.RARELY)
        return np.where((freedom < 2) | (terms < members / 2), 1.0, shown)

    def _total(self, values: Floats | Bools) -> Floats:
        if len(self._seen[0]) == 1:
            return np.asarray(np.ones((1, len(values))) @ values)
        return np.column_stack([np.bincount(self._group, column) for column in values.T])


def _least(jitter: Floats, error: Floats) -> Floats:
    """Return what a jitter with this relative error surely leaves."""
    return np.asarray((1 - jitter * np.exp(th.SURE * error.clip(0, 10))).clip(0))
