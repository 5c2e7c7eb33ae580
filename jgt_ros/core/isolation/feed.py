"""Readings as the tables that the filters take, in order of time."""

from __future__ import annotations

import math
from ctypes import Structure
from typing import NamedTuple

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats, Ints, Records, nanoseconds
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.engine.tables import READING, ROW, SEEN
from jgt_ros.core.isolation.signals import ABSENT, RULES, Signal, fields
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.planar import VX
from jgt_ros.core.records.cycles import Cycles

_POSE_GRACE, _RATE_GRACE = 0.25, 0.05
_FAR = 1e9
_CURRENT = nanoseconds(2 * RULES.memory)
_RULES = np.array(RULES, float)


class Source(Structure):
    """A sensor: its signals, the one that is its speed or -1, and when it last spoke and rolled."""

    _fields_ = fields("first count speed heard_at rolled_at", "grace")


class Batch(NamedTuple):
    """The readings of some cycles. `Feed.read` fills in `readings` and `rows`."""

    sensor: Ints
    stamp: Ints
    value: Floats
    budget: Floats
    """(n, width): the stated stds."""
    readings: Records
    rows: Records
    correlation: Floats
    order: Ints
    """For each, its index among the readings as they were given."""
    seen: Records
    """What the best filter has made of each."""

    def part(self, rows: slice) -> Batch:
        """Return the readings of some of the cycles."""
        if rows.stop - rows.start == len(self.stamp):
            return self
        part = Batch._make([each[rows] for each in self])
        return part._replace(order=part.order - rows.start)


class Feed:
    """Keeps a `Signal` for each component."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._network = network = anatomy.network
        self._period = nanoseconds(network.model.period)
        jitters = [float(network.jitter[each.sensor, each.column]) for each in anatomy.components]
        noises = anatomy.noise_of_components.tolist()
        signals = [
            Signal.of(*each) for each in zip(anatomy.components, jitters, noises, strict=True)
        ]
        self.signals = (Signal * len(signals))(*signals)
        self.agility = np.zeros(len(signals))
        """By component: the variance per second that keeps up with its velocity; 0 if unheard."""
        self._sources = (Source * len(network))()
        for sensor, first in enumerate(anatomy.first.tolist()):
            states = anatomy.state[anatomy.sensor == sensor].tolist()
            speed = first + states.index(VX) if VX in states else -1
            grace = _RATE_GRACE if min(states) >= VX else _POSE_GRACE
            self._sources[sensor] = Source(first, len(states), speed, LONG_AGO, LONG_AGO, grace)

    def lay_out(self, cycles: Cycles, noise: Noise) -> Batch:
        """Return the readings of consecutive cycles in order of time."""
        readings, order = cycles.readings, cycles.by_time()
        values, scale = self._network.calibrated(readings.value, readings.sensor)
        return Batch(
            readings.sensor.take(order).astype(np.int64, copy=False),
            readings.stamp.take(order),
            np.maximum(np.minimum(values.take(order, axis=0), _FAR), -_FAR),
            (noise.std / np.abs(scale)).take(order, axis=0),
            np.empty(len(order), READING),
            np.empty(values.shape, ROW),
            _correlation(noise, order),
            order,
            np.empty(values.shape, SEEN),
        )

    def work(self, batch: Batch, since: int, end: int) -> tuple[object, ...]:
        """Return the arguments of the kernel `read_signals`."""
        times = np.array([since, end, self._period])
        return _RULES, self.signals, self._sources, times, *batch[:6], self.agility

    def read(self, batch: Batch, since: int, end: int) -> None:
        """Take the readings of one cycle, for filters that have reached the time `since`."""
        if compiled.kernels:
            compiled.kernels.read_signals(*self.work(batch, since, end))
            return
        period, self.agility[:] = self._period, 0.0
        batch.rows[:] = ABSENT
        columns = (each.tolist() for each in (batch.sensor, batch.stamp, batch.value, batch.budget))
        for row, (sensor, stamp, values, stds) in enumerate(zip(*columns, strict=True)):
            source = self._sources[sensor]
            gap = period if source.heard_at == LONG_AGO else stamp - source.heard_at
            source.heard_at, interval = stamp, max(gap / SECOND, RULES.shortest_interval)
            own = self.signals[source.first : source.first + source.count]
            rolls = any(each.is_rate and value for each, value in zip(own, values, strict=False))
            if rolls or source.speed < 0 or source.rolled_at == LONG_AGO:
                source.rolled_at = stamp
            at_rest, jump = stamp - source.rolled_at > RULES.moment * SECOND, 0.0
            speed = self.signals[source.speed].level if source.speed >= 0 else 0.0
            for k, signal in enumerate(own):
                if stds[k] == math.inf:
                    continue
                signal.note(stamp, interval, values[k], stds[k])
                if signal.is_rate:
                    batch.rows[row, k] = made = signal.as_rate(speed, at_rest=at_rest)
                    jump = max(jump, abs(signal.change) / math.sqrt(2 * made[1]))
                else:
                    batch.rows[row, k], jump = signal.as_pose((stamp - end) / SECOND), math.inf
            time, spoken = (
                (min(max(stamp, since), end) - since) / SECOND,
                min(interval, RULES.memory),
            )
            pace = 1 - math.exp(-spoken / RULES.memory)
            batch.readings[row] = source.first, source.count, time, spoken, pace, source.grace, jump
        for sensor, source in enumerate(self._sources):
            for index in range(source.first, source.first + source.count):
                signal = self.signals[index]
                if signal.is_rate and signal.count and self.is_current(sensor, end):
                    self.agility[index] = max(signal.calm, signal.acceleration**2 * RULES.memory)

    def compare(self, batch: Batch) -> None:
        """Tell the poses' signals how far their readings were from the best filter."""
        seen = batch.seen
        if compiled.kernels:
            compiled.kernels.compare_signals(_RULES, self.signals, batch.readings, batch.rows, seen)
            return
        for row, column in zip(*np.isfinite(batch.rows["variance"]).nonzero(), strict=True):
            signal = self.signals[batch.readings["first"][row] + column]
            if not signal.is_rate:
                signal.compare(*seen.item(row, column)[:2])

    def speed(self) -> float:
        """Return the forward speed as its first sensor reads it, or 0."""
        return next(
            (self.signals[each.speed].level for each in self._sources if each.speed >= 0), 0.0
        )

    def is_current(self, sensor: int, now: int) -> bool:
        """Return whether a sensor has been heard of late."""
        return bool(now - self._sources[sensor].heard_at < _CURRENT)


def _correlation(noise: Noise, order: Ints) -> Floats:
    root, width = noise.decorrelation, noise.weight.shape[1]
    if root is None:
        return np.eye(width)[None].repeat(len(order), axis=0)
    return np.ascontiguousarray(np.linalg.inv(root @ root)[order])
