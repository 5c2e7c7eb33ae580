"""Receive times on the stamps' clock, for readings that have no stamp of their own."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Ints
from jgt_ros.core.readings import Readings

_SAME_CLOCK = 2 * SECOND
_SAME_OTHER_CLOCK = 60 * SECOND


class ReceiveClock:
    """A bag of a simulation is logged on wall time; its headerless messages follow the rest."""

    def __init__(self, sensors: int, latency: Ints | None = None) -> None:
        self._latency = latency
        self.offset: int | None = None
        """The stamps' clock less the receiver's, if known. Else the stamped readings show it."""
        self.agrees = np.zeros(sensors, np.bool_)
        """Which sensors stamp by the receiver's clock."""
        self._skew = np.zeros(sensors, np.int64)
        self._heard = np.zeros(sensors, np.bool_)
        self._latest = 0

    def convert(self, readings: Readings, received: Ints, unstamped: Bools) -> None:
        """Move the stamps of the `unstamped` among readings in the order received."""
        if self.offset is not None:
            if self.offset:
                readings.stamp[unstamped] += self.offset
            return
        rows = np.flatnonzero(~unstamped & (readings.stamp != 0))
        sensor, skew = readings.sensor[rows], readings.stamp[rows] - received[rows]
        if self._latency is not None:
            # It stands for a wrong clock if it brings the stamps nearer; else the clock is right.
            mended = skew - self._latency[sensor]
            skew = np.where(np.abs(mended) < np.abs(skew), mended, skew)
        self._skew[sensor], self._heard[sensor] = skew, True
        self.agrees[sensor] = np.abs(skew) < _SAME_CLOCK
        if 2 * np.count_nonzero(self.agrees) >= np.count_nonzero(self._heard):
            return
        skews = np.sort(self._skew[self._heard])
        usual = np.abs(self._skew[sensor] - skews[(len(skews) - 1) // 2]) < _SAME_OTHER_CLOCK
        if usual.any():
            # A simulation does not keep pace with the wall, so each takes its neighbour's skew.
            neighbour = (rows[usual].searchsorted(np.flatnonzero(unstamped)) - 1).clip(0)
            readings.stamp[unstamped] += skew[usual][neighbour]
            self._latest = int(skew[usual][-1])
        else:
            readings.stamp[unstamped] += self._latest
