"""A rate of turn that is another sensor's, seconds later.

The filters carry a late rate on by its slope, which holds for well under a second.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.budgets import LATE, TURN_SCALE
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.models.planar import VYAW

_LAGS = np.linspace(-6.0, 6.0, 241)  # s
_KEPT, _LEAST = 32 * SECOND, 8.0  # and seconds that must be compared
_PACE = SECOND // 12
_UNEXPLAINED, _BETTER = 0.1, 0.25  # of the variance, and of what any gain and offset leave


class Delays:
    """Keeps the recent rates of turn, and slides one along the others."""

    def __init__(self, anatomy: Anatomy, feed: Feed) -> None:
        self._feed, self._turns = feed, (anatomy.state == VYAW).nonzero()[0].tolist()
        self._sensors: list[int] = anatomy.sensor[self._turns].tolist()
        self._rows: deque[tuple[int, list[float]]] = deque()
        self._found: dict[int, tuple[int, float | None]] = {}
        """By sensor: when it was last looked at, and its delay then."""

    def note(self, now: int) -> None:
        """Take the latest rates."""
        if len(self._turns) > 1 and not (self._rows and now - self._rows[-1][0] < _PACE):
            self._rows.append((now, [self._feed.signals[each].level for each in self._turns]))
            while now - self._rows[0][0] > _KEPT:
                self._rows.popleft()

    def of(self, sensor: int, since: int, now: int) -> float | None:
        """Return by how many seconds a sensor's stamps have been late, if that explains it."""
        if sensor not in self._sensors or not self._rows:
            return None
        if now - self._found.get(sensor, (LONG_AGO, None))[0] >= SECOND:
            self._found[sensor] = now, self._slide(self._sensors.index(sensor), since, now)
        return self._found[sensor][1]

    def _slide(self, column: int, since: int, now: int) -> float | None:
        time = np.array([stamp - now for stamp, _ in self._rows]) / SECOND
        rates = np.array([row for _, row in self._rows]).T
        first = max((since - now) / SECOND, time[0] + _LAGS[-1])
        compared = (time >= first) & (time <= _LAGS[0])
        if not compared.any() or np.ptp(time[compared]) < _LEAST:
            return None
        own = rates[column, compared] - rates[column, compared].mean()
        for other in np.delete(rates, column, axis=0):
            slid = np.interp(time[compared] - _LAGS[:, None], time, other)
            slid -= slid.mean(axis=1, keepdims=True)
            shared = slid @ own
            gain = shared / np.maximum(np.square(slid).sum(axis=1), 1e-12)
            left = 1 - gain * shared / max(own @ own, 1e-12)
            best = int(np.where(abs(gain - 1) < TURN_SCALE.limit, left, np.inf).argmin())
            is_inside = 0 < best < len(_LAGS) - 1 and abs(_LAGS[best]) > LATE
            if is_inside and left[best] < min(_UNEXPLAINED, _BETTER * left[len(_LAGS) // 2]):
                return float(_LAGS[best])
        return None
