"""Replay: cycles that run as soon as no more readings are to be expected for them."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jgt_ros.config.settings.timing import TimingSettings
from jgt_ros.core.arrays import SECOND, Bools, Ints, nanoseconds
from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Cycles, Steps
from jgt_ros.core.windows import Window
from jgt_ros.inputs.timing.cycles import STAMP_LIMIT, Sorter
from jgt_ros.inputs.timing.timeline import Stretch, Timeline

MOST_EMPTY_CYCLES = 100_000
"""Rows for one silence, whatever the period."""

_MOST_HELD = 500_000  # beyond this, readings wait only for `lag`
_MOST_AT_ONCE = 32_768  # readings
_ISLAND_GAP = 600 * SECOND
_YEAR = 365 * 86400 * SECOND
_OVERHANG = "its stamps put these readings {} of the recording"
_TOO_LATE = "it was recorded long after its stamp; raise replay_lag, or sort the table by time"


class _Part(NamedTuple):
    readings: Readings
    first: int
    last: int


class Playback:
    """Sorts a stream of readings in near order into cycles, and runs them."""

    def __init__(self, timing: TimingSettings, sorter: Sorter, estimator: Estimator) -> None:
        self._sorter, self._estimator, self._period = sorter, estimator, sorter.period
        self._lag = nanoseconds(timing.lag)
        self._step = SECOND + self._lag + self._period
        self._reach = max(nanoseconds(timing.replay_lag), self._step)
        self._most_empty = min(nanoseconds(timing.max_gap) // self._period, MOST_EMPTY_CYCLES)
        self._island_gap = max(_ISLAND_GAP, 100 * self._period)
        self.skipped_cycles = 0
        self.clock_resets = 0
        self._held: list[_Part] = []
        self._last: int | None = None
        """The last cycle run."""
        self._streak = 0
        """Readings since the last long gap."""
        self._at_once = 1
        self._heard = np.zeros(len(sorter.network), np.bool_)
        self._clock_errors: Callable[[], dict[int, int]] = dict

    def run(
        self,
        chunks: Iterable[Readings],
        trusted: Bools,
        clock_errors: Callable[[], dict[int, int]] = dict,
        at_once: int = 1,
    ) -> Iterator[Step | Steps | Window]:
        """Yield every cycle, and the Windows that a restart or the end closes early.

        Where that costs less, up to `at_once` cycles come together.
        """
        self._clock_errors, self._at_once = clock_errors, at_once
        timeline = Timeline(self._sorter, reach=self._reach, step=self._step, trusted=trusted)
        for chunk in chunks:
            for stretch in timeline.feed(self._sorter.usable(chunk)):
                yield from self._take(stretch)
        for stretch in timeline.finish():
            yield from self._take(stretch)
        yield from self._release(STAMP_LIMIT)
        if window := self._estimator.flush():
            yield window

    def _take(self, stretch: Stretch) -> Iterator[Step | Steps | Window]:
        readings, clock, restarts = stretch
        # We may have followed a wrong clock, while no other was heard.
        misled = clock < self._run_until - self._period - self._reach
        if restarts or (misled and len(readings) > 0 and readings.stamp.max() <= self._run_until):
            yield from self._release(STAMP_LIMIT)
            self._last = None
            if window := self._estimator.restart("clock"):
                self.clock_resets += 1
                yield window
        self._hold(
            self._sorter.skip(readings, readings.stamp <= self._run_until, "late", _TOO_LATE)
        )
        held = sum(len(part.readings) for part in self._held)
        until = clock - (self._reach if held <= _MOST_HELD else self._lag + self._period)
        if held > max(20 * _MOST_HELD, 100 * len(self._heard)):  # stamps that stand still
            until = STAMP_LIMIT
        yield from self._release(until)

    @property
    def _run_until(self) -> int:
        """The end of the last cycle run, or before the first, a time earlier than any stamp."""
        return -STAMP_LIMIT - 1 if self._last is None else self._last * self._period

    def _hold(self, readings: Readings) -> None:
        if len(readings):
            self._held.append(_Part(readings, int(readings.stamp.min()), int(readings.stamp.max())))

    def _release(self, until: int) -> Iterator[Step | Steps]:
        """Run the cycles that end by then."""
        if until < STAMP_LIMIT:
            until -= until % self._period
        if not any(part.first <= until for part in self._held):
            return
        self._drop_islands(until)
        self._drop_overhangs(until)
        parts, self._held, due = self._held, [], []
        for part in parts:
            if part.first > until:
                self._held.append(part)
            elif part.last <= until:
                due.append(part.readings)
            else:
                is_due = part.readings.stamp <= until
                due.append(part.readings[is_due])
                self._hold(part.readings[~is_due])
        if not due:
            return
        readings = Readings.join(due)
        self._heard[readings.sensor] = True
        readings, indices, starts = self._sorter.arrange(readings)
        cycles, bounds, at = indices.tolist(), starts.tolist(), 0
        while at < len(cycles):
            first, stop = cycles[at], self._end_of_run(cycles, bounds, at)
            if self._last is not None and first > self._last + 1:
                yield from self._bridge(self._last + 1, first)
            self._last, batch = cycles[stop - 1], readings[bounds[at] : bounds[stop]]
            self._streak += len(batch)
            if stop == at + 1:
                yield self._estimator.step(first * self._period, batch)
            else:
                every = np.arange(first, self._last + 2)
                begins = starts.take(indices.searchsorted(every)) - bounds[at]
                yield self._estimator.run(Cycles(every[:-1] * self._period, begins, batch))
            at = stop

    def _end_of_run(self, cycles: list[int], bounds: list[int], at: int) -> int:
        """Return where the cycles end that are worth running together with one."""
        if self._at_once == 1 or not self._estimator.runs_in_bulk:
            return at + 1
        longest = min(self._at_once, self._most_empty, self._island_gap // self._period)
        stop = bisect_left(cycles, cycles[at] + longest, at + 1)
        return bisect_left(bounds, bounds[at] + _MOST_AT_ONCE, at + 1, stop)

    def _bridge(self, first: int, stop: int) -> Iterator[Step]:
        if (stop - first) * self._period > self._island_gap:
            self._streak = 0
        for cycle in range(first, min(stop, first + self._most_empty)):
            yield self._estimator.step(cycle * self._period)
        if (jumped := stop - first - self._most_empty) > 0:
            self.skipped_cycles += jumped
            self._sorter.skips.advise(
                "gap",
                "recording",
                f"no sensor was heard for {(stop - first) * self._period / SECOND:.6g} s, and only "
                "the start of such a silence has rows; raise max_gap for more",
            )

    def _drop_overhangs(self, until: int) -> None:
        """Leave out what a wrong clock puts beyond an end, where the others would seem silent."""
        if self._last is None:
            self._drop_overhang(-1, "stamp_behind", _OVERHANG.format("before the start"))
        if until == STAMP_LIMIT:
            self._drop_overhang(1, "stamp_ahead", _OVERHANG.format("after the end"))

    def _drop_overhang(self, side: int, reason: str, detail: str) -> None:
        errors = {each: side * skew for each, skew in self._clock_errors().items()}
        if not (self._held and any(error > 0 for error in errors.values())):
            return
        readings = Readings.join([part.readings for part in self._held])
        error = np.zeros(len(self._heard), np.int64)
        error[list(errors)] = list(errors.values())
        outward = side * readings.stamp
        edge = (outward - error[readings.sensor].clip(0)).max()
        self._held = []
        self._hold(self._sorter.skip(readings, outward > edge, reason, detail))

    def _drop_islands(self, until: int) -> None:
        """Leave out wrong stamps that sorting a table has moved to either end of it."""
        first = min(part.first for part in self._held) if self._last is None else self._run_until
        if max(part.last for part in self._held) - first <= self._island_gap:
            return
        readings = Readings.join([part.readings for part in self._held])
        readings = readings[readings.stamp.argsort(kind="stable")]
        gaps = np.diff(readings.stamp, prepend=first)
        starts = np.flatnonzero(gaps > self._island_gap)
        sizes = np.diff(starts, prepend=0, append=len(readings))
        sizes[0] += self._streak if self._last is not None else 0
        budget = int(sizes.max()) // 10
        heard = np.bincount(readings.sensor, minlength=len(self._heard)) + self._heard
        low, high = 0, len(readings)
        for start in starts.tolist() if self._last is None else ():
            if not self._is_stray(readings[low:start], int(gaps[start]), heard, budget - low):
                break
            low = start
        for start in starts[starts > (low or -1)][::-1].tolist():
            left = budget - (len(readings) - high)
            is_due = readings.stamp[start] <= until
            if not (is_due and self._is_stray(readings[start:high], int(gaps[start]), heard, left)):
                break
            high = start
        names, skips = self._sorter.network.names, self._sorter.skips
        skips.count_each("stamp_behind", names, readings.sensor[:low])
        skips.count_each("stamp_ahead", names, readings.sensor[high:])
        self._held = []
        self._hold(readings[low:high])

    @staticmethod
    def _is_stray(island: Readings, gap: int, heard: Ints, budget: int) -> bool:
        """Tell a minority on a clock of its own, or a few wild stamps, from a long silence."""
        sensors, counts = np.unique(island.sensor, return_counts=True)
        everyone = np.count_nonzero(heard)
        minority = 2 * len(sensors) < everyone
        one_stamp = island.stamp[0] == island.stamp[-1]
        if (heard[sensors] == counts).all():  # they are heard nowhere else
            return bool(minority or (one_stamp and gap > _YEAR and len(sensors) < everyone))
        return bool(one_stamp and len(island) <= budget and (minority or gap > _YEAR))
