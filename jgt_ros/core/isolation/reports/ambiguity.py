"""Whether the only speed can be named with the only position as its reference.

On a straight line, fixes that drift look just like a wrong speed. But their error is fixed in the
world, and that of the speed turns with the robot.
"""

from __future__ import annotations

import cmath

from jgt_ros.core.arrays import LONG_AGO, SECOND
from jgt_ros.core.isolation.anatomy import Anatomy, Part, Role
from jgt_ros.core.isolation.bank import BEST
from jgt_ros.core.isolation.budgets import WHEEL_SCALE
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.isolation.search import Search
from jgt_ros.core.models.planar import YAW

_VARIED = 0.1  # of the error's power, that no drift explains; a steady turn of 1.1 rad gives that
_BORNE_OUT = 3 * SECOND  # for which it must go on fitting, since misfit takes time to show
_TOGETHER = 3 * SECOND
_SCALED = Shape.OUTGROWN, Shape.GAIN


class Ambiguity:
    """Sums the error that the best filter lays on the speed, along the world's axes."""

    def __init__(self, anatomy: Anatomy, feed: Feed, search: Search) -> None:
        self._feed, self._search = feed, search
        places, speeds = anatomy.having(Role.POSITION), anatomy.having(Role.SPEED)
        is_pair = len(places) == len(speeds) == 1 and places[0].sensor != speeds[0].sensor
        self.sides = (places[0], speeds[0]) if is_pair else None
        """The position and the speed, if the robot has one of each."""
        self._seen_at = self._steady_at = LONG_AGO
        self._seconds, self._sum, self._power = 0.0, 0j, 0.0
        self._is_scaled = self._is_decided = False

    def alternative(self, now: int) -> Part | None:
        """Return the position, if the speed is blamed and a drift of the fixes would do as well."""
        bank = self._search.bank
        if not (self.sides and bank.record["confirmed"][BEST, self.sides[1].components].any()):
            return None
        place, speed = self.sides
        signal = self._feed.signals[first := speed.components[0]]
        is_new = now - self._seen_at > _TOGETHER
        seconds, self._seen_at = min((now - self._seen_at) / SECOND, 1.0), now
        # An account that does not fit proves nothing.
        fits = not (self._search.is_strained or bank.shape[BEST, place.components].any())
        error = complex(*bank.track["error"][BEST, speed.components].tolist())
        is_scaled = bank.shape[BEST, first] in _SCALED
        if is_new or not fits or is_scaled != self._is_scaled:
            self._seconds, self._sum, self._power, self._is_scaled = 0.0, 0j, 0.0, is_scaled
        elif abs(error) > WHEEL_SCALE.limit * abs(signal.level - error):
            size = signal.level if is_scaled else 1.0
            self._seconds += seconds
            self._sum += seconds * cmath.rect(size, bank.state.item(BEST, YAW))
            self._power += seconds * size**2
        if abs(self._sum) ** 2 >= (1 - _VARIED) * self._power * self._seconds:
            self._steady_at = now
        # No fault of the fixes shows in the speed's own readings.
        has_jolted = (
            abs(self._search.jolts.habit.at - bank.record["onset"][BEST, first]) < _TOGETHER
        )
        is_clear = signal.is_frozen or has_jolted or now - self._steady_at > _BORNE_OUT
        is_clear |= bank.shape[BEST, first] == Shape.IN_THE_WORLD  # which has no figure to fit
        self._is_decided = is_clear or (self._is_decided and not is_new)
        return None if self._is_decided else place
