"""A speed that changes far faster than this robot's ever has, as when wheels lose their grip.

The filters take their agility from the readings, so they would follow that for nothing.
"""

from __future__ import annotations

import math
from ctypes import Structure
from typing import cast

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, nanoseconds
from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.anatomy import Anatomy, Role
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.signals import fields
from jgt_ros.core.isolation.watches import HORIZON
from jgt_ros.core.models.planar import VX

_SPAN = nanoseconds(budgets.MOMENT)
_UNHEARD_OF = 1.5  # times the largest change so far
_UNDONE = 0.5  # of a jolt, which one back must amount to
_LEARNING, _MOVING = 10 * SECOND, 0.1  # under way, and m/s
_LOOK = np.dtype(
    [
        ("at", "i8"),
        ("level", "f8"),
        ("lesson", "f8"),  # what it would teach, unless it proves to be the start of a jolt
    ]
)


class Habit(Structure):
    """How fast the speed has changed so far. `src/skim.h` goes on with it while there is no jolt.

    Of the `count` looks, those from `in_span` on show the change, and those from `pending` on have
    yet to teach. `at` is when the latest jolt began, and `size` its size until it is undone.
    """

    _fields_ = fields(
        "component sensor count in_span pending driven at span horizon learning",
        "usual disputed size unheard_of moving limit",
    )
    usual: float
    disputed: float


class Jolts:
    """Follows a robot's only speed, if positions check it. Several would check one another."""

    def __init__(self, anatomy: Anatomy, feed: Feed) -> None:
        self._feed = feed
        self.habit = habit = Habit(-1, at=LONG_AGO, span=_SPAN, horizon=HORIZON, learning=_LEARNING)
        habit.unheard_of, habit.moving = _UNHEARD_OF, _MOVING
        habit.limit = budgets.WHEEL_SCALE.limit
        speeds = (anatomy.state == VX).nonzero()[0].tolist()
        self.component: int | None = None
        if len(speeds) == 1 and anatomy.having(Role.POSITION, besides=anatomy.sensor[speeds[0]]):
            self.component = habit.component = speeds[0]
            habit.sensor = anatomy.sensor.item(speeds[0])
        self.looks = np.zeros(math.ceil(1 / anatomy.network.model.period) + 3, _LOOK)
        """A ring that holds over a second."""

    def is_recent(self, now: int) -> bool:
        """Return whether the fixes may yet show that the latest was no motion."""
        return bool(now - self.habit.at < HORIZON)

    def note(self, now: int, *, is_believed: bool) -> bool:
        """Look at the speed after a cycle's readings. Returns whether it has just jolted back."""
        habit, is_recent = self.habit, self.is_recent(now)
        habit.disputed *= is_believed
        if not is_recent:  # and the speed was never blamed, so the robot can do that
            habit.usual, habit.disputed = max(habit.usual, habit.disputed), 0.0
        while habit.pending < habit.count and now - self._look(habit.pending)[0] > SECOND:
            habit.usual = max(habit.usual, self._look(habit.pending)[2])
            habit.pending += 1
        if not self._feed.is_current(habit.sensor, now):
            habit.in_span = habit.count
            return False
        level = self._feed.signals[habit.component].level
        change = self._change(level, now)
        is_usual = habit.driven < _LEARNING or abs(change) <= _UNHEARD_OF * habit.usual
        # A change that would be no fault as an error is no jolt either.
        lesson = max(abs(change), habit.limit * abs(level) / _UNHEARD_OF)
        teaches = is_usual and is_believed and not is_recent
        self.looks[habit.count % len(self.looks)] = now, level, lesson * teaches
        habit.count += 1
        return not is_usual and self._jolt(change, now, is_believed=is_believed)

    def _jolt(self, change: float, now: int, *, is_believed: bool) -> bool:
        habit, is_recent = self.habit, self.is_recent(now)
        habit.pending, habit.disputed = habit.count, max(habit.disputed, abs(change))
        if is_believed and not is_recent:
            habit.at, habit.size = now, change
        elif is_recent and habit.size:
            if change / habit.size < -_UNDONE:
                habit.size = 0.0
                return True
            habit.size *= max(change / habit.size, 1.0)
        return False

    def _change(self, level: float, now: int) -> float:
        """Return how much the speed has changed in a moment."""
        habit = self.habit
        if habit.in_span == habit.count:
            return 0.0
        at, last, _ = self._look(habit.count - 1)
        habit.driven += (now - at) * (abs(last) > _MOVING)
        while habit.in_span + 1 < habit.count and now - self._look(habit.in_span + 1)[0] >= _SPAN:
            habit.in_span += 1
        at, first, _ = self._look(habit.in_span)
        return (level - first) * _SPAN / max(now - at, _SPAN)

    def _look(self, index: int) -> tuple[int, float, float]:
        return cast("tuple[int, float, float]", self.looks.item(index % len(self.looks)))
