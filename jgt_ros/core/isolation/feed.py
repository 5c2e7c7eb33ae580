"""A cycle's readings as the tables that the filters take, in order of time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats, Ints, Records
from jgt_ros.core.filtering.belief import Cycle
from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.signals import ABSENT, PoseSignal, RateSignal, Row
from jgt_ros.core.isolation.tables import READING, ROW
from jgt_ros.core.models.planar import VX

MEMORY = 1.0
"""Seconds of the running means by which a filter is scored."""
_SHORTEST_INTERVAL = 1e-3
_POSE_GRACE, _RATE_GRACE = 0.25, 0.05
_FAR = 1e9
_AGILITY = 1.0  # seconds: a velocity's variance per second, over its acceleration squared


@dataclass(slots=True)
class Batch:
    """The readings of one cycle."""

    order: Ints
    """For each, its index in the cycle."""
    sensors: list[int]
    stamps: list[int]
    readings: Records
    rows: Records
    correlation: Floats
    budget: Floats
    """(n, width): the stated stds."""
    jumps: list[float]
    """For each, its largest change from the sensor's last one, in stds of such a change."""


class Feed:
    """Keeps a `Signal` for each component."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._anatomy, network = anatomy, anatomy.network
        self.signals = [
            (RateSignal if each.role.is_rate else PoseSignal)(
                each, float(network.jitter[each.sensor, each.column])
            )
            for each in anatomy.components
        ]
        self._first, self._count = anatomy.first.tolist(), network.dimension.tolist()
        self._rates = [
            [c for part in anatomy.of_sensor(sensor) if part.role.is_rate for c in part.components]
            for sensor in range(len(network))
        ]
        self._has_wheels = network.measures[:, VX].tolist()
        self._rolled_at: list[int | None] = [None] * len(network)
        self.heard_at: list[int | None] = [None] * len(network)

    def take(self, cycle: Cycle, since: int) -> Batch:
        """Take the readings of a cycle, for filters that have reached the time `since`."""
        network, readings = self._anatomy.network, cycle.readings
        order = readings.stamp.argsort(kind="stable")
        values, scale = network.calibrated(readings.value.clip(-_FAR, _FAR), cycle.sensors)
        budget = (cycle.noise.std / np.abs(scale))[order]
        sensors, stamps = readings.sensor[order].tolist(), readings.stamp[order].tolist()
        heads, rows, jumps = [], [], []
        for sensor, stamp, value, stds in zip(
            sensors, stamps, values[order].tolist(), budget.tolist(), strict=True
        ):
            before, self.heard_at[sensor] = self.heard_at[sensor], stamp
            interval = network.model.period if before is None else (stamp - before) / SECOND
            interval = max(interval, _SHORTEST_INTERVAL)
            first, count = self._first[sensor], self._count[sensor]
            at_rest = self._is_at_rest(sensor, stamp, value)
            row: list[Row] = [ABSENT] * network.width
            jump = 0.0
            for k, signal in enumerate(self.signals[first : first + count]):
                if stds[k] == math.inf:
                    continue
                if isinstance(signal, PoseSignal):
                    lead, jump = (stamp - cycle.end) / SECOND, math.inf
                    row[k] = signal.take(stamp, interval, value[k], stds[k], lead)
                else:
                    row[k] = signal.take(stamp, interval, value[k], stds[k], at_rest=at_rest)
                    jump = max(jump, abs(signal.change) / math.sqrt(2 * row[k][1]))
            time, spoken = (
                (min(max(stamp, since), cycle.end) - since) / SECOND,
                min(interval, MEMORY),
            )
            grace = _RATE_GRACE if len(self._rates[sensor]) == count else _POSE_GRACE
            heads.append((first, count, time, spoken, 1 - math.exp(-spoken / MEMORY), grace))
            rows.append(row)
            jumps.append(jump)
        tables = np.array(heads, READING), np.array(rows, ROW), _correlation(cycle, order)
        return Batch(order, sensors, stamps, *tables, budget, jumps)

    def _is_at_rest(self, sensor: int, stamp: int, values: list[float]) -> bool:
        if not self._has_wheels[sensor]:
            return False
        first, rolled_at = self._first[sensor], self._rolled_at[sensor]
        if rolled_at is None or any(values[c - first] for c in self._rates[sensor]):
            self._rolled_at[sensor] = stamp
            return False
        return stamp - rolled_at > budgets.MOMENT * SECOND

    def agility(self, now: int) -> list[float]:
        """Return the variance per second that each velocity needs to keep up with its readings."""
        needed = [0.0, 0.0, 0.0]
        for each, signal in zip(self._anatomy.components, self.signals, strict=True):
            if isinstance(signal, RateSignal) and self.is_current(each.sensor, now):
                axis = each.state - VX
                needed[axis] = max(needed[axis], _AGILITY * signal.acceleration**2)
        return needed

    def is_current(self, sensor: int, now: int) -> bool:
        """Return whether a sensor has been heard of late."""
        heard_at = self.heard_at[sensor]
        return heard_at is not None and now - heard_at < 2 * MEMORY * SECOND


def _correlation(cycle: Cycle, order: Ints) -> Floats:
    root, width = cycle.noise.decorrelation, cycle.network.width
    if root is None:
        return np.eye(width)[None].repeat(len(order), axis=0)
    return np.ascontiguousarray(np.linalg.inv(root @ root)[order])
