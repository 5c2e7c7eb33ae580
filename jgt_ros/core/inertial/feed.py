"""From readings to the steps, motions and aids that the filters take."""

from __future__ import annotations

import copy
from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats, Ints, Records
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.engine.filter import Stretch
from jgt_ros.core.inertial.engine.running import integrate
from jgt_ros.core.inertial.engine.tables import AID, STEP, Role
from jgt_ros.core.models.inertial import SCALE_HEIGHT
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Cycles

_LONGEST_STEP = SECOND // 10
_GRAIN = SECOND // 100  # aids within this share a step, and are compared at their own ages
_FIRST_INTERVAL, _SHORTEST_INTERVAL = 0.25, 1e-3
_FIRST_JITTER, _FIRST_SLOW = 0.7, 0.7
_MOST_KEPT = 1001  # cycles: a second of the shortest usual ones
_HUGE = 1e6
_TINY = 1e-300
_NO_AIDS, _NO_ROWS = np.empty(0, AID), np.empty(0, np.int64)


class Batch(NamedTuple):
    """Some cycles as the filters take them."""

    stretch: Stretch
    reading: Ints
    """For each aid, the reading that it is a part of."""
    bounds: Ints
    """(cycles + 1,): where each cycle's steps begin."""


class Schedule(NamedTuple):
    """What cycles amount to whatever the filters find."""

    steps: Records
    aids: Records
    reading: Ints
    stamp: Ints
    """Of each aid."""
    samples: Readings
    first_step: list[int]
    """This and the following have where each cycle begins, and where the last one ends."""
    first_aid: list[int]
    first_reading: list[int]
    first_sample: list[int]

    def aids_of(self, first: int, stop: int) -> slice:
        """Return where the aids of some cycles are."""
        return slice(self.first_aid[first], self.first_aid[stop])

    def cycle_of(self, aid: int) -> int:
        """Return the cycle that has an aid."""
        return bisect_right(self.first_aid, aid) - 1


class Feed:
    """Keeps what it takes to go on from one cycle to the next."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._anatomy, parts, network = anatomy, anatomy.parts, anatomy.network
        self.imus: Records = anatomy.design.imus.copy()
        self._has_part = np.array(
            [[part.sensor == s for part in parts] for s in range(len(network))]
        )
        self._is_aid = self._has_part.any(axis=1)
        self._columns = np.array([anatomy.angle_columns(part) for part in parts])
        self._is_own = anatomy.columns >= 0
        self._converted = anatomy.having(Role.PRESSURE, Role.FIELD)
        self.heard_at = np.zeros(len(parts), np.int64)
        self.shares = np.tile([_FIRST_INTERVAL, _FIRST_JITTER, _FIRST_SLOW], (len(parts), 1))
        """For each part: the seconds between its readings, and its jitter and slow in budgets."""
        self.unit = np.ones(len(parts))
        """What 1 of a part's aids is in the unit of its sensor."""
        self._first: dict[int, float] = {}
        self._kept: tuple[Readings, ...] = ()
        self._counts: tuple[int, ...] = ()
        """How many of the kept samples each cycle has brought."""
        self._drained: tuple[Readings, ...] = ()

    def __deepcopy__(self, memo: dict[int, object]) -> Feed:
        twin = memo[id(self)] = copy.copy(self)
        twin.imus, twin.heard_at = self.imus.copy(), self.heard_at.copy()
        twin.shares, twin.unit = self.shares.copy(), self.unit.copy()
        twin._first = dict(self._first)  # noqa: SLF001
        return twin

    def lay_out(self, cycles: Cycles, noise: Noise, since: int) -> Schedule:
        """Return the steps from some time to the end of each of some cycles, and their aids."""
        times, first_reading = [since, *cycles.ends.tolist()], cycles.starts.tolist()
        counts = {
            at: 0 for start, end in pairwise(times) for at in range(end, start, -_LONGEST_STEP)
        }
        aids, reading, stamp, first_aid = _NO_AIDS, _NO_ROWS, _NO_ROWS, [0] * len(times)
        if np.count_nonzero(is_aid := self._is_aid.take(cycles.readings.sensor)):
            order = cycles.by_time()
            aids, reading = self._aids(cycles.readings, noise, order.compress(is_aid.take(order)))
            stamp = cycles.readings.stamp.take(reading)
            cycle = cycles.starts.searchsorted(reading, "right")
            first_aid = cycle.searchsorted(range(len(times)), "right").tolist()
            for due in self._date(aids, stamp, cycle, np.array(times)):
                counts[due] = counts.get(due, 0) + 1
        marks = [since, *sorted(counts)]
        steps = [(end, counts[end], (end - start) / SECOND) for start, end in pairwise(marks)]
        first_step = [*(bisect_right(marks, start) - 1 for start in times[:-1]), len(steps)]
        samples, first_sample = self._samples(cycles, noise)
        starts = first_step, first_aid, first_reading, first_sample
        return Schedule(np.array(steps, STEP), aids, reading, stamp, samples, *starts)

    def _date(self, aids: Records, stamp: Ints, cycle: Ints, times: Ints) -> list[int]:
        """Complete the aids of the cycles that end at `times[cycle]`. Returns their steps' ends."""
        ahead = np.maximum(stamp, times.take(cycle - 1) + 1)
        due = ahead + (times.take(cycle) - ahead) % _GRAIN
        aids["age"] = (due - stamp) / SECOND
        for each in self._converted:
            if len(rows := (aids["part"] == each.index).nonzero()[0]):
                converted = self._convert(each, aids.take(rows), cycle.take(rows))
                aids["value"][rows], aids["budget"][rows] = converted
        ends: list[int] = due.tolist()
        return ends

    def take(self, schedule: Schedule, first: int, stop: int) -> Batch:
        """Return the batch of the next cycles, with the IMUs' samples summed over its steps."""
        steps, aids, reading, stamp, samples, bounds, _, _, starts = schedule
        if stop - first < len(bounds) - 1:
            steps, samples = (
                steps[bounds[first] : bounds[stop]],
                samples[starts[first] : starts[stop]],
            )
            bounds, starts = (
                [at - each[first] for at in each[first : stop + 1]] for each in (bounds, starts)
            )
            own = schedule.aids_of(first, stop)
            aids, stamp, reading = (
                aids[own],
                stamp[own],
                reading[own] - schedule.first_reading[first],
            )
        if len(aids):
            aids["interval"], aids["jitter"], aids["slow"] = self.shares.take(aids["part"], 0).T
            self.heard_at[aids["part"]] = stamp
        if len(self.imus) > 1:  # a transform may have placed them since
            self.imus["arm"] = self._anatomy.design.imus["arm"]
        self._keep(samples, starts)
        motions = integrate(self.imus, samples, steps, np.array(starts), edges := np.array(bounds))
        return Batch(Stretch(steps, motions, aids), reading, edges)

    def _keep(self, samples: Readings, starts: list[int]) -> None:
        """Keep those of the latest cycles, however the cycles have been batched."""
        counts = (*self._counts, *(stop - start for start, stop in pairwise(starts)))
        kept, excess = [*self._kept, samples], sum(counts[:-_MOST_KEPT])
        while len(kept) > 1 and len(kept[0]) <= excess:
            excess -= len(kept.pop(0))
        if excess:
            kept[0] = kept[0][excess:]
        self._kept, self._counts = tuple(kept), counts[-_MOST_KEPT:]

    def drain_samples(self) -> dict[int, tuple[Floats, float]]:
        """Return each IMU's latest second of samples as (6, n), and the seconds between them."""
        kept, self._drained, self._kept, self._counts = self._kept, self._kept, (), ()
        sensor = np.concatenate([each.sensor for each in kept])
        stamp = np.concatenate([each.stamp for each in kept])
        value = np.concatenate([each.value for each in kept])
        drained = {}
        for k, imu in enumerate(self.imus):
            rows = (sensor == imu["sensor"]).nonzero()[0]
            if len(rows) > 1 and (span := stamp.item(rows.item(-1)) - stamp.item(rows.item(0))):
                interval = span / SECOND / (len(rows) - 1)
                values = value.take(rows[-max(int(1.5 / interval), 2) :], axis=0).take(
                    imu["column"], axis=1
                )
                drained[k] = (
                    np.ascontiguousarray(
                        ((values - imu["bias"]) / imu["scale"]).T.clip(-_HUGE, _HUGE)
                    ),
                    interval,
                )
        return drained

    def latest(self, part: Part) -> list[float]:
        """Return a sensor's latest reading as it gave it, or NaN if that is some seconds ago."""
        for readings in reversed(self._drained + self._kept):
            if len(rows := (readings.sensor == part.sensor).nonzero()[0]):
                return [*map(float, readings.value[rows[-1]])]
        return [np.nan] * self._anatomy.network.width

    def _samples(self, cycles: Cycles, noise: Noise) -> tuple[Readings, list[int]]:
        """Return the readings but for an IMU's that lack a number, and where each cycle begins."""
        readings = cycles.readings
        if readings.covariance is not None:
            whole = np.ones(len(readings), np.bool_)
            for sensor, columns in zip(self._anatomy.imus, self.imus["column"], strict=True):
                whole &= (readings.sensor != sensor) | noise.weight[:, columns].all(axis=1)
            if not whole.all():
                return readings[whole], whole.nonzero()[0].searchsorted(cycles.starts).tolist()
        return readings, cycles.starts.tolist()

    def _aids(self, readings: Readings, noise: Noise, aiding: Ints) -> tuple[Records, Ints]:
        which, part = self._has_part.take(readings.sensor.take(aiding), axis=0).nonzero()
        reading, columns = aiding.take(which), self._columns.take(part, axis=0)
        value, scale = self._anatomy.network.calibrated(readings.value, readings.sensor)
        cells = reading[:, None] * value.shape[1] + columns
        weight = (noise.weight * np.abs(scale)).take(cells) * (columns >= 0)
        aids = np.zeros(len(part), AID)
        aids["part"], is_read = part, weight > 0
        aids["value"] = np.where(is_read, value.take(cells), np.nan)
        aids["budget"] = np.where(
            is_read & self._is_own.take(part, axis=0), 1 / (weight + _TINY), np.inf
        )
        return aids, reading

    def _convert(self, part: Part, aids: Records, cycle: Ints) -> tuple[Floats, Floats]:
        """Return a pressure as the height over its first, and a field in its first strength."""
        value, budget = aids["value"], aids["budget"]
        if part.index not in self._first:
            size = np.sqrt(np.nansum(np.square(value), axis=1))
            if not size.any():
                return value, np.full_like(budget, np.inf)
            begins = cycle[(size > 0).argmax()]
            budget[cycle < begins], self._first[part.index] = (
                np.inf,
                size[cycle == begins].max().item(),
            )
        first = self._first[part.index]
        if part.role is Role.FIELD:
            self.unit[part.index] = first
            return value / first, budget / first
        self.unit[part.index] = -first / SCALE_HEIGHT
        height = -SCALE_HEIGHT * np.log(np.maximum(value / first, 1e-3))
        return height, budget * SCALE_HEIGHT / first

    def note_interval(self, part: int, seconds: float) -> None:
        """Take the usual time between a part's readings."""
        self.shares[part, 0] = max(seconds, _SHORTEST_INTERVAL)
