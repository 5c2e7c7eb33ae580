"""Which readings can be used at all, and which cycle each belongs to."""

from __future__ import annotations

from itertools import pairwise
from typing import TypeVar

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints, nanoseconds
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.skips import Skips

STAMP_LIMIT = 2**62 - 1
"""Stamps lie within ± this (1824 to 2116), so that no difference of two overflows."""

_Stamp = TypeVar("_Stamp", int, Ints)


def not_finite(rows: Floats) -> Bools:
    """Return which rows hold a NaN or an infinity."""
    return np.asarray(~np.isfinite(rows).all(axis=1))


class Sorter:
    """Puts readings into cycles, and counts those that it has to leave out."""

    def __init__(self, network: Network, skips: Skips) -> None:
        self.network, self.skips = network, skips
        self.period = nanoseconds(network.model.period)
        self._all_have_noise = bool(network.has_noise.all())

    def cycle_of(self, stamp: _Stamp) -> _Stamp:
        """Return k, where (k - 1)·period < stamp ≤ k·period."""
        return (stamp - 1) // self.period + 1

    def skip(self, readings: Readings, which: Bools, reason: str, detail: str = "") -> Readings:
        """Count some of the readings as skipped, and return the others."""
        if not which.any():
            return readings
        self.skips.count_each(reason, self.network.names, readings.sensor[which], detail)
        return readings[~which]

    def usable(self, readings: Readings) -> Readings:
        """Leave out whatever the core must not be given."""
        unfit = self.unfit(readings)
        return readings if unfit is None else readings[~unfit]

    def unfit(self, readings: Readings) -> Bools | None:
        """Count and mark the readings that the core must not be given; None if there are none."""
        faults: dict[str, Bools] = {}
        if not np.isfinite(readings.value).all():
            faults["non_finite"] = not_finite(readings.value)
        if not self._all_have_noise:
            faults["no_noise"] = ~self.network.has_noise[readings.sensor]
            if readings.covariance is not None:
                faults["no_noise"] &= np.isnan(readings.covariance[:, 0, 0])
        faults["stamp_ahead"] = readings.stamp > STAMP_LIMIT
        faults["stamp_behind"] = readings.stamp < -STAMP_LIMIT
        unfit = None
        for reason, which in faults.items():
            if which.any():
                new = which if unfit is None else which & ~unfit
                self.skips.count_each(reason, self.network.names, readings.sensor[new])
                unfit = which if unfit is None else which | unfit
        return unfit

    def split(self, readings: Readings) -> list[tuple[int, Readings]]:
        """Return each cycle that has readings, in order, with its readings in the core's order."""
        if not len(readings):
            return []
        readings, indices, starts = self.arrange(readings)
        bounds = zip(indices.tolist(), pairwise(starts.tolist()), strict=True)
        return [(k, readings[a:b]) for k, (a, b) in bounds]

    def arrange(self, readings: Readings) -> tuple[Readings, Ints, Ints]:
        """Return some readings in that order, the cycles that have any, and where each begins."""
        cycle = self.cycle_of(readings.stamp)
        if (cycle[1:] < cycle[:-1]).any():
            order = cycle.argsort(kind="stable")
            readings, cycle = readings[order], cycle[order]
        is_first = np.concatenate([[True], cycle[1:] != cycle[:-1]])
        slot = (is_first.cumsum() - 1) * len(self.network) + readings.sensor
        readings, slot = self._once_each(readings, slot)
        indices = cycle[is_first]
        return readings, indices, slot.searchsorted(np.arange(len(indices) + 1) * len(self.network))

    def merge(self, parts: list[Readings], most_each: int) -> Readings:
        """Join the readings of one cycle, keeping the earliest `most_each` of every sensor."""
        joined = Readings.join(parts)
        readings, sensor = self._once_each(joined, joined.sensor)
        excess = np.zeros(len(sensor), np.bool_)
        excess[most_each:] = sensor[most_each:] == sensor[:-most_each]
        return self.skip(readings, excess, "overflow")

    def _once_each(self, readings: Readings, slot: Ints) -> tuple[Readings, Ints]:
        """Sort by slot, stamp and value, going only as deep as ties demand, and drop repeats."""
        if (slot[1:] > slot[:-1]).all():
            return readings, slot
        order = slot.argsort(kind="stable")
        ordered, stamp = slot[order], readings.stamp[order]
        same_slot = ordered[1:] == ordered[:-1]
        if not (same_slot & (stamp[1:] <= stamp[:-1])).any():
            return readings[order], ordered
        readings = readings[np.lexsort((*readings.value.T, readings.stamp, slot))]
        repeat = np.zeros(len(slot), np.bool_)
        repeat[1:] = (
            same_slot
            & (readings.stamp[1:] == readings.stamp[:-1])
            & (readings.value[1:] == readings.value[:-1]).all(axis=1)
        )
        return self.skip(readings, repeat, "duplicate"), ordered[~repeat]
