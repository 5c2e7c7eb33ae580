"""Finding the heading from motion: a filter for each eighth of the circle, until one is left."""

from __future__ import annotations

import math

from jgt_ros.core.filtering.belief import UNKNOWN_HEADING_VARIANCE
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.engine.filter import STILL, SURPRISE
from jgt_ros.core.inertial.engine.tables import ANGLE

_WAYS = 8
_SHARE = math.pi / _WAYS  # rad: the std of each
_AGAINST_A_COMPASS = 12.0  # nats
_LEAD, _BEATEN = 2.0, 20.0  # nats
_LINEARISED = 0.15  # rad that a filter overlooks, as it began so far off
_ALIKE = 0.2  # rad
_STANDING = 2.0  # s
_LOST = 0.6  # rad


class Headings:
    """A Gaussian sum over the heading. Its members are alike, so likelihood ranks them."""

    def __init__(self) -> None:
        self.others: list[Account] = []
        self.is_open = False
        """Whether the heading is still sought."""
        self._has_compass = False

    def open(self, best: Account, *, has_compass: bool, with_velocity: bool = False) -> None:
        """Seek the heading anew."""
        self.is_open, self._has_compass, self.others = True, has_compass, []
        if not has_compass and best.std(ANGLE + 2) > _SHARE:
            best.redraw(ANGLE + 2, 0.0)
        doubt = math.sqrt(max(_SHARE**2 - float(best.std(ANGLE + 2)) ** 2, 0.0))
        for way in range(1, _WAYS):
            other = best.copy()
            other.turn(way * math.tau / _WAYS, doubt, with_velocity=with_velocity)
            other.data[SURPRISE] += _AGAINST_A_COMPASS * has_compass
            self.others.append(other)
        if not has_compass:
            best.turn(0.0, doubt, with_velocity=with_velocity)

    def choose(self, best: Account) -> Account:
        """Return the account to go on with. At rest the others are dropped, as nothing tells."""
        if best.data.item(STILL) > _STANDING:
            self.others = []
        elif not self.others:
            self.open(best, has_compass=self._has_compass)
        else:
            leader = min(self.others, key=_surprise)
            if _surprise(leader) < _surprise(best) - _LEAD:
                self.others[self.others.index(leader)] = best
                return leader
        return best

    def follow(self, before: Account, best: Account, now: int) -> None:
        """Let the others take the change that a new best account has made.

        To seed them anew from it would give them the tilt and the biases of a wrong heading.
        """
        best.data[SURPRISE] = before.data[SURPRISE]
        if change := best.change:
            for other in self.others:
                change(other, now)
        if any(other.faults.keys() != best.faults.keys() for other in self.others):
            self.others = []

    def thin(self, best: Account, *, is_aided: bool) -> None:
        """Drop those that are beaten or have come to agree. Seek again if the heading is lost."""
        if not self.is_open:
            self.is_open = is_aided and bool(best.std(ANGLE + 2) > _LOST)
            self._has_compass = False
        elif self.others:
            kept = [best]
            for other in sorted(self.others, key=_surprise):
                is_new = all(abs(_apart(other, each)) > _ALIKE for each in kept)
                if is_new and _surprise(other) < _surprise(best) + _BEATEN:
                    kept.append(other)
            self.others, self.is_open = kept[1:], len(kept) > 1
            if not self.is_open and not self._has_compass:
                best.turn(0.0, _LINEARISED, with_velocity=False)

    def variance(self, best: Account) -> float:
        """Return what the other headings add to the variance of the best one."""
        if not self.others:
            return 0.0 if self._has_compass else UNKNOWN_HEADING_VARIANCE
        weights = [math.exp(min(_surprise(best) - _surprise(each), _LEAD)) for each in self.others]
        spread = sum(
            w * _apart(each, best) ** 2
            for w, each in zip(weights, self.others, strict=True)
            if w > 1e-4
        )
        return spread / (1 + sum(weights))


def _surprise(account: Account) -> float:
    surprise: float = account.data.item(SURPRISE)
    return math.inf if math.isnan(surprise) else surprise


def _apart(one: Account, other: Account) -> float:
    (a, b, c, d, e, f), (g, h, i, j, k, m) = one.data[:6].tolist(), other.data[:6].tolist()
    sine = (d * g + e * h + f * i) - (a * j + b * k + c * m)
    return math.atan2(sine, (a * g + b * h + c * i) + (d * j + e * k + f * m))
