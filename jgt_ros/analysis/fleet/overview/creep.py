"""Whose calibration moves one way from day to day.

The test is Student's on the slope b of a line through a robot's n days, t = b·√Σ(x − x̄)² / s. A few
days say little of their own scatter s₁, so it is moderated by the usual scatter s₀ of that quantity
in the fleet (Smyth's empirical Bayes), but never lowered by it:

    s² = max(s₁², (d₀·s₀² + (n − 2)·s₁²) / (d₀ + n − 2)),  with d₀ + n − 2 degrees of freedom.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jgt_ros.analysis.fleet.overview.histories import History

FEWEST_DAYS = 4
MAD_TO_STD = 1.4826
_BORROWED = 4  # d₀; so few allow for robots that scatter several times as much as others
_ENOUGH_FOR_A_MAD = 10  # days
_SCATTER_OF_A_SIZE = 0.2  # of its logarithm, until days show it; no replay states its doubt
_WILD = 4.0  # stds
_REACH = 10.0  # scatters; chance makes no larger change, even if the scatter is underrated


class Line(NamedTuple):
    """A line through a history, which a wild day does not pull."""

    slope: float
    last: float
    """Its value on the last day."""
    scatter: float
    cautious_slope: float
    """The lesser of `slope` and that of Theil and Sen, or 0 if they differ in sign."""


@dataclass(frozen=True, slots=True)
class Creep:
    """A history that has moved."""

    history: History
    first: float
    last: float
    """The two ends of its line."""
    chance: float
    """That of so steep a line in a sensor that is steady."""


def fit(history: History) -> Line:
    """Fit by least squares, with wild days drawn in toward the median of the pairs' slopes."""
    x, y = history.time - history.time.mean(), history.value
    early, late = np.triu_indices(len(x), 1)
    robust = float(np.median((y[late] - y[early]) / (x[late] - x[early])))
    if len(x) >= _ENOUGH_FOR_A_MAD:
        line = robust * x + np.median(y - robust * x)
        limit = _WILD * max(MAD_TO_STD * float(np.median(np.abs(y - line))), history.std)
        y = line + np.clip(y - line, -limit, limit)
    slope, middle = float(x @ y / (x @ x)), float(y.mean())
    scatter = math.sqrt(np.square(y - middle - slope * x).sum() / (len(x) - 2))
    cautious = min(slope, robust, key=abs) * (slope * robust > 0)
    return Line(slope, middle + slope * float(x[-1]), scatter, cautious)


class Trends:
    """The lines through one quantity's histories."""

    def __init__(self, histories: Sequence[History]) -> None:
        self._lines = [(each, fit(each)) for each in histories if len(each.time) >= FEWEST_DAYS]
        scatters = [line.scatter for _, line in self._lines]
        unseen = _SCATTER_OF_A_SIZE * histories[0].quantity.is_size
        self.scatter = float(np.median(scatters)) if scatters else unseen
        """The usual one from day to day."""

    def robots(self) -> set[str]:
        """Return those that have days enough."""
        return {each.robot for each, _ in self._lines}

    def restless(self) -> int:
        """Count those that scatter so widely that chance alone could make a change that matters."""
        return sum(
            each.quantity.matters(_REACH * max(line.scatter, self.scatter), each.std)
            or each.quantity.matters(line.cautious_slope * float(np.ptp(each.time)), each.std)
            for each, line in self._lines
        )

    def candidates(self) -> Iterator[Creep]:
        """Yield those whose change is large enough to matter, whatever its chance."""
        freedom = sum(len(each.time) - 2 for each, _ in self._lines)
        for history, line in self._lines:
            days, own = float(np.ptp(history.time)), len(history.time) - 2
            if not history.quantity.matters(line.cautious_slope * days, history.std):
                continue
            borrowed = min(_BORROWED, freedom - own)
            pooled = (borrowed * self.scatter**2 + own * line.scatter**2) / (borrowed + own)
            scatter = max(line.scatter, math.sqrt(pooled))
            rise = line.slope * math.sqrt(len(history.time) * history.time.var())
            chance = two_sided(rise, scatter, borrowed + own)
            yield Creep(history, line.last - line.slope * days, line.last, chance)


def two_sided(gap: float, scale: float, freedom: int) -> float:
    """Return the chance that Student's t is as far from 0 as gap / scale."""
    from scipy.special import stdtr

    return 2 * float(stdtr(freedom, -abs(gap) / scale)) if scale else float(not gap)


def beyond_chance(everyone: Sequence[Trends], false_alarms: float) -> list[Creep]:
    """Return the creeps that stand by Bonferroni's rule, the surest first."""
    tests = sum(each.restless() for each in everyone)
    moved = (each for trends in everyone for each in trends.candidates())
    sure = [each for each in moved if each.chance * tests <= false_alarms]
    return sorted(sure, key=lambda each: each.chance)
