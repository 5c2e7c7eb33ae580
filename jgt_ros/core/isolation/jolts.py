"""A speed that changes far faster than this robot's ever has, as when wheels lose their grip.

The filters take their agility from the readings, so they would follow that for nothing.
"""

from __future__ import annotations

from collections import deque

from jgt_ros.core.arrays import LONG_AGO, SECOND, nanoseconds
from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.anatomy import Anatomy, Role
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.watches import HORIZON
from jgt_ros.core.models.planar import VX

_SPAN = nanoseconds(budgets.MOMENT)
_UNHEARD_OF = 1.5  # times the largest change so far
_UNDONE = 0.5  # of a jolt, which one back must amount to
_LEARNING, _MOVING = 10 * SECOND, 0.1  # under way, and m/s


class Jolts:
    """Follows a robot's only speed, if positions check it. Several would check one another."""

    def __init__(self, anatomy: Anatomy, feed: Feed) -> None:
        self._feed, self._sensor = feed, 0
        speeds = (anatomy.state == VX).nonzero()[0].tolist()
        self.component: int | None = None
        if len(speeds) == 1 and anatomy.having(Role.POSITION, besides=anatomy.sensor[speeds[0]]):
            self.component, self._sensor = speeds[0], anatomy.sensor.item(speeds[0])
        self._levels: deque[tuple[int, float]] = deque()
        self._pending: deque[tuple[int, float]] = deque()
        """What the last second would teach, unless it proves to be the start of a jolt."""
        self._usual = self._disputed = 0.0
        self._size = 0.0
        """Of the latest, until it is undone."""
        self._driven = 0
        self.at = LONG_AGO
        """When the latest began."""

    def is_recent(self, now: int) -> bool:
        """Return whether the fixes may yet show that the latest was no motion."""
        return now - self.at < HORIZON

    def note(self, now: int, *, is_believed: bool) -> bool:
        """Look at the speed after a cycle's readings. Returns whether it has just jolted back."""
        level, change = self._change(now)
        is_recent = self.is_recent(now)
        self._disputed *= is_believed
        if not is_recent:  # and the speed was never blamed, so the robot can do that
            self._usual, self._disputed = max(self._usual, self._disputed), 0.0
        while self._pending and now - self._pending[0][0] > SECOND:
            self._usual = max(self._usual, self._pending.popleft()[1])
        if self._driven < _LEARNING or abs(change) <= _UNHEARD_OF * self._usual:
            if is_believed and not is_recent:
                # A change that would be no fault as an error is no jolt either.
                least = budgets.WHEEL_SCALE.limit * abs(level) / _UNHEARD_OF
                self._pending.append((now, max(abs(change), least)))
            return False
        self._pending.clear()
        self._disputed = max(self._disputed, abs(change))
        if is_believed and not is_recent:
            self.at, self._size = now, change
        elif is_recent and self._size:
            if change / self._size < -_UNDONE:
                self._size = 0.0
                return True
            self._size *= max(change / self._size, 1.0)
        return False

    def _change(self, now: int) -> tuple[float, float]:
        """Return the speed, and how much it has changed in a moment."""
        levels = self._levels
        if self.component is None or not self._feed.is_current(self._sensor, now):
            levels.clear()
            return 0.0, 0.0
        if levels and abs(levels[-1][1]) > _MOVING:
            self._driven += now - levels[-1][0]
        while len(levels) > 1 and now - levels[1][0] >= _SPAN:
            levels.popleft()
        levels.append((now, level := float(self._feed.signals[self.component].level)))
        return level, (level - levels[0][1]) * _SPAN / max(now - levels[0][0], _SPAN)
