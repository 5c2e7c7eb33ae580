"""A cycle's readings as the tables that the filters take, in order of time."""

from __future__ import annotations

import math
from ctypes import Structure
from typing import NamedTuple

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats, Ints, Records, nanoseconds
from jgt_ros.core.filtering.belief import Cycle
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.signals import ABSENT, RULES, Signal, fields
from jgt_ros.core.isolation.tables import READING, ROW
from jgt_ros.core.models.planar import VX

_POSE_GRACE, _RATE_GRACE = 0.25, 0.05
_FAR = 1e9
_CURRENT = nanoseconds(2 * RULES.memory)
_RULES = np.array(RULES, float)


class Source(Structure):
    """A sensor: its signals, the one that is its speed or -1, and when it last spoke and rolled."""

    _fields_ = fields("first count speed heard_at rolled_at", "grace")


class Batch(NamedTuple):
    """The readings of one cycle. From `readings` on it is made from the rest."""

    times: Ints
    """That which the filters have reached, the cycle's end, and its period."""
    sensor: Ints
    stamp: Ints
    value: Floats
    budget: Floats
    """(n, width): the stated stds."""
    readings: Records
    rows: Records
    agility: Floats
    """By component: the variance per second that keeps up with its velocity; 0 if it is unheard."""
    correlation: Floats
    order: Ints
    """For each, its index in the cycle."""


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
        self._sources = (Source * len(network))()
        for sensor, first in enumerate(anatomy.first.tolist()):
            states = anatomy.state[anatomy.sensor == sensor].tolist()
            speed = first + states.index(VX) if VX in states else -1
            grace = _RATE_GRACE if min(states) >= VX else _POSE_GRACE
            self._sources[sensor] = Source(first, len(states), speed, LONG_AGO, LONG_AGO, grace)

    def take(self, cycle: Cycle, since: int) -> Batch:
        """Take the readings of a cycle, for filters that have reached the time `since`."""
        readings = cycle.readings
        order = readings.stamp.argsort(kind="stable")
        values, scale = self._network.calibrated(readings.value, cycle.sensors)
        batch = Batch(
            np.array([since, cycle.end, self._period]),
            readings.sensor.take(order).astype(np.int64, copy=False),
            readings.stamp.take(order),
            np.maximum(np.minimum(values.take(order, axis=0), _FAR), -_FAR),
            (cycle.noise.std / np.abs(scale)).take(order, axis=0),
            np.empty(len(order), READING),
            np.empty(values.shape, ROW),
            np.zeros(len(self.signals)),
            _correlation(cycle, order),
            order,
        )
        if compiled.kernels:
            compiled.kernels.read_signals(_RULES, self.signals, self._sources, *batch[:-2])
        else:
            self._read(batch)
        return batch

    def _read(self, batch: Batch) -> None:
        since, end, period = batch.times.tolist()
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
                    batch.agility[index] = max(signal.calm, signal.acceleration**2 * RULES.memory)

    def compare(self, batch: Batch, seen: Records) -> None:
        """Tell the poses' signals how far their readings were from the best filter."""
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


def _correlation(cycle: Cycle, order: Ints) -> Floats:
    root, width = cycle.noise.decorrelation, cycle.network.width
    if root is None:
        return np.eye(width)[None].repeat(len(order), axis=0)
    return np.ascontiguousarray(np.linalg.inv(root @ root)[order])
