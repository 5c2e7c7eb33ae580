"""From a cycle's readings to the steps, motions and aids that the filters take."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats, Ints, Records
from jgt_ros.core.filtering.belief import Cycle
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.engine.filter import Stretch
from jgt_ros.core.inertial.engine.running import integrate
from jgt_ros.core.inertial.engine.tables import AID, STEP, Role
from jgt_ros.core.models.inertial import SCALE_HEIGHT
from jgt_ros.core.readings import Readings

_LONGEST_STEP = SECOND // 10
_GRAIN = SECOND // 100  # aids within this share a step, and are compared at their own ages
_FIRST_INTERVAL, _SHORTEST_INTERVAL = 0.25, 1e-3
_FIRST_JITTER, _FIRST_SLOW = 0.7, 0.7
_MOST_KEPT = 1000  # cycles
_HUGE = 1e6
_TINY = 1e-300
_NO_AIDS, _NO_ROWS = np.empty(0, AID), np.empty(0, np.int64)


class Batch(NamedTuple):
    """A cycle as the filters take it."""

    stretch: Stretch
    reading: Ints
    """For each aid, the reading that it is a part of."""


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
        self._drained: tuple[Readings, ...] = ()

    def __deepcopy__(self, memo: dict[int, object]) -> Feed:
        twin = memo[id(self)] = copy.copy(self)
        twin.imus, twin.heard_at = self.imus.copy(), self.heard_at.copy()
        twin.shares, twin.unit = self.shares.copy(), self.unit.copy()
        twin._first = dict(self._first)  # noqa: SLF001
        return twin

    def take(self, cycle: Cycle, since: int) -> Batch:
        """Return the batch from one time to the end of a cycle."""
        readings, aids, reading = cycle.readings, _NO_AIDS, _NO_ROWS
        counts = dict.fromkeys(range(cycle.end, since, -_LONGEST_STEP), 0)
        if len(aiding := self._is_aid.take(readings.sensor).nonzero()[0]):
            aiding = aiding.take(readings.stamp.take(aiding).argsort(kind="stable"))
            aids, reading = self._aids(cycle, aiding)
            stamps = readings.stamp.take(reading)
            ahead = np.maximum(stamps, since + 1)
            due = ahead + (cycle.end - ahead) % _GRAIN
            aids["age"] = (due - stamps) / SECOND
            for end in due.tolist():
                counts[end] = counts.get(end, 0) + 1
            self.heard_at[aids["part"]] = stamps
        steps = np.empty(len(counts), STEP)
        for step, end in enumerate(sorted(counts)):
            steps[step], since = (end, counts[end], (end - since) / SECOND), end
        if len(self.imus) > 1:  # a transform may have placed them since
            self.imus["arm"] = self._anatomy.design.imus["arm"]
        samples = self._samples(cycle)
        self._kept = (*self._kept[-_MOST_KEPT:], samples)
        return Batch(Stretch(steps, integrate(self.imus, samples, steps), aids), reading)

    def drain_samples(self) -> dict[int, tuple[Floats, float]]:
        """Return each IMU's latest second of samples as (6, n), and the seconds between them."""
        kept, self._drained, self._kept = self._kept, self._kept, ()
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

    def _samples(self, cycle: Cycle) -> Readings:
        """Return the readings but for those of an IMU that lack one of its six numbers."""
        readings = cycle.readings
        if readings.covariance is not None:
            whole = np.ones(len(readings), np.bool_)
            for sensor, columns in zip(self._anatomy.imus, self.imus["column"], strict=True):
                whole &= (readings.sensor != sensor) | cycle.noise.weight[:, columns].all(axis=1)
            readings = readings if whole.all() else readings[whole]
        if readings.value.flags.c_contiguous and readings.stamp.flags.c_contiguous:
            return readings
        return readings[np.arange(len(readings))]

    def _aids(self, cycle: Cycle, aiding: Ints) -> tuple[Records, Ints]:
        readings = cycle.readings
        which, part = self._has_part.take(readings.sensor.take(aiding), axis=0).nonzero()
        reading, columns = aiding.take(which), self._columns.take(part, axis=0)
        value, scale = self._anatomy.network.calibrated(readings.value, cycle.sensors)
        cells = reading[:, None] * value.shape[1] + columns
        weight = (cycle.noise.weight * np.abs(scale)).take(cells) * (columns >= 0)
        aids = np.zeros(len(part), AID)
        aids["part"], is_read = part, weight > 0
        aids["value"] = np.where(is_read, value.take(cells), np.nan)
        aids["budget"] = np.where(
            is_read & self._is_own.take(part, axis=0), 1 / (weight + _TINY), np.inf
        )
        aids["interval"], aids["jitter"], aids["slow"] = self.shares.take(part, axis=0).T
        for each in self._converted:
            if len(rows := (part == each.index).nonzero()[0]):
                aids["value"][rows], aids["budget"][rows] = self._convert(each, aids[rows])
        return aids, reading

    def _convert(self, part: Part, aids: Records) -> tuple[Floats, Floats]:
        """Return a pressure as the height over its first, and a field in its first strength."""
        value, budget = aids["value"], aids["budget"]
        size = np.sqrt(np.nansum(np.square(value), axis=1))
        if not size.any() and part.index not in self._first:
            return value, np.full_like(budget, np.inf)
        first = self._first.setdefault(part.index, float(size[size.argmax()]))
        if part.role is Role.FIELD:
            self.unit[part.index] = first
            return value / first, budget / first
        self.unit[part.index] = -first / SCALE_HEIGHT
        height = -SCALE_HEIGHT * np.log(np.maximum(value / first, 1e-3))
        return height, budget * SCALE_HEIGHT / first

    def note_interval(self, part: int, seconds: float) -> None:
        """Take the usual time between a part's readings."""
        self.shares[part, 0] = max(seconds, _SHORTEST_INTERVAL)
