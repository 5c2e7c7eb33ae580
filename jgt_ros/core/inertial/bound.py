"""How far off the position can be, if one sensor has been wrong for up to some seconds."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats, Ints
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.engine.filter import SHOWN, Stretch
from jgt_ros.core.inertial.engine.running import advance, trace
from jgt_ros.core.inertial.engine.tables import Mode
from jgt_ros.core.inertial.feed import Batch

_RENEWED = 5 * SECOND
_DISPUTED = 300 * SECOND
_MOST_SENSORS = 6  # among more, no one of them moves the estimate far


class Bound:
    """Solution separation: for each sensor, two filters do without it, and are renewed in turn.

    The bound is the largest of |pᵢ - p| + 4σᵢ over those and over every plausible account.
    """

    def __init__(self, anatomy: Anatomy) -> None:
        steadies = anatomy.design.parts["steadies"]
        sensors = sorted({part.sensor for part in anatomy.aids if steadies[part.index]})
        self._parts = [
            [part.index for part in anatomy.aids if part.sensor == sensor]
            for sensor in sensors * (len(sensors) <= _MOST_SENSORS)
        ]
        self._younger: list[Account] = []
        self._older: list[Account] = []
        self._renewed_at = self._disputed_at = LONG_AGO
        self._disputed = 0.0

    def forget(self, now: int) -> None:
        """Drop the filters, and make new ones as soon as the sensors have been heard."""
        self._younger, self._older, self._renewed_at = [], [], now - _RENEWED + SECOND

    def give_up(self) -> None:
        """Do without the filters for good, so that no sensor's failure is allowed for."""
        self._parts, self._younger, self._older = [], [], []

    def renew(self, best: Account, now: int) -> None:
        """Replace the older filters, if it is time."""
        if now - self._renewed_at >= _RENEWED:
            self._older, self._renewed_at = self._younger, now
            self._younger = [best.copy() for _ in self._parts]
            for each, parts in zip(self._younger, self._parts, strict=True):
                each.standing["mode"][parts] = Mode.ASIDE

    def dispute(self, metres: float, now: int) -> None:
        """Note that the estimate has moved on the word of one sensor."""
        self._disputed, self._disputed_at = metres, now

    def advance(self, stretch: Stretch) -> None:
        """Run the filters through a cycle."""
        for each in self._younger + self._older:
            advance(each, stretch)

    def trace(self, batch: Batch, best: Floats, ends: Ints) -> Floats:
        """Run the filters through cycles, and return each one's bound, given the best's trail."""
        others = self._younger + self._older
        trails = np.empty((len(others), *best.shape))
        for each, trail in zip(others, trails, strict=True):
            trace(each, batch.stretch, batch.bounds, trail)
        bound, apart = best[:, 2], (trails - best).T
        if ends.item(0) - self._disputed_at < _DISPUTED:
            bound = bound + self._disputed * (ends - self._disputed_at < _DISPUTED)
        farthest = np.fmax.reduce(
            np.sqrt(np.square(apart[0]) + np.square(apart[1])) + trails.T[2], axis=1, initial=0.0
        )
        return np.asarray(np.fmax(bound, farthest))

    def radius(self, best: Account, others: list[Account], now: int) -> float:
        """Return the bound."""
        x, y, bound = best.data[SHOWN : SHOWN + 3].tolist()
        bound += self._disputed * (now - self._disputed_at < _DISPUTED)
        for each in self._younger + self._older + others:
            its_x, its_y, reach = each.data[SHOWN : SHOWN + 3].tolist()
            east, north = its_x - x, its_y - y  # no `hypot`, which numpy rounds otherwise
            bound = max(bound, math.sqrt(east * east + north * north) + reach)
        return float(bound)
