"""What some sensors read at one moment, though they report in turns."""

from __future__ import annotations

from jgt_ros.core.arrays import Floats, Ints, nanoseconds
from jgt_ros.core.filtering.belief import Cycle
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.network import Network


class Snapshot:
    """Interpolates between each sensor's readings before and after that moment.

    The estimate's velocity would bridge the gap sooner, but only as well as the estimate is right.
    """

    def __init__(
        self, network: Network, recent: RecentReadings, sensors: Ints, moment: int, state: Floats
    ) -> None:
        self._network, self._recent, self._moment = network, recent, moment
        self._readings = recent.readings(sensors)
        self._awaited = self._readings.stamp <= moment - nanoseconds(network.model.period)
        self.state = state
        """The estimate at that moment."""

    def complete(self, now: int) -> Cycle | None:
        """Return the readings once every sensor has reported again, or is overdue."""
        before, recent = self._readings, self._recent
        if self._awaited.any():
            after = recent.readings(before.sensor)
            new = self._awaited & (after.stamp > self._moment)
            share = (self._moment - before.stamp[new]) / (after.stamp - before.stamp)[new]
            before.value[new] += share[:, None] * (after.value - before.value)[new]
            before.stamp[new], self._awaited[new] = self._moment, False
            if (self._awaited & recent.current(now)[before.sensor]).any():
                return None
        ready = before[~self._awaited]
        return Cycle.of(self._network, self._moment, ready).corrected(recent.correction)
