"""The refused readings that no budget explains: who has too many, and how they come."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from jgt_ros.analysis.run import Tally
from jgt_ros.analysis.run.trace import GROSS, Trace
from jgt_ros.core.arrays import Bools, Floats, Ints, Records
from jgt_ros.core.options import Options

SIGNIFICANCE = 1e-4
"""The chance that a clean run, of any size, has a sensor listed for its share of outliers."""
_LEAST_OUTLIERS = 3
_SCATTER_MARGIN = 2  # over millions of readings, the least excess would be significant
_CROWD = 20  # so many sensors show what share of outliers is usual
_ROUNDS = 5
_PAUSE = 8  # of a sensor's mean intervals without a gross error, which end a spell of them


@dataclass(frozen=True, slots=True)
class GrossErrors:
    """By sensor: its refused readings that were more than `GROSS` standard deviations off."""

    count: Ints
    spells: Ints
    """How many runs they came in."""
    seconds: Floats
    """The length of those runs together."""

    @classmethod
    def of(cls, tally: Tally, trace: Trace) -> GrossErrors:
        """Go through a run, now that it is known which stds were understated."""
        size = len(tally.readings)
        interval = tally.clock.length / tally.readings.clip(1)
        found = cls(np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size))
        latest = np.full(size, -np.inf)
        for chunk in trace.gross:
            records = chunk[_still_gross(chunk, tally.sizes.widest)]
            records = records[np.lexsort((records["time"], records["sensor"]))]
            sensor, time = records["sensor"], records["time"]
            is_first = np.diff(sensor, prepend=-1) != 0
            gap = time - np.where(is_first, latest[sensor], np.roll(time, 1))
            latest[sensor] = time
            begins = gap > _PAUSE * interval[sensor]
            np.add.at(found.count, sensor, 1)
            np.add.at(found.spells, sensor[begins], 1)
            np.add.at(found.seconds, sensor, np.where(begins, interval[sensor], gap))
        return found


def _still_gross(records: Records, widest: Floats) -> Bools:
    """Discount what was refused only because a std had not been widened yet."""
    residual, std, stated, budget = (
        records[key].astype(float) for key in ("residual", "std", "stated", "budget")
    )
    lacking = ((stated * widest[records["sensor"]]) ** 2 - budget**2).clip(0)
    return np.asarray((residual**2 > GROSS**2 * (std**2 + lacking)).any(axis=1))


def chance_of_refusal(options: Options) -> float:
    """Return the level at which a method tests readings."""
    return options.false_alarm_rate if options.method == "adaptive" else options.paper.significance


class OutlierTest:
    """Holds counts of refusals against the binomial distribution.

    That takes them to be independent, but a healthy sensor whose slow error nears the gate has
    many in a row. So refusals that are not gross count only up to what chance would give.
    """

    def __init__(self, tally: Tally, options: Options, gross: Ints) -> None:
        self._readings, self._chance = tally.readings, chance_of_refusal(options)
        self._is_decoded = options.method == "paper"  # which blames by pools, and not by size
        self._gross = tally.refused if self._is_decoded else np.minimum(gross, tally.refused)
        self._mild = tally.refused - self._gross

    def frequent(self, among: Bools) -> tuple[Bools, float]:
        """Return who has more outliers than is usual, and the usual share.

        That is the share which chance explains. But where a whole crowd of sensors is hit alike,
        its unluckiest members are no worse than the rest, so they are held against the crowd. So is
        any sensor under the paper's decoder, which blames good readings at no stated rate.
        """
        against_others = among.sum() >= _CROWD or self._is_decoded
        counted = self._gross + np.minimum(self._mild, np.ceil(self._chance * self._readings))
        frequent, usual = np.zeros_like(among), self._chance
        for _ in range(_ROUNDS if against_others else 1):
            others = among & ~frequent
            share = float(counted[others].sum() / max(self._readings[others].sum(), 1))
            usual = max(self._chance, share * against_others)
            frequent = _beyond_chance(counted, self._readings, usual, len(among))
            frequent &= among & (self._gross >= _LEAST_OUTLIERS)
        return frequent, usual

    def are_scattered(self, among: Bools) -> bool:
        """Return whether some sensors together have far more outliers than chance explains."""
        readings, gross, mild = (
            each[among].sum(keepdims=True) for each in (self._readings, self._gross, self._mild)
        )
        counted = gross + np.minimum(mild, np.ceil(self._chance * readings))
        tolerated = min(_SCATTER_MARGIN * self._chance, 1.0)
        return bool(
            gross[0] >= _LEAST_OUTLIERS and _beyond_chance(counted, readings, tolerated, 1)[0]
        )

    def are_mostly_mild(self, among: Bools) -> bool:
        """Return whether some sensors have far more refusals than chance gives, but few gross."""
        mild = self._mild[among].sum(keepdims=True)
        tolerated = min(_SCATTER_MARGIN * self._chance, 1.0)
        many = _beyond_chance(mild, self._readings[among].sum(keepdims=True), tolerated, 1)[0]
        return bool(many and mild[0] > self._gross[among].sum())


def _beyond_chance(
    refused: Ints | Floats, readings: Ints, chance: float, comparisons: int
) -> Bools:
    """Test counts against the binomial's upper tail, with Bonferroni's correction."""
    many = refused > chance * readings
    count = refused[many]
    tail = special.betainc(count, (readings[many] - count).clip(0) + 1, chance)
    many[many] = tail < SIGNIFICANCE / comparisons
    return many
