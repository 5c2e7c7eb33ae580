"""How each sensor's stated variance splits into jitter, and room for errors that last.

Successive differences of the residuals measure the jitter φ, as a share of the variance. The rest,
1 - φ, may be slow. A mean of n residuals then has the variance φ/n + (1 - φ), which has a floor.

From n samples φ is known to within √(3/n), too coarsely to call one sensor white. So like sensors
pool their samples while their jitters are alike. Within what doubt remains, a large group shows
directly how much slow error its members have.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.detection import thresholds as th
from jgt_ros.core.detection.monitor_table import MonitorTable
from jgt_ros.core.network import Network

_Scalar = TypeVar("_Scalar", bound=np.generic)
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
        self._ones = np.ones((1, len(network)))
        self._seen = np.zeros((2, int(network.group.max()) + 1, network.width))
        """By group: the sum of the squared means beyond their jitter, and its number of terms."""

    def revise(
        self, monitors: MonitorTable, healthy: Bools, watched: Ints, given: Floats | None, age: int
    ) -> Budget:
        """Learn from the `healthy`, `age` cycles on. `given` is the configured jitter, or NaN."""
        count = np.minimum(monitors["count"], 2 * th.LONG_MEMORY) * healthy[:, None]
        # A sensor that has just turned smooth shows it in its scatter first.
        own = np.maximum(np.minimum(monitors["jitter"], th.SURE**2 * monitors["scatter"]), 1e-12)
        heard = count > 0
        members = self._total(heard)
        pooled, samples, odd, mixed = self._pool(own, count, members)

        # The thresholds are for an hour, and this doubt soon fades: one standard error will do.
        error = np.sqrt(3 / samples)
        shown = np.where(mixed, 1.0, self._shown(monitors, pooled, heard & ~odd, watched, age))
        granted = np.minimum(1 - pooled / (1 + error), np.maximum(shown, _least(pooled, error)))
        by_group = *_split(pooled, error), np.maximum(granted, 0)
        jitter, slow, allowance = (each.take(self._group, axis=0) for each in by_group)
        if np.count_nonzero(odd):
            own_jitter, own_error = own[odd].astype(np.float64), np.sqrt(3 / count[odd])
            jitter[odd], slow[odd] = _split(own_jitter, own_error.astype(np.float64))
            # But among many sensors some always look whiter than they are.
            own_most = 1 - np.minimum(own_jitter, 1) / (1 + th.SURE * own_error)
            allowance[odd] = np.maximum(allowance[odd], own_most)
        if not members.all():  # a faulty sensor with no healthy like keeps what it was last granted
            is_kept = ~healthy[:, None] & self._each(members == 0)
            np.copyto(allowance, self.budget.allowance, where=is_kept)

        # In a crowd a few look smooth by chance, and would add nothing to the covariance.
        slow *= self._each(self._total(slow) > th.HARMLESS_SHARE * members)
        loud = (np.maximum(own, monitors["scatter"]) > th.QUIET) & heard
        quiet = ~loud.any(axis=1) & (count > th.FEWEST_TO_TUNE / 2).any(axis=1)
        if given is not None:
            is_given, rest = np.isfinite(given), (1 - given).clip(0)
            parts = zip((given, rest, rest), (jitter, slow, allowance), strict=True)
            jitter, slow, allowance = (np.where(is_given, *each) for each in parts)
        self.budget = Budget(jitter, slow, allowance, self.budget.was_quiet | quiet)
        return self.budget

    def _pool(
        self, own: Floats, count: Floats, members: Floats
    ) -> tuple[Floats, Floats, Bools, Bools]:
        """Return each group's jitter and samples, who is unlike the rest, and which are mixed."""
        odd, root = np.zeros(own.shape, np.bool_), np.cbrt(own, dtype=np.float64)
        for _ in range(2):  # the second time without those that are unlike the rest
            counted = count * ~odd
            samples = np.maximum(self._total(counted), 1e-9)
            pooled = np.maximum(self._total(counted * own) / samples, 1e-12)
            # χ², by Wilson and Hilferty
            unlike = (root * self._each(1 / np.cbrt(pooled)) - 1) ** 2 * (3 * count)
            if not np.count_nonzero(odd := unlike > _UNLIKE):
                break
        mixed = self._total(np.where(odd, 1.0, unlike)) > members + np.sqrt(2 * _UNLIKE * members)
        mixed |= self._total(odd) > th.HARMLESS_SHARE * members + 1
        return pooled, samples, odd | self._each(mixed) & (count > 0), mixed

    def _shown(
        self, monitors: MonitorTable, jitter: Floats, among: Bools, watched: Ints, age: int
    ) -> Floats:
        """Return an upper bound on each group's slow variance, from the means of its members."""
        members, settled = self._total(among), among & (monitors["variance"] < th.PACE)
        # A group in which a fault is growing teaches nothing, since it moves the others' means too.
        restless = np.bincount(self._group[watched], minlength=len(members))[:, None]
        settled &= self._each(restless <= th.RARELY * members)
        excess = np.minimum(
            monitors["mean"] ** 2 - self._each(jitter) * monitors["variance"], th.SURE**2
        )
        novelty = min(age * th.PACE / 2, 1.0)
        self._seen *= 1 - th.PACE * novelty
        self._seen += novelty * np.array([self._total(excess * settled), self._total(settled)])
        terms, freedom = np.maximum(self._seen[1], 1e-9), np.maximum(members - 1, 1)
        shown = np.maximum(self._seen[0] / terms, 0) + th.PACE / 2 * np.sqrt(2 / terms)
        shown *= members / special.chdtri(freedom, 1 - th.RARELY)
        return np.where((freedom < 2) | (terms < members / 2), 1.0, shown)

    def _total(self, values: Floats | Bools) -> Floats:
        """Sum (sensors, width) by group."""
        if self._seen.shape[1] == 1:
            return np.asarray(self._ones.dot(values.astype(np.float64, copy=False)))
        return np.column_stack([np.bincount(self._group, column) for column in values.T])

    def _each(self, by_group: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """Return each sensor's row of (groups, width), or the one row that stands for them all."""
        return by_group if len(by_group) == 1 else by_group.take(self._group, axis=0)


def _split(jitter: Floats, error: Floats) -> tuple[Floats, Floats]:
    """Return a jitter with this relative error if it is known, and the slow part if it is sure."""
    is_unknown = error > math.sqrt(3 / th.FEWEST_FOR_A_PATTERN)
    return np.where(is_unknown, np.nan, jitter), np.where(
        _least(jitter, error) > 0, 1 - jitter, 0.0
    )


def _least(jitter: Floats, error: Floats) -> Floats:
    """Return what a jitter with this relative error surely leaves."""
    return np.asarray(np.maximum(1 - jitter * np.exp(th.SURE * np.minimum(error, 10)), 0))
