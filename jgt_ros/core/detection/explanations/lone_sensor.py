"""A sensor that nobody can confirm or contradict keeps disagreeing with the estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from jgt_ros.core.arrays import Floats, Ints, nanoseconds
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.poll import Poll
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.detection.thresholds import FIRM, GLARING, LASTING, PERSISTENT, RARE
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
        poll, now, monitors = situation.poll, situation.now, self._monitors
        if not (poll or len(self._contesting)):
            return None
        self._contesting = self._contesting[monitors.streak[self._contesting] > 0]
        if not poll or poll.streaks[poll.challengers].max() < PERSISTENT:
            return Account([self._suspect(self._contesting)])
        lone = poll.challengers[poll.streaks[poll.challengers] >= PERSISTENT]
        measures, sensors = self._network.measures, poll.voters[lone]
        disputed = measures[sensors].any(axis=0) & poll.vote.moves()
        content = poll.voters[poll.incumbents]
        backers = content[measures[content] @ influence(self._network.model)[disputed].any(axis=0)]
        # Dead reckoning decays. A state that others measure, and have long held, does not.
        firm = measures[backers][:, disputed].any(axis=0).all() and now - situation.moved_at > FIRM
        lasted = now - int(monitors.failing_since[sensors].min())
        if not len(backers) or lasted >= max(self._dead_reckoning(poll, lone), FIRM * firm):
            self._contesting, self._last_shift = self._contesting[:0], poll.shift
            return Account(relocation=poll.relocation("lone sensor"))
        self._contesting = np.union1d(self._contesting, sensors)
        if lasted < LASTING:
            return Account([self._suspect(self._contesting)])
        latest = self._recent.cycle(sensors, now)
        gap = latest.linearise(situation.estimate.state)[0]
        if firm or self._first_distance >= GLARING or monitors.of["stepped"][sensors].any():
            return Account([self._suspect(sensors, gap, np.abs(gap * latest.noise.weight))])
        # A gap that has grown from small may as well be the doing of those that back the model.
        slopes = np.abs(self._network.expect(situation.estimate.state, backers, direct=True)[1])
        needed = slopes @ poll.causes(min(lasted // self._period + 1, RARE))
        effort = needed * self._recent.cycle(backers, now).noise.weight
        effort[effort == 0] = np.inf
        rivals = effort.min(axis=1) <= min(GLARING * effort.min(), 1e300)
        theirs = self._suspect(backers[rivals], needed[rivals], -effort[rivals], sensors)
        own = self._suspect(sensors, gap, np.abs(gap * latest.noise.weight), backers[rivals])
        return Account([own, theirs._replace(since=now - lasted, lease=2 * LASTING)])

    def _suspect(
        self,
        sensors: Ints,
        size: Floats | None = None,
        rank: Floats | None = None,
        others: Sequence[int] | Ints = (),
    ) -> Claim:
        """Keep sensors suspect. With a size, report a conflict in the component of highest rank."""
        names, findings = tuple(self._network.names[other] for other in others[:8]), []
        if size is not None and rank is not None:
            rows = zip(size.tolist(), rank.argmax(axis=1).tolist(), strict=True)
            findings = [Finding(Kind.CONFLICT, row[i], i, names) for row, i in rows]
        return Claim(State.SUSPECT, sensors, self._monitors.failing_since[sensors], findings)

    def _dead_reckoning(self, poll: Poll, lone: Ints) -> int:
        """Return how long to hold out: less if the odometry could be what is off."""
        residual, jacobian = poll.vote.reference.residual[lone], poll.vote.reference.jacobian[lone]
        distance = float(np.abs(residual).max())
        if np.abs(residual + jacobian @ self._last_shift).max() < distance / 2:
            distance = 0.0  # the sensor takes back the jump that was followed last
        is_new = not len(self._contesting)
        self._first_distance = distance if is_new else min(distance, self._first_distance)
        share = min(max(self._first_distance / GLARING, _LEAST_PATIENCE), 1.0)
        return nanoseconds(self._setting.options.dead_reckoning * share)
