"""No anchor is wrong: all of the tag's ranges share an offset or a scale, or it is at a height."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.detection import thresholds as th
from jgt_ros.core.detection.explanations.base import (
    Account,
    Explanation,
    Relocation,
    Setting,
    Situation,
)
from jgt_ros.core.filtering.calibration import RangeCalibration
from jgt_ros.core.filtering.snapshot import Snapshot
from jgt_ros.core.network import Network


class SharedError(Explanation):
    """Takes snapshots of the trusted anchors: one after another at first, then ever fewer."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._calibration = RangeCalibration(self._network, setting.thresholds.gate**2)
        self._snapshot: Snapshot | None = None
        self._taken = self._pause = 0

    @staticmethod
    def applies(network: Network) -> bool:
        """Return whether there are more anchors than fix a position."""
        return network.has_ranges and int(network.is_range.sum()) > len(network.position)

    def explain(self, situation: Situation) -> Account | None:
        """Revise the calibration. Nothing else is concluded before the first few snapshots."""
        self._pause -= 1
        if self._pause > 0:
            return None
        self._snapshot, solution = self._snapshot or self._begin(situation), None
        if self._snapshot and (ranges := self._snapshot.complete(situation.now)) is not None:
            jitter = np.nan_to_num(self._evidence.budget.jitter[ranges.sensors, 0])
            share = float(jitter.sum() / max(len(jitter), 1))
            solution = self._calibration.look(ranges, self._snapshot.state, share)
            self._snapshot, self._taken = None, self._taken + 1
            many = len(ranges) == th.HANDFUL  # they pin it down at once, and a look costs more
            self._pause = (
                min(self._taken**3, th.LONG_MEMORY)
                if many
                else min(self._taken // 4, th.HEALING // 2)
            )
        waits = self._taken < th.FEW and (self._snapshot or solution)
        undecided = np.flatnonzero(self._network.is_range) if waits else None
        is_news = waits and solution and solution.shared and not self._recent.correction.shared
        anew = self._restart_at(situation, solution.position) if solution and is_news else None
        return Account(calibration=solution, undecided=undecided, relocation=anew)

    def _restart_at(self, situation: Situation, position: Floats) -> Relocation:
        """Drop what the first ranges made of the state: uncorrected, they look like wild speeds."""
        prediction, anchors = situation.prediction, np.flatnonzero(self._network.is_range)
        state = prediction.state * self._network.measures[~self._network.is_range].any(axis=0)
        state[self._network.position] = position
        if (heading := self._network.model.heading) is not None:
            state[heading] = prediction.state[heading]
        moved = prediction.moved(self._network.model, state, (state - prediction.state) ** 2)
        return Relocation(moved, anchors, anchors, None, th.RARE)

    def _begin(self, situation: Situation) -> Snapshot | None:
        trusted = self._network.is_range & ~self._health.quarantined
        anchors = np.flatnonzero(self._recent.current(situation.now) & trusted)
        if len(anchors) <= len(self._network.position):
            return None
        # Among the first few to report, one bad anchor looks just like a shared error.
        first_round = situation.now - self._recent.first_heard(anchors).min() < th.LASTING
        if first_round and len(anchors) < min(int(trusted.sum()), th.HANDFUL):
            return None
        if len(anchors) > th.HANDFUL:
            anchors = np.sort(self._setting.rng.choice(anchors, th.HANDFUL, replace=False))
        return Snapshot(
            self._network, self._recent, anchors, situation.now, situation.estimate.state
        )
