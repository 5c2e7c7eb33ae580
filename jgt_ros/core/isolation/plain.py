"""One filter of the bank's kind with no error states and no gate: a robot's plain Kalman filter."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.core.filtering.belief import UNKNOWN_HEADING_VARIANCE, Belief
from jgt_ros.core.isolation.anatomy import MOTION, NOTHING, Anatomy
from jgt_ros.core.isolation.engine import filters
from jgt_ros.core.isolation.engine.tables import SEEN, SETTINGS, TRACK
from jgt_ros.core.isolation.feed import Batch, Feed
from jgt_ros.core.models.planar import YAW
from jgt_ros.core.network import Network
from jgt_ros.core.records.cycles import Cycles

_SIZE = NOTHING + 1


class PlainFilter:
    """Fuses every reading, at its own stamp and with its stated noise."""

    def __init__(self, network: Network) -> None:
        self._anatomy = anatomy = Anatomy(network)
        self._feed, self._components = Feed(anatomy), anatomy.table()
        for name in ("latency", "clock", "term"):
            self._components[name] = NOTHING
        self._settings = settings = np.zeros(1, SETTINGS)
        settings["velocity_noise"], settings["longest_step"] = anatomy.velocity_noise, 0.1
        settings["gate"] = settings["widest"] = settings["slope_seconds"] = math.inf
        settings["widest"][0, YAW] = UNKNOWN_HEADING_VARIANCE

    def run(self, belief: Belief, since: int, cycles: Cycles) -> tuple[Floats, Belief]:
        """From a belief at some time, return the state after each cycle, and the last belief."""
        times = np.append(since, cycles.ends)
        work = self._work(belief, self._batch(cycles, times), int(np.diff(cycles.starts).max()))
        states, seconds = np.empty((len(cycles), MOTION)), np.diff(times) / SECOND
        run = compiled.kernels.trace_filter if compiled.kernels else _trace_filter
        run(work, seconds, cycles.starts, states)
        return states, Belief(states[-1], work.covariance[0, :MOTION, :MOTION])

    def _batch(self, cycles: Cycles, times: Ints) -> Batch:
        anatomy, readings = self._anatomy, cycles.readings
        batch = self._feed.lay_out(cycles, anatomy.network.noise(readings, readings.sensor))
        batch.readings[:], batch.rows[:] = 0, 0
        batch.readings["first"] = anatomy.first.take(batch.sensor)
        batch.readings["count"] = np.bincount(anatomy.sensor).take(batch.sensor)
        batch.readings["time"] = (batch.stamp - times.take(cycles.of_rows())).clip(0) / SECOND
        batch.readings["pace"] = batch.rows["tolerance"] = 1.0
        batch.rows["value"], batch.rows["variance"] = batch.value, np.square(batch.budget)
        return batch

    def _work(self, belief: Belief, batch: Batch, most: int) -> filters.Work:
        count, arms = len(self._components), self._anatomy.network.offset(self._anatomy.sensor)
        self._components["arm_x"], self._components["arm_y"] = arms[:, 0], arms[:, 1]
        return filters.Work(
            settings=self._settings,
            components=self._components,
            owner=np.zeros(_SIZE, np.int64),
            drives=np.zeros(_SIZE, np.int64),
            unit=np.ones(_SIZE),
            forms=np.zeros(1, np.uint8),
            decay=np.zeros((1, _SIZE)),
            noise=np.zeros((1, _SIZE)),
            readings=batch.readings,
            rows=batch.rows,
            agility=np.zeros(count),
            correlation=batch.correlation,
            shape=np.zeros((1, count), np.uint8),
            cost=np.zeros(1),
            state=np.append(belief.state, 0.0)[None],
            covariance=np.pad(belief.covariance, (0, 1))[None],
            track=np.zeros((1, count), TRACK),
            seen=np.empty((1, most, batch.value.shape[1]), SEEN),
        )


def _trace_filter(work: filters.Work, seconds: Floats, starts: Ints, states: Floats) -> None:
    for cycle, own in enumerate(map(slice, starts[:-1], starts[1:])):
        work.settings["seconds"], work.cost[0] = seconds[cycle], 0.0
        filters.advance(
            work._replace(
                readings=work.readings[own], rows=work.rows[own], correlation=work.correlation[own]
            )
        )
        states[cycle] = work.state[0, :MOTION]
