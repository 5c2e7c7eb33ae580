"""Which unit stands out from the same sensor on the other robots.

Healthy units differ too, so the yardstick is their own spread. The test is Rosner's generalised
extreme Studentised deviate: the unit furthest from the median is set aside, then the next, up to a
third of them. Each is held against the m that remain, by t = (x − mean) / (s·√(1 + 1/m)). The last
that is beyond chance takes those before it along, so that bad units cannot hide one another.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.fleet.overview.creep import two_sided
from jgt_ros.analysis.fleet.overview.histories import History, Quantity

FEWEST_ROBOTS = 4
RECENT = 7
"""A unit's level is the median of so many of its latest days."""


@dataclass(frozen=True, slots=True)
class OddUnit:
    """One robot's sensor that is unlike the others'."""

    history: History
    level: float
    peers: Peers
    chance: float
    """That of any of so many healthy units being so far out."""


class Peers:
    """One quantity on all robots. `scatter` is its usual one from day to day."""

    def __init__(self, histories: Sequence[History], scatter: float) -> None:
        self.histories = histories
        self.quantity: Quantity = histories[0].quantity
        self.levels = np.array([np.median(each.value[-RECENT:]) for each in histories])
        self.median = float(np.median(self.levels))
        self._matters = [
            self.quantity.matters(
                level - self.median, max(each.std, scatter / math.sqrt(len(each.time[-RECENT:])))
            )
            for each, level in zip(histories, self.levels.tolist(), strict=True)
        ]

    @property
    def is_candidate(self) -> bool:
        """Whether there are robots enough, and one is so far out that it would matter."""
        return len(self.levels) >= FEWEST_ROBOTS and any(self._matters)

    def odd_units(self, false_alarms: float) -> list[OddUnit]:
        """Test. The k-th step has a share of `false_alarms` that falls as 1/k²."""
        order = np.argsort(-np.abs(self.levels - self.median), kind="stable").tolist()
        shares = 1 / np.arange(1, (len(order) - 1) // 3 + 1) ** 2
        chances: list[float] = []
        for step, share in enumerate(shares / shares.sum(), 1):
            rest = self.levels[order[step:]]
            gap = float(self.levels[order[step - 1]] - rest.mean())
            scale = float(rest.std(ddof=1)) * math.sqrt(1 + 1 / len(rest))
            chance = (len(rest) + 1) * two_sided(gap, scale, len(rest) - 1)
            if chance <= share * false_alarms:
                chances += [chance] * (step - len(chances))
        return [
            OddUnit(self.histories[unit], float(self.levels[unit]), self, chance)
            for unit, chance in zip(order, chances, strict=False)
            if self._matters[unit]
        ]


def beyond_chance(everyone: Sequence[Peers], false_alarms: float) -> list[OddUnit]:
    """Test each quantity in which some unit is far out, by Bonferroni's rule; the surest first."""
    candidates = [each for each in everyone if each.is_candidate]
    odd = [unit for each in candidates for unit in each.odd_units(false_alarms / len(candidates))]
    return sorted(odd, key=lambda each: each.chance)
