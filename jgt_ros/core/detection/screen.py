"""Disjoint pools, then the members of failed pools singly: Dorfman's scheme with χ² tests."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.filtering.consensus import agreeing
from jgt_ros.core.filtering.kalman import LIMITS, WELL_SCALED, Comparison, Fit, Innovations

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
_RATE_STEPS = 100  # of the fault rate's root: fine enough to plan by, and coarse enough to cache
_NO_TURNS = np.empty(0)
_SETTINGS = np.append(LIMITS, [WELL_SCALED, _WEAK_REFERENCE])  # `ScreenSettings` in src/screen.h


@dataclass(slots=True)
class Screening:
    """The fit of the readings that passed, and every reading held against it."""

    fit: Fit
    comparison: Comparison
    tests: int
    candidates: int
    refusals: Ints
    """The candidates that failed, in no order."""

    @classmethod
    def of(cls, fit: Fit, comparison: Comparison, tests: int, eligible: Bools) -> Screening:
        """Count the candidates, and find those that the fit has left out."""
        refusals = (eligible > fit.used).nonzero()[0]
        return cls(fit, comparison, tests, int(np.count_nonzero(eligible)), refusals)


class _Design(NamedTuple):
    """The size of the pools, and by degrees of freedom the gates of pools and of single tests."""

    size: int
    pool_gates: Floats
    gates: Floats


class Screen:
    """Finds the outliers of a cycle, with pools as large as the observed fault rate allows."""

    def __init__(self, level: float, rng: np.random.Generator) -> None:
        self._level, self._rng = level, rng
        self.fault_rate = _FIRST_FAULT_RATE

    def screen(self, innovations: Innovations, eligible: Bools, count: int) -> Screening:
        """Test the `count` readings that are eligible, and fuse those that pass."""
        width = innovations.rows.shape[1]
        step, typical = _RATE_STEPS, 1  # as if all were faulty, which calls for no pools
        if count >= _FEWEST_TO_POOL:
            step = round(abs(self.fault_rate) ** 0.5 * _RATE_STEPS)
            if width > 1:
                typical = max(round(int(innovations.noise.dof.sum()) / len(eligible)), 1)
        design = _design(step, self._level, typical, width)
        turns = self._rng.random(design.size) if design.size > 1 else _NO_TURNS
        found = _sift_compiled(innovations, eligible, count, design, turns)
        screening, is_weak = found or _sift(innovations, eligible, design, turns)
        if design.size > 1:
            screening.tests += -(-count // design.size)
        return self._cross_examine(innovations, eligible, screening) if is_weak else screening

    def _cross_examine(
        self, innovations: Innovations, eligible: Bools, screening: Screening
    ) -> Screening:
        """Test each reading against all the others: among few, drop the worst until all agree."""
        gate = chi2.upper(self._level, innovations.noise.dof)
        candidates = eligible.nonzero()[0]
        fit, comparison, tests = screening.fit, screening.comparison, screening.tests
        if len(candidates) >= _FEWEST_TO_POOL:
            misfits = np.count_nonzero(fit.used & (comparison.statistic > gate))
            if misfits <= 3 * self._level * len(candidates):
                return screening
            fit = innovations.fit(agreeing(innovations, candidates, self._rng))
            return Screening.of(fit, innovations.compare(fit), tests + len(candidates), eligible)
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
        return Screening.of(fit, comparison, tests, eligible)

    def learn(self, candidates: int, refused: int) -> None:
        """Follow the share of readings that are refused."""
        if candidates:
            observed = refused / candidates
            surge = refused > 3 * candidates * self.fault_rate + 10
            pace = 0.5 if surge else candidates / (candidates + _MEMORY)
            self.fault_rate += pace * (observed - self.fault_rate)


def _sift(
    innovations: Innovations, eligible: Bools, design: _Design, turns: Floats
) -> tuple[Screening, bool]:
    """Test by pools and then singly. Counts the single tests, and says if the reference is weak."""
    doubtful = candidates = eligible.nonzero()[0]
    if len(turns):
        doubtful = innovations.in_failed_pools(candidates, turns, design.pool_gates)
    used = eligible.copy()
    used[doubtful] = False
    fit = innovations.fit(used)
    # Against a weak prediction, a pool of like liars passes as easily as an honest one.
    information = min(map(abs, fit.root.diagonal().tolist())) ** -2
    is_weak = information > 1 + _WEAK_REFERENCE * len(candidates)
    if len(doubtful):
        singles = innovations.compare(fit, doubtful)
        used[doubtful] = singles.statistic < design.gates.take(innovations.noise.dof.take(doubtful))
        fit = innovations.fit(used)
        is_weak = is_weak or bool(np.count_nonzero(singles.spread > 1 + _WEAK_REFERENCE))
    return Screening.of(fit, innovations.compare(fit), len(doubtful), eligible), is_weak


def _sift_compiled(
    innovations: Innovations, eligible: Bools, candidates: int, design: _Design, turns: Floats
) -> tuple[Screening, bool] | None:
    """Do the same in one kernel; or return None if there is none, or the rows are ill scaled."""
    if not innovations.kernels:
        return None
    count, size, shape = (
        len(eligible),
        innovations.rows.shape[2] - 1,
        innovations.noise.weight.shape,
    )
    fit = Fit(np.empty(size), np.empty((size, size)), np.empty(count, np.bool_))
    comparison = Comparison(np.empty(shape), np.empty(shape), np.empty(count))
    refusals = np.empty(count, np.int64)
    found = innovations.kernels.screen(
        _SETTINGS,
        innovations.rows,
        innovations.noise.dof,
        eligible,
        turns,
        design.pool_gates,
        design.gates,
        fit.used,
        refusals,
        fit.mean,
        fit.root,
        comparison.residual,
        comparison.spread,
        comparison.statistic,
    )
    if found is None:
        return None
    tests, refused, is_weak = found
    return Screening(fit, comparison, tests, candidates, refusals[:refused]), is_weak


@lru_cache(maxsize=1024)
def _design(step: int, level: float, dof: int, width: int) -> _Design:
    size, single_level = plan(step**2 / _RATE_STEPS**2, level, dof)
    pool_gates = chi2.table(_pool_level(level), size * width + 1)
    return _Design(size, pool_gates, chi2.table(single_level, width + 1))


def _pool_level(level: float) -> float:
    return min(max(_POOL_LEVEL, 10 * level), 0.5)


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
    tail, by_chance = _failures_by_chance(size, level, dof)
    pool_fails = 1 - (1 - fault_rate) ** (size - 1) * (1 - by_chance)
    false_alarms = np.cumsum(pool_fails * np.diff(tail, prepend=0.0))
    return size, float(np.interp(level, false_alarms, tail))


@lru_cache(maxsize=256)
def _failures_by_chance(size: int, level: float, dof: int) -> tuple[Floats, Floats]:
    """Return tail probabilities of a reading, and how often good neighbours then fail its pool."""
    tail, statistic = _tail(level, dof)
    room = special.chdtri(size * dof, _pool_level(level)) - statistic
    return tail, special.chdtrc((size - 1) * dof, room.clip(0))


@lru_cache(maxsize=64)
def _tail(level: float, dof: int) -> tuple[Floats, Floats]:
    tail = np.geomspace(level * 1e-3, min(level * 100, 1.0), 400)
    return tail, special.chdtri(dof, tail)
