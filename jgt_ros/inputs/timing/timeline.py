"""Replay: which time a recording has reached, going by what most of its sensors say.

A recording lists readings as they were received, so their stamps should creep forward. Where they
do not, either one sensor's clock is wrong, and its readings are strays, or the clock has stepped
back for all. Every sensor has one vote, however often it reports.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.timing.cycles import STAMP_LIMIT, Sorter

_LEAST_CONTEXT = 2048
_LEAST_CELL = 32
_TIE_BREAK = 1e-7
_BEHIND = (
    "its stamps are far behind those of the others; mend its clock, set use_receive_time: true "
    "for it, or if it is only slow, raise replay_lag"
)


class Stretch(NamedTuple):
    """Readings in near order, with no stray among them."""

    readings: Readings
    clock: int
    """The time that most sensors have reached at its end."""
    restarts: bool
    """Whether the clock has stepped back just before it."""


class Timeline:
    """Judges each reading by those received around it, and so runs a little behind its input.

    Stamps may be `reach` out of order. A clock has stepped back if it loses more than `step`.
    `trusted` marks the sensors that win a tied vote, and may change as the recording is read.
    """

    def __init__(self, sorter: Sorter, *, reach: int, step: int, trusted: Bools) -> None:
        self._sorter, self._reach, self._step, self._trusted = sorter, reach, step, trusted
        self._context = max(_LEAST_CONTEXT, 2 * len(sorter.network))
        self._suspect = np.zeros(len(sorter.network), np.bool_)
        self._parts: list[Readings] = []
        self._count = self._done = 0
        """How many readings the parts hold, and how many of those are only there as context."""
        self._clock: int | None = None

    def feed(self, readings: Readings) -> Iterator[Stretch]:
        """Take the next readings of the recording."""
        if len(readings):
            self._parts.append(readings)
            self._count += len(readings)
        if self._count - self._done >= 2 * self._context:
            yield from self._test(self._count - self._context)

    def finish(self) -> Iterator[Stretch]:
        """Judge what is left."""
        if self._count > self._done:
            yield from self._test(self._count)

    def _test(self, stop: int) -> Iterator[Stretch]:
        window, start = Readings.join(self._parts), self._done
        keep = max(0, stop - self._context)
        setback = np.maximum.accumulate(window.stamp) - window.stamp
        if setback.max() <= self._step and not self._suspect[window.sensor].any():
            self._clock = int(window.stamp[stop - 1])
            yield Stretch(window[start:stop], self._clock, restarts=False)
        else:
            tracks = _Tracks(window)
            era = tracks.eras(self._step, self._reach, self._context)
            era[: max(start, 1)] = 0
            order = era.argsort(kind="stable")
            window, cuts = window[order], (np.flatnonzero(np.diff(era[order])) + 1).tolist()
            for first, last in pairwise([0, *cuts, len(window)]):
                if last > start and first < stop:
                    part = _Tracks(window[first:last]) if cuts else tracks
                    wanted = slice(max(start, first) - first, min(stop, last) - first)
                    yield Stretch(*self._without_strays(part, wanted), restarts=first > 0)
                    keep = max(keep, first)
        self._parts, self._count, self._done = [window[keep:]], len(window) - keep, stop - keep

    def _without_strays(self, tracks: _Tracks, wanted: slice) -> tuple[Readings, int]:
        stamp, sensors, suspect = tracks.readings.stamp, tracks.sensors, self._suspect
        weight = np.where(tracks.frozen, 1e-3, 1.0)
        weight *= 1 + _TIE_BREAK * (2 * self._trusted[sensors] + ~suspect[sensors])
        low, high, quorum = tracks.consensus(weight)
        off = (stamp < low - self._reach) | (stamp > high + self._reach)
        evidence = np.bincount(tracks.rank, np.where(off, 1, -1) * quorum)
        if not suspect[sensors].all():
            suspect[sensors] = np.where(evidence == 0, suspect[sensors], evidence > 0)

        # Where only suspects are heard, they must not be their own reference.
        if suspect[sensors].all() and self._clock is not None:
            low = high = np.full(len(stamp), self._clock)
            suspect[tracks.readings.sensor[np.abs(stamp - low) <= self._reach]] = False
        elif not suspect[sensors].all():
            low, high, _ = tracks.consensus(weight * ~suspect[sensors])
        stopped = (tracks.frozen & suspect[sensors])[tracks.rank]
        ahead = (stamp > high + self._reach)[wanted]
        behind = ((stamp < low - self._reach) | stopped)[wanted]
        readings = self._sorter.skip(tracks.readings[wanted], ahead, "stamp_ahead")
        self._clock = int(low[wanted.stop - 1])
        return self._sorter.skip(readings, behind[~ahead], "stamp_behind", _BEHIND), self._clock


class _Tracks:
    """The stamps of each sensor in the order received, with lone wild ones smoothed away."""

    def __init__(self, readings: Readings) -> None:
        self.readings = readings
        self.sensors, self.rank, self._counts = np.unique(
            readings.sensor, return_inverse=True, return_counts=True
        )
        self._position = self.rank.argsort(kind="stable")
        self._ends = self._counts.cumsum()
        self._starts = self._ends - self._counts
        self._raw = raw = readings.stamp[self._position]
        # A median of three leaves a rising track, and a step in it, as they are.
        before, after = np.roll(raw, 1), np.roll(raw, -1)
        before[self._starts], after[self._ends - 1] = -STAMP_LIMIT, STAMP_LIMIT
        lone = self._starts[self._counts == 1]
        before[lone] = after[lone] = raw[lone]
        self._stamp = raw.clip(np.minimum(before, after), np.maximum(before, after))
        self.frozen: Bools = (self._counts >= 3) & (
            np.maximum.reduceat(self._stamp, self._starts)
            == np.minimum.reduceat(self._stamp, self._starts)
        )

    def eras(self, step: int, reach: int, context: int) -> Ints:
        """Return for each reading how often most sensors have lost time before it.

        Sensors differ in delay, so each passes into the new era at its own step. They need only
        all be within the first half `step` of it together.
        """
        size, position = len(self.readings), self._position
        era, rank, rise = np.zeros(size, np.int64), self.rank[position], np.diff(self._stamp)
        same = np.diff(rank) == 0
        shuffled = 10 * np.count_nonzero(same & (np.diff(self._raw) < 0)) > size
        fallen = np.flatnonzero(same & (rise < -(reach if shuffled else step))) + 1
        if not len(fallen):
            return era
        elapsed = np.append(0, (rise.clip(0, step) / step).cumsum())
        recovered = np.minimum(
            elapsed.searchsorted(elapsed[fallen] + 0.5), self._ends[rank[fallen]]
        )
        since, until = position[fallen - 1] + 1, position[recovered - 1] + 1
        voters = (self._counts >= 4) & ~self.frozen
        first, last = position[self._starts[voters]], position[self._ends[voters] - 1]
        most = 2 * _overlaps(since, until, size) > _overlaps(first - context, last + context, size)
        edges = np.flatnonzero(np.diff(most, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            begins, own = (
                np.full(len(self.sensors), start),
                fallen[(since < stop) & (until > start)],
            )
            begins[rank[own]] = position[own]
            era += np.arange(size) >= begins[self.rank]
        return era

    def consensus(self, weight: Floats) -> tuple[Ints, Ints, Bools]:
        """Return for each reading the sensors' median stamp before it and after it.

        The third array tells where most sensors took part in both. To keep the work linear, the
        medians are taken at the edges of cells that hold about one reading of each sensor.
        """
        size, count = len(self.readings), len(self.sensors)
        cell = max(_LEAST_CELL, count)
        edges = np.minimum(np.arange(0, size + cell, cell), size)
        key = self.rank[self._position] * size + self._position
        following = key.searchsorted(edges[:, None] + np.arange(count) * size)
        heard = self._stamp[np.repeat(weight > 0, self._counts)]
        before, after = following[:-1] - 1, following[1:]
        low, low_share = self._median(before, weight * (before >= self._starts), heard.min())
        high, high_share = self._median(after, weight * (after < self._ends), heard.max())
        quorum = np.minimum(low_share, high_share) > weight.sum() * 0.501
        cells = np.arange(size) // cell
        return low[cells], high[cells], quorum[cells]

    def _median(self, index: Ints, weight: Floats, otherwise: int) -> tuple[Ints, Floats]:
        stamp = self._stamp.take(index, mode="clip")
        order, rows = stamp.argsort(axis=1), np.arange(len(stamp))
        running = np.take_along_axis(weight, order, axis=1).cumsum(axis=1)
        total = running[:, -1]
        middle = order[rows, (2 * running >= total[:, None]).argmax(axis=1)]
        return np.where(total > 0, stamp[rows, middle], otherwise), total


def _overlaps(starts: Ints, stops: Ints, size: int) -> Ints:
    """Return how many of the ranges hold each of 0 … size - 1."""
    opened, closed = (np.bincount(e.clip(0, size), minlength=size + 1) for e in (starts, stops))
    return np.asarray((opened - closed).cumsum()[:size], np.int64)
