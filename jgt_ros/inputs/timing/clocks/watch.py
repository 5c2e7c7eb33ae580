"""Finds sensors whose stamps are seconds from their time of arrival, while the others' are not.

No link delivers a reading before its stamp, so stamps that are ahead show a wrong clock. Those that
are behind may only be slow to arrive. They count if the delay is steady, is more than `lag` allows
for, and has neither built up nor gone away, as a backlog's does.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from jgt_ros.config.settings.timing import TimingSettings
from jgt_ros.core.arrays import SECOND, Bools, Ints, nanoseconds
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.skips import Skips
from jgt_ros.inputs.timing.cycles import STAMP_LIMIT
from jgt_ros.wording import counted

_AHEAD = 3 * SECOND // 4  # a clock that is one second fast, less a delay
_BEHIND = 3 * SECOND // 2
_STEADY = SECOND // 2
_PATIENCE_AHEAD, _PATIENCE_BEHIND = 3 * SECOND, 10 * SECOND
_LEAST_READINGS = 4
_MOST_NAMED, _MOST_LISTED = 20, 3
_DAY = 86_400 * SECOND  # a clock that is further off counts from a boot, and differs each time
_NEVER = -STAMP_LIMIT
_REASON = "sensor_clock"


class ClockWatch:
    """A skew is a stamp less its time of arrival. A spell is a run of like skews that are off."""

    def __init__(
        self, timing: TimingSettings, names: Sequence[str], skips: Skips, latency: Ints | None
    ) -> None:
        self._names, self._skips, self._latency = names, skips, latency
        # A gateway holds a reading until its cycle ends.
        self._behind = max(_BEHIND, nanoseconds(timing.lag)) + nanoseconds(timing.period)
        self._on_time, self._off_at = np.full((2, len(names)), _NEVER)
        """Each sensor's last stamp that fitted, and the last arrival of one that did not."""
        self._since, self._count, self._first, self._skew = np.zeros((4, len(names)), np.int64)
        """Of its spell: when it began, its readings, its first skew and its least delayed."""
        self._stepped_back = np.zeros(len(names), np.bool_)
        self._told: dict[int, tuple[int, int]] = {}
        """The first and the latest skew that a sensor's note gave."""
        self._is_calm = True
        self._second = 0

    @property
    def errors(self) -> dict[int, int]:
        """The skew that `latency` leaves, for each sensor that has a note and is still off."""
        latency = self._latency
        return {
            sensor: skew - (0 if latency is None else int(latency[sensor]))
            for sensor, (_, skew) in self._told.items()
        }

    def hear(self, readings: Readings, received: Ints, unstamped: Bools) -> None:
        """Take readings in the order received, with their stamps as they were sent."""
        sensor, stamp = readings.sensor, readings.stamp
        if unstamped.any():
            sensor, stamp, received = sensor[~unstamped], stamp[~unstamped], received[~unstamped]
        if not len(sensor):
            return
        skew = stamp - received
        if self._latency is None:
            off = (skew > _AHEAD) | (skew < -self._behind)
        else:  # it may stand for a wrong clock, or for readings that are old when they are stamped
            mended = skew - self._latency[sensor]
            off = (mended > _AHEAD) | (np.maximum(skew, mended) < -self._behind)
        if self._is_calm and not off.any():
            self._on_time[sensor] = stamp
            return
        if off.all() and self._on_time.max() == _NEVER:  # as when all are on a simulation's clock
            return
        second = received // SECOND
        for low, high in pairwise([0, *(np.flatnonzero(np.diff(second)) + 1).tolist(), len(off)]):
            part, now = slice(low, high), int(received[high - 1])
            if now // SECOND < self._second - 1:  # the receiver's own clock has stepped back
                self._count[:], self._on_time[:], self._off_at[:] = 0, _NEVER, _NEVER
            self._follow(sensor[part], stamp[part], skew[part], off[part], now)
            if now // SECOND != self._second:
                self._second = now // SECOND
                self._test(now)
        self._is_calm = not (self._told or self._count.any())

    def _follow(self, sensor: Ints, stamp: Ints, skew: Ints, off: Bools, now: int) -> None:
        fitting = sensor[~off]
        self._on_time[fitting] = stamp[~off]
        sensor, stamp, skew = sensor[off], stamp[off], skew[off]
        first = self._first[sensor]
        unlike = np.abs(skew - first) > np.maximum(first // 2, _STEADY)
        begins = unlike | (self._count[sensor] == 0)
        new = sensor[begins]
        self._since[new], self._count[new] = now, 0
        self._first[new] = self._skew[new] = skew[begins]
        going_on = ~np.isin(sensor, new)
        np.maximum.at(self._skew, sensor[going_on], skew[going_on])
        np.add.at(self._count, sensor, 1)
        self._off_at[sensor] = now
        self._stepped_back[sensor[(stamp < self._on_time[sensor]) & self._is_old(sensor)]] = True
        self._count[fitting], self._stepped_back[fitting] = 0, False

    def _is_old(self, sensor: Ints) -> Bools:
        return self._skew[sensor] < -self._behind

    def _test(self, now: int) -> None:
        for sensor in [each for each in self._told if not self._count[each]]:
            self._retell(sensor)
        suspects = np.flatnonzero(self._count >= _LEAST_READINGS)
        is_old, lasted = self._is_old(suspects), self._off_at[suspects] - self._since[suspects]
        is_backlog = (self._on_time[suspects] != _NEVER) & ~self._stepped_back[suspects]
        is_sure = lasted >= np.where(is_old, _PATIENCE_BEHIND, _PATIENCE_AHEAD)
        suspects = suspects[is_sure & ~(is_old & is_backlog)]
        if not len(suspects):
            return
        # A reference has been on time since a spell began, so a step of all clocks names nobody.
        sound = self._on_time[(self._count == 0) & (self._off_at < now - _PATIENCE_AHEAD)]
        sound = np.sort(sound[sound != _NEVER])
        references = len(sound) - sound.searchsorted(self._since[suspects] + SECOND)
        outvoted = references >= np.count_nonzero(self._count)
        for sensor in suspects[outvoted][:_MOST_NAMED].tolist():
            self._tell(sensor)
        if references.any() and 2 * len(suspects) > np.count_nonzero(self._count) + len(sound):
            self._tell_of_two_clocks(suspects[references > 0], int(references.max()))

    def _tell(self, sensor: int) -> None:
        skew = int(self._skew[sensor])
        if sensor in self._told or len(self._told) < _MOST_NAMED:
            first, _ = self._told.get(sensor, (skew, skew))
            self._told[sensor] = first, skew
            text = _sentence(skew, is_constant=abs(skew - first) <= _STEADY)
            self._skips.revise(_REASON, self._names[sensor], text)

    def _retell(self, sensor: int) -> None:
        """Amend the note on a sensor that is on time again. If it was behind, it has caught up."""
        name, (_, skew) = self._names[sensor], self._told.pop(sensor)
        if skew < -self._behind:
            self._skips.withdraw(_REASON, name)
        else:
            self._skips.revise(_REASON, name, _sentence(skew, is_constant=False))

    def _tell_of_two_clocks(self, suspects: Ints, references: int) -> None:
        """Most sensors are off, so it may be the receiver and the others that are wrong."""
        skew = int(np.sort(self._skew[suspects])[len(suspects) // 2])
        names = ", ".join(self._names[each] for each in suspects[:_MOST_LISTED].tolist())
        if len(suspects) > _MOST_LISTED:
            names += f" and {len(suspects) - _MOST_LISTED:,} more"
        others = counted(references, "other sensor")
        unless = "" if skew > 0 else "unless they are that slow to arrive, "
        self._skips.revise(
            "two_clocks",
            "clock",
            f"the stamps of {names} are {_distance(skew)}, and those of {others} are not; {unless}"
            "synchronise the clocks, or set use_receive_time: true for the former",
        )


def _distance(skew: int) -> str:
    return f"{abs(skew) / SECOND:,.1f} s {'ahead of' if skew > 0 else 'behind'} their arrival"


def _sentence(skew: int, *, is_constant: bool) -> str:
    fact = f"its stamps {'are' if is_constant else 'were at times'} {_distance(skew)}"
    remedy = "synchronise it, or set use_receive_time: true"
    if is_constant and abs(skew) < _DAY:
        remedy += f" or latency: {round(skew / SECOND, 1) + 0.0}"
    unless = ", unless it is that slow to arrive" if -_DAY < skew < 0 else ""
    return f"{fact}, and the others' are not, so its clock is off{unless}; {remedy} for it"
