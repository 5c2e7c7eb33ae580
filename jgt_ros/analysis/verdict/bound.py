"""How wide the position bound was over a run, and whether it held."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run import Trace
from jgt_ros.analysis.verdict.truth import Truth
from jgt_ros.core.arrays import Floats, Records
from jgt_ros.wording import rounded
from jgt_ros.wording import verdict as words

_BINS_PER_OCTAVE = 512  # a median to 0.1%, in memory that does not grow with the run
_LEAST = 1e-12


@dataclass(frozen=True, slots=True)
class Bound:
    """In metres, over the cycles at which the state was known."""

    median: float
    worst: float
    limit: float | None
    over_limit: float | None
    """The share of cycles."""
    compared: int
    """The cycles that a reference covers."""
    held: float | None
    """The share of those in which the error was within the bound."""

    @property
    def sentence(self) -> str:
        """What needs no reference."""
        return words.bound_width(self.median, self.worst, self.limit, self.over_limit)

    @property
    def score(self) -> list[str]:
        """What a reference adds."""
        return [] if self.held is None else [words.bound_held(self.held, self.compared)]


def horizontal_error(cycles: Records, truth: Truth | None, axes: list[int]) -> Floats:
    """Return each cycle's distance from the reference; NaN where that lacks an axis."""
    if truth is None:
        return np.full(len(cycles), np.nan)
    apart = (cycles["state"] - truth.at(cycles["end"]))[:, axes]
    return np.asarray(np.hypot.reduce(np.abs(apart), axis=1))


def assess_bound(trace: Trace, truth: Truth | None, limit: float | None) -> Bound | None:
    """Sum up the bound; None if the model has no position."""
    if not trace.horizontal:
        return None
    bins: Counter[int] = Counter()
    worst, over, compared, held = 0.0, 0, 0, 0
    for cycles in trace.estimates():
        bound, error = cycles["bound"], horizontal_error(cycles, truth, trace.horizontal)
        bins.update(np.rint(np.log2(bound.clip(_LEAST)) * _BINS_PER_OCTAVE).astype(int).tolist())
        worst = max(worst, float(bound.max()))
        over += int(np.count_nonzero(bound > (limit or np.inf)))
        compared += int(np.count_nonzero(~np.isnan(error)))
        held += int(np.count_nonzero(error <= bound))
    steps, counts = np.array(sorted(bins.items())).T
    middle = int(steps[counts.cumsum().searchsorted(bins.total() / 2)])
    return Bound(
        median=min(rounded(2 ** (middle / _BINS_PER_OCTAVE), 4), worst),
        worst=worst,
        limit=limit,
        over_limit=None if limit is None else over / bins.total(),
        compared=compared,
        held=held / compared if compared else None,
    )
