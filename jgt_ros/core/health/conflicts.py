"""Disagreements that no majority settles."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.findings import Kind
from jgt_ros.core.network import Network
from jgt_ros.core.records.episodes import EpisodeLog, Finding

CONFLICT = "conflict"
# Counted in trials. A tie near the threshold often breaks with a little more evidence, and a
# standing one must not be broken by a single trial that noise has tipped.
_TO_REPORT_GLARING, _TO_REPORT, _TO_END = 2, 12, 8
_PACE = 0.1


@dataclass(frozen=True)
class Dispute:
    """One sensor's part in a tie."""

    opponents: Ints
    """Some of them."""
    gap: Floats
    """(width,) its residual against their state, in its own units."""
    glaring: bool
    """So large that more evidence would not break the tie."""
    since: int
    ongoing: bool
    """False if it is only the slow monitor's memory of a gap that has closed."""


@dataclass
class _Standing:
    since: int
    last_tied: int
    tied: int = 0
    untied: int = 0
    component: int = 0
    size: float = 0.0


class Conflicts:
    """Turns the ties of successive trials into episodes that do not flicker."""

    def __init__(self, network: Network, episodes: EpisodeLog) -> None:
        self._network, self._episodes = network, episodes
        self._standing: dict[int, _Standing] = {}
        self.disputed = np.zeros(len(network), np.bool_)
        """Tied in a recent trial, and so not to be convicted."""
        self.reported = np.zeros(len(network), np.bool_)

    def __bool__(self) -> bool:
        return bool(self._standing)

    def update(self, disputes: dict[int, Dispute], now: int) -> Ints:
        """Take the ties of one trial, by sensor. Returns the sensors whose conflict has ended."""
        for sensor, dispute in disputes.items():
            standing = self._standing.setdefault(sensor, _Standing(dispute.since, now))
            standing.tied, standing.untied = standing.tied + dispute.ongoing, 0
            if dispute.ongoing:
                standing.last_tied = now
            self.disputed[sensor] = True
            if dispute.ongoing and standing.tied >= (
                _TO_REPORT_GLARING if dispute.glaring else _TO_REPORT
            ):
                self._report(sensor, standing, dispute, now)
        over = []
        for sensor, standing in self._standing.items():
            standing.untied += sensor not in disputes
            if standing.untied >= min(standing.tied + 2, _TO_END):
                over.append(sensor)
        ended = np.array(over, np.int64)
        ended_reported = ended[self.reported[ended]]
        self.end(ended)
        return ended_reported

    def end(self, sensors: Ints) -> None:
        """End the conflicts of some sensors, as of when they were last tied."""
        for sensor in sensors[self.disputed[sensors]].tolist():
            if standing := self._standing.pop(sensor, None):
                self._episodes.close(CONFLICT, sensor, standing.last_tied)
        self.disputed[sensors] = self.reported[sensors] = False

    def _report(self, sensor: int, standing: _Standing, dispute: Dispute, now: int) -> None:
        if not self.reported[sensor]:
            standing.component = int(np.abs(dispute.gap).argmax())
            standing.size = float(dispute.gap[standing.component])
        # A running mean with a limited step, which a stray outlier cannot throw.
        size, gap = abs(standing.size), float(dispute.gap[standing.component])
        standing.size = math.copysign(size + _PACE * min(abs(gap) - size, size / 2), gap)
        others = tuple(self._network.names[other] for other in dispute.opponents.tolist())
        finding = Finding(Kind.CONFLICT, standing.size, standing.component, others)
        self._episodes.report(CONFLICT, sensor, finding, start=standing.since, now=now)
        self.reported[sensor] = True
