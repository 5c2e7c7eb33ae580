"""Filters that take turns on the same scenario, so that the machine's moods touch all alike."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.peers import Filter
from jgt_ros.config import Config
from jgt_ros.config.build import build_estimator
from jgt_ros.core import compiled
from jgt_ros.core.arrays import Floats, nanoseconds
from jgt_ros.core.errors import JgtError
from jgt_ros.core.readings import Readings
from jgt_ros.sim.scenario import Tick

_ASTRAY = 2.0  # metres; the sensors' std is 1


class Lane:
    """Runs a filter through the cycles in order, and adds up its CPU time.

    A peer's loop takes the same time for each reading, so `most` may cut its cycles short.
    """

    def __init__(self, step: Filter, ticks: Sequence[Tick], most: int | None = None) -> None:
        self._step, self._ticks, self._most = step, iter(ticks), most
        self._seconds, self._readings = 0.0, 0

    def run(self, cycles: int, *, timed: bool = True, gated: bool = True) -> None:
        """Run the next cycles. A gated filter that has lost the target would be fast for free."""
        ticks = list(itertools.islice(self._ticks, cycles))
        batches = [tick.readings[: self._most] for tick in ticks]
        begun = time.process_time()
        for batch in batches:
            state = self._step(batch)
        if timed:
            self._seconds += time.process_time() - begun
            self._readings += sum(map(len, batches))
        if gated and not np.abs(state - ticks[-1].state)[: len(state) // 2].max() < _ASTRAY:
            raise JgtError("a filter has lost the target, so its time means nothing")

    @property
    def cost(self) -> float:
        """Seconds for each reading."""
        return self._seconds / self._readings


def ours(config: Config, *, kernels: bool = True) -> Callable[[Readings], Floats]:
    """Return the whole estimator: tests, update, health monitoring and windows."""
    estimator, built = build_estimator(config), compiled.kernels
    period = nanoseconds(config.period)

    def cycle(readings: Readings) -> Floats:
        compiled.kernels = built if kernels else None
        end = -(-readings.stamp.item(0) // period) * period
        state = estimator.step(end, readings).state
        compiled.kernels = built
        return state

    return cycle
