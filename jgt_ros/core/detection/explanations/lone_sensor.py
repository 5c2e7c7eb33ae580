"""A sensor that nobody can confirm or contradict keeps disagreeing with the estimate."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Ints, nanoseconds
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.poll import Poll
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.detection.thresholds import FIRM, GLARING, LASTING, PERSISTENT
from jgt_ros.core.filtering.redundancy import influence
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding

_LEAST_PATIENCE = 1 / 6  # of `dead_reckoning`


class LoneSensor(Explanation):
    """It is followed at once if nothing backs the prediction, and else after a conflict with it."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._contesting = np.empty(0, np.int64)
        self._first_distance = math.inf
        self._last_shift = np.zeros(len(self._network.model.states))

    def explain(self, situation: Situation) -> Account | None:
        """Follow it, or hold out."""
        if not (situation.poll or len(self._contesting)):
            return None
        poll, now = situation.poll, situation.now
        monitors, network = self._monitors, self._network
        self._contesting = self._contesting[monitors.streak[self._contesting] > 0]
        lone = poll.challengers[poll.streaks[poll.challengers] >= PERSISTENT] if poll else ()
        if not (poll and len(lone)):
            return self._hold_out()
        sensors = poll.voters[lone]
        disputed = network.measures[sensors].any(axis=0) & poll.vote.moves()
        backed = network.measures[poll.voters[poll.incumbents]].any(axis=0)
        lasted = now - int(monitors.failing_since[sensors].min())
        if (backed & influence(network.model)[disputed].any(axis=0)).any():
            # Dead reckoning decays. A state that others measure, and have long held, does not.
            firm = (backed | ~disputed).all() and now - situation.moved_at > FIRM
            patience = max(self._dead_reckoning(poll, np.asarray(lone)), FIRM * firm)
            self._contesting = np.union1d(self._contesting, sensors)
            if lasted < patience:
                return self._hold_out(situation if lasted >= LASTING else None)
        relocation = poll.relocation("lone sensor")
        self._contesting, self._last_shift = self._contesting[:0], poll.shift
        return Account(relocation=relocation)

    def _hold_out(self, situation: Situation | None = None) -> Account:
        """Keep the contesting sensors suspect. Given the situation, report their conflict."""
        sensors, findings = self._contesting, []
        if situation:
            latest = self._recent.cycle(sensors, situation.now)
            residual = latest.linearise(situation.estimate.state)[0]
            worst = np.abs(residual * latest.noise.weight).argmax(axis=1).tolist()
            findings = [
                Finding(Kind.CONFLICT, row[i], i)
                for row, i in zip(residual.tolist(), worst, strict=True)
            ]
        since = self._monitors.failing_since[sensors]
        return Account([Claim(State.SUSPECT, sensors, since, findings)])

    def _dead_reckoning(self, poll: Poll, lone: Ints) -> int:
        """Return how long to hold out: less if the odometry could be what is off."""
        residual, jacobian = poll.vote.reference.residual[lone], poll.vote.reference.jacobian[lone]
        distance = float(np.abs(residual).max())
        if np.abs(residual + jacobian @ self._last_shift).max() < distance / 2:
            distance = 0.0  # the sensor takes back the jump that was followed last
        # A gap that has grown from small is no jump, and may well be the wheels slipping.
        is_new = not len(self._contesting)
        self._first_distance = distance if is_new else min(distance, self._first_distance)
        share = min(max(self._first_distance / GLARING, _LEAST_PATIENCE), 1.0)
        return nanoseconds(self._setting.options.dead_reckoning * share)
