"""Which sensors have left their error budget. What to do about it is not asked here."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Ints
from jgt_ros.core.detection.budget import Learner
from jgt_ros.core.detection.history import History
from jgt_ros.core.detection.monitors import Monitors, Samples
from jgt_ros.core.detection.thresholds import (
    CROWD,
    FEWEST_TO_TUNE,
    RECOUNT,
    RELAPSE,
    Thresholds,
)
from jgt_ros.core.filtering.belief import Cycle
from jgt_ros.core.filtering.kalman import Comparison
from jgt_ros.core.network import Network

_NOBODY = np.empty(0, np.int64)


class Evidence:
    """The monitors and the budget of every sensor, and the history of those worth watching."""

    def __init__(self, network: Network, thresholds: Thresholds) -> None:
        self._network = network
        is_given = np.isfinite(network.jitter).any()
        self._given = np.full(network.jitter.shape, np.nan) if is_given else None
        self._cycles = self._revised = 0
        self._soonest = max(RECOUNT, 2 * len(network) // CROWD)  # a revision costs several cycles
        self.monitors, self._learner = Monitors(network, thresholds), Learner(network)
        self.budget = self._learner.budget
        self._allowance = self.budget.allowance.astype(np.float32)
        self.history = History(len(network), network.width)
        self.alarmed = self.watched = _NOBODY
        """Of this cycle's sensors, those over a monitor's limit, and those that lately were."""
        self.is_revised = False
        """Whether the budget was revised in this cycle."""

    def gather(
        self, cycle: Cycle, comparison: Comparison, held: Bools | None, faulty: Bools
    ) -> None:
        """Take a cycle's residuals, but for the `held`. `faulty` sensors teach no budget."""
        samples = self._samples(cycle, comparison, held)
        if self._given is not None:
            self._given[samples.sensor] = (
                self._network.jitter[samples.sensor] * samples.weight
            ) ** 2
        alarmed = self.monitors.update(samples, self._allowance)
        if len(alarmed) or self.history:
            wanted = faulty[samples.sensors].copy()
            wanted[alarmed] = True
            self.alarmed = samples.sensor.take(alarmed)
            self.watched = self.history.record(samples, wanted)
        else:
            self.alarmed = self.watched = _NOBODY
        self._cycles += 1
        age = self._cycles - self._revised
        pause = FEWEST_TO_TUNE if len(self.watched) else RELAPSE
        self.is_revised = age >= pause or (age >= self._soonest and age >= self._cycles // RECOUNT)
        if self.is_revised:
            self._revised, watched = self._cycles, self.watched[~faulty[self.watched]]
            self.budget = self._learner.revise(self.monitors.of, ~faulty, watched, self._given, age)
            self._allowance = self.budget.allowance.astype(np.float32)

    def forget(self, sensors: Ints) -> None:
        """Drop all that speaks against some sensors."""
        self.monitors.forget(sensors)
        self.history.close(sensors)
        self.alarmed, self.watched = (
            np.setdiff1d(e, sensors) for e in (self.alarmed, self.watched)
        )

    def _samples(self, cycle: Cycle, comparison: Comparison, held: Bools | None) -> Samples:
        """Take each sensor's last reading: a fast sensor's errors are seldom independent."""
        readings, noise = cycle.readings, cycle.noise
        samples = Samples(
            cycle.sensors,
            readings.sensor,
            readings.stamp,
            readings.value,
            noise.weight,
            comparison.residual,
            comparison.spread,
            comparison.statistic,
            noise.dof,
        )
        if held is None and isinstance(cycle.sensors, slice):
            return samples
        last = np.ones(len(readings.sensor), np.bool_)
        np.not_equal(readings.sensor[1:], readings.sensor[:-1], out=last[:-1])
        if held is not None:
            last &= ~held
        return samples if np.count_nonzero(last) == len(last) else samples.take(last.nonzero()[0])
