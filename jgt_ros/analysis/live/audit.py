"""What the live nodes published, held against the truth. Needs no ROS itself."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from jgt_ros.config import Config
from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints, nanoseconds
from jgt_ros.core.errors import JgtError
from jgt_ros.core.findings import Imperfection, Reset
from jgt_ros.core.network import Network
from jgt_ros.core.windows import FaultReport
from jgt_ros.sim.clairvoyant import Yardstick, clairvoyant_for
from jgt_ros.sim.scenario import Scenario, Tick, cycle_count
from jgt_ros.sim.score import ErrorTally, Scorer
from jgt_ros.sim.selection import NEVER

_MOST_EARLY_ESTIMATES = 1000


@dataclass(frozen=True, slots=True)
class HeardTruth:
    """A message of `jgt/truth`."""

    end: int
    state: Floats
    readings: int
    attacked: Sequence[str]
    attacked_stamps: Ints


@dataclass(frozen=True, slots=True)
class HeardEstimate:
    """A message of `jgt/estimate`, with what `jgt/bound` and `jgt/findings` add."""

    end: int
    state: Floats
    covariance: Floats
    initialised: bool
    readings: int
    tests: int
    resets: int
    last_reset: Reset | None
    seed: int
    position_bound: float | None = None
    imperfections: tuple[Imperfection, ...] = ()
    """The latest that were heard."""


class Recorder(Protocol):
    """Wants each cycle, and then the report that covers it."""

    def add_cycle(self, tick: Tick, estimate: HeardEstimate) -> None:
        """Take a cycle that had an estimate."""

    def add_report(self, report: FaultReport) -> None:
        """Take a report, after its cycles."""


class Audit:
    """Pairs truths, estimates and reports by their stamps, and keeps only counts.

    The truth topic carries no readings. The clairvoyant filter and the recorder get them from the
    same seeded scenario, played here in step with that topic. Readings of `unstamped` sensors get
    their stamps on arrival, so they are matched by cycle.
    """

    def __init__(self, config: Config, network: Network, unstamped: Bools) -> None:
        self._config, self._network, self._unstamped = config, network, unstamped
        self._period = nanoseconds(config.period)
        self.recorder: Recorder | None = None
        self.scorer = Scorer(network)
        self.error, self.best_error = ErrorTally(network.model), ErrorTally(network.model)
        self.seed: int | None = None
        """The fusion node's."""
        self.cycles = self.skipped_cycles = self.published = 0
        self.absent = 0
        """The readings that an estimate had to do without: lost, or late."""
        self.covered = 0
        """The readings published for cycles that a report covered."""
        self.latest_report: FaultReport | None = None
        self._played: tuple[Scenario, Yardstick] | None = None
        self._truths: deque[HeardTruth] = deque()
        self._estimates: deque[HeardEstimate] = deque()
        self._reports: deque[FaultReport] = deque()
        self._unreported: deque[tuple[int, int]] = deque()
        self._start, self._end, self._audited, self._reported = NEVER, NEVER, -NEVER, -NEVER

    @property
    def seconds(self) -> float:
        """How much of the scenario has been audited."""
        return max(self._audited - self._start, 0) / SECOND

    @property
    def has_all_truth(self) -> bool:
        """Whether the simulator has published its last cycle."""
        return (self._truths[-1].end if self._truths else self._audited) >= self._end

    @property
    def has_all_estimates(self) -> bool:
        """Whether the scenario's last cycle has been audited."""
        return self._audited >= self._end

    @property
    def has_all_reports(self) -> bool:
        """Whether a report has covered the last cycle."""
        return self._reported >= self._end

    def add_truth(self, truth: HeardTruth) -> None:
        """Take a message. The work is done in `catch_up`."""
        self._truths.append(truth)

    def add_estimate(self, estimate: HeardEstimate) -> None:
        """Take a message."""
        self.seed = estimate.seed
        self._estimates.append(estimate)
        if self._played is None and len(self._estimates) > _MOST_EARLY_ESTIMATES:
            self._estimates.popleft()

    def add_report(self, report: FaultReport) -> None:
        """Take a message."""
        self._reports.append(report)

    def catch_up(self) -> None:
        """Audit the cycles that have had their estimate or missed it, then their reports."""
        while self._truths and self._estimates:
            end = self._truths[0].end
            if self._estimates[0].end < end:
                self._estimates.popleft()
            else:
                estimate = self._estimates.popleft() if self._estimates[0].end == end else None
                self._audit_cycle(self._truths.popleft(), estimate)
        while self._reports and self._played:
            ends = self._reports[0].cycle_ends
            if len(ends) and min(ends[-1], self._end) > self._audited:
                break
            self._audit_report(self._reports.popleft())

    def _begin(self, start: int) -> tuple[Scenario, Yardstick]:
        scenario = Scenario(self._config, self._network, start=start)
        self.scorer.expect(scenario.spans())
        self._start, cycles = start, cycle_count(self._config)
        self._end = start + cycles * self._period if cycles else NEVER
        return scenario, clairvoyant_for(scenario)

    def _audit_cycle(self, truth: HeardTruth, estimate: HeardEstimate | None) -> None:
        scenario, clairvoyant = self._played = self._played or self._begin(truth.end - self._period)
        tick = scenario.step()
        best = clairvoyant.step(tick)
        while tick.end < truth.end:  # this process has missed some of the truth
            self.cycles, self.skipped_cycles = self.cycles + 1, self.skipped_cycles + 1
            best = clairvoyant.step(tick := scenario.step())
        if tick.end != truth.end or not np.allclose(tick.state, truth.state):
            raise JgtError(
                "jgt/truth is not this scenario's: another simulator is running, or the clock "
                "has jumped; try another --namespace"
            )
        self._audited = truth.end
        self.cycles += 1
        self.published += truth.readings
        self._unreported.append((truth.end, truth.readings))
        sensor = np.array([self._network.index[name] for name in truth.attacked], np.int64)
        stamp = np.where(self._unstamped[sensor], truth.end, truth.attacked_stamps)
        self.scorer.add_corrupted(sensor, stamp)
        if estimate is None or (len(tick.readings) and not truth.readings):
            self.skipped_cycles += 1
            return
        self.absent += truth.readings - estimate.readings
        if estimate.initialised and truth.readings:
            self.error.add(estimate.state, truth.state)
            self.best_error.add(best, truth.state)
        if self.recorder:
            self.recorder.add_cycle(tick, estimate)

    def _audit_report(self, report: FaultReport) -> None:
        ends, faults = report.cycle_ends, report.faults
        # That the sensors fall silent once the scenario is over is no finding.
        episodes = tuple(each for each in report.episodes if each.detected <= self._end)
        sensor = np.array([self._network.index[name] for name in faults.names], np.int64)
        stamp = np.where(self._unstamped[sensor[faults.sensor]], ends[faults.cycle], faults.stamp)
        self.latest_report = report = replace(report, episodes=episodes)
        self.scorer.add_report(replace(report, faults=replace(faults, stamp=stamp)))
        if len(ends):
            self._reported = int(ends[-1])
            while self._unreported and self._unreported[0][0] <= ends[-1]:
                end, readings = self._unreported.popleft()
                self.covered += readings if end >= ends[0] else 0
        if self.recorder:
            self.recorder.add_report(report)
