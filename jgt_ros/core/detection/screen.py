"""Disjoint pools, then the members of failed pools singly: Dorfman's scheme with χ² tests."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Ints
from jgt_ros.core.filtering.consensus import agreeing
from jgt_ros.core.filtering.kalman import Comparison, Fit, Innovations

# A pool hides a small fault in the noise of its other members. At these two values that costs
# under a tenth more misses than testing every reading.
_LARGEST_POOL = 12
_POOL_LEVEL = 0.026
_FEWEST_TO_POOL = 30
_FIRST_FAULT_RATE = 0.01
_MEMORY = 3000  # readings
# Against a reference as uncertain as this, in variances of a reading, bad readings can slip in.
_WEAK_REFERENCE = 0.1
_MOST_ROUNDS = 30


@dataclass(slots=True)
class Screening:
    """The fit of the readings that passed, and every reading held against it."""

    fit: Fit
    comparison: Comparison
    tests: int


class Screen:
    """Finds the outliers of a cycle, with pools as large as the observed fault rate allows."""

    def __init__(self, level: float, rng: np.random.Generator) -> None:
        self._level, self._rng = level, rng
        self._pool_level = _pool_level(level)
        self.fault_rate = _FIRST_FAULT_RATE

    def screen(self, innovations: Innovations, candidates: Ints) -> Screening:
        """Test the candidates, and fuse those that pass."""
        count, dof = len(candidates), innovations.noise.dof
        used = np.zeros(len(dof), np.bool_)
        size, level, doubtful, tests = 1, self._level, candidates, 0
        if count >= _FEWEST_TO_POOL:
            typical = 1 if innovations.rows.shape[1] == 1 else max(round(float(dof.mean())), 1)
            size, level = plan(_coarse(self.fault_rate), self._level, typical)
        if size > 1:
            gates = chi2.table(self._pool_level, size * innovations.rows.shape[1] + 1)
            doubtful = innovations.in_failed_pools(candidates, self._rng.random(size), gates)
            tests = -(-count // size)
            used[candidates] = True
            used[doubtful] = False
        fit = innovations.fit(used)
        # Against a weak prediction, a pool of like liars passes as easily as an honest one.
        weak = min(map(abs, fit.root.diagonal().tolist())) ** -2 > 1 + _WEAK_REFERENCE * count
        if len(doubtful):
            singles = innovations.compare(fit, doubtful)
            gate = chi2.table(level, innovations.rows.shape[1] + 1).take(dof.take(doubtful))
            used[doubtful] = singles.statistic < gate
            fit = innovations.fit(used)
            weak = weak or bool(np.count_nonzero(singles.spread > 1 + _WEAK_REFERENCE))
        screening = Screening(fit, innovations.compare(fit), tests + len(doubtful))
        return self._cross_examine(innovations, candidates, screening) if weak else screening

    def _cross_examine(
        self, innovations: Innovations, candidates: Ints, screening: Screening
    ) -> Screening:
        """Test each reading against all the others: among few, drop the worst until all agree."""
        gate = chi2.upper(self._level, innovations.noise.dof)
        eligible = np.zeros(len(innovations), np.bool_)
        eligible[candidates] = True
        fit, comparison, tests = screening.fit, screening.comparison, screening.tests
        if len(candidates) >= _FEWEST_TO_POOL:
            misfits = np.count_nonzero(fit.used & (comparison.statistic > gate))
            if misfits <= 3 * self._level * len(candidates):
                return screening
            fit = innovations.fit(agreeing(innovations, candidates, self._rng))
            return Screening(fit, innovations.compare(fit), tests + len(candidates))
        has_readmitted = False
        for _ in range(_MOST_ROUNDS):
            used, ratio = fit.used.copy(), comparison.statistic / gate
            tests += len(candidates) if len(candidates) > 1 else 0
            worst = (ratio * used).argmax()
            if used[worst] and ratio[worst] >= 1:
                used[worst] = False
            elif not has_readmitted and (cleared := eligible & ~used & (ratio < 1)).any():
                used, has_readmitted = used | cleared, True
            else:
                break
            fit = innovations.fit(used)
            comparison = innovations.compare(fit)
        return Screening(fit, comparison, tests)

    def learn(self, candidates: int, refused: int) -> None:
        """Follow the share of readings that are refused."""
        if candidates:
            observed = refused / candidates
            surge = refused > 3 * candidates * self.fault_rate + 10
            pace = 0.5 if surge else candidates / (candidates + _MEMORY)
            self.fault_rate += pace * (observed - self.fault_rate)


def _coarse(rate: float) -> float:
    """Round to a grid that is fine enough to plan by, and coarse enough to cache."""
    return round(math.sqrt(abs(rate)) * 100) ** 2 / 1e4


def _pool_level(level: float) -> float:
    return min(max(_POOL_LEVEL, 10 * level), 0.5)


@lru_cache(maxsize=1024)
def plan(fault_rate: float, level: float, dof: int) -> tuple[int, float]:
    """Return the pool size with the fewest tests, and the level for the single tests after it.

    Pools of m at level β take 1/m + 1 - (1 - β)(1 - q)ᵐ tests per reading. A good reading is
    refused if it fails singly, at level a, and its pool failed: because a neighbour is faulty, with
    probability φ = 1 - (1 - q)ᵐ⁻¹, or by chance. With x(p) the χ² value of tail probability p,

        false alarms = ∫₀ᵃ φ + (1 - φ) · P(χ²_neighbours > pool gate - x(p)) dp

    which is solved for a.
    """
    sizes = np.arange(2, _LARGEST_POOL + 1)
    tests = 1 / sizes + 1 - (1 - _pool_level(level)) * (1 - fault_rate) ** sizes
    if tests.min() > 0.9:
        return 1, level
    size = int(sizes[tests.argmin()])
    tail = np.geomspace(level * 1e-3, min(level * 100, 1.0), 400)
    room = special.chdtri(size * dof, _pool_level(level)) - special.chdtri(dof, tail)
    by_chance = special.chdtrc((size - 1) * dof, room.clip(0))
    pool_fails = 1 - (1 - fault_rate) ** (size - 1) * (1 - by_chance)
    false_alarms = np.cumsum(pool_fails * np.diff(tail, prepend=0.0))
    return size, float(np.interp(level, false_alarms, tail))
