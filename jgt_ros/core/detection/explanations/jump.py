"""The estimate is wrong: most sensors agree with one another, and not with it."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.mirror import leans_to_image
from jgt_ros.core.detection.explanations.poll import Poll
from jgt_ros.core.detection.thresholds import (
    HEALING,
    LANDSLIDE,
    PERSISTENT,
    RECOUNT,
    TROUBLING_SHARE,
)


class Jump(Explanation):
    """Calls a vote when the filter may have locked the truth out."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        measures = self._network.measures
        self._observes = measures.astype(np.float64)
        self._all_alike = bool((measures == measures[0]).all())
        self._last_vote, self._last_dissent = LONG_AGO, 0

    def explain(self, situation: Situation) -> Account | None:
        """Move the estimate if that gains more sensors than it loses."""
        now = situation.now
        if situation.undecided is None and (
            self._is_troubled(situation) or self._is_outnumbered(now)
        ):
            self._last_vote = now
            if self._setting.voters(now).any():
                return self._decide(Poll(self._setting, situation), situation)
        return None

    def _decide(self, poll: Poll, situation: Situation) -> Account | None:
        gained, supporters, streaks = (
            poll.challengers,
            poll.supporters,
            poll.streaks[poll.challengers],
        )
        if len(gained) <= supporters or (len(gained) == 1 and self._is_its_own(poll, situation)):
            return None
        if not poll.vote.corroborates(gained) or (len(gained) == 1 and streaks[0] <= PERSISTENT):
            return Account(poll=poll)
        # Outliers that happen to agree can be a majority for a cycle, but seldom a landslide.
        landslide = len(gained) >= LANDSLIDE * supporters
        if (
            np.count_nonzero(streaks >= PERSISTENT) > supporters
            or (landslide and streaks.sum() >= LANDSLIDE)
            or (streaks.max() <= PERSISTENT and situation.prediction.along(poll.shift) is not None)
        ):
            return Account(relocation=poll.relocation("majority"))
        return Account(undecided=poll.voters[gained]) if landslide else None

    def _is_its_own(self, poll: Poll, situation: Situation) -> bool:
        """Return whether one anchor would move the estimate to where no other noticed it go."""
        sensor, network = poll.voters[poll.challengers[0]], self._network
        if not network.is_range[sensor] or network.is_range.sum() <= len(network.position) + 1:
            return False  # with only as many as it takes to fix a position, each has to be believed
        settled_for = self._monitors.failing_since[sensor] - situation.moved_at
        stepped = (
            settled_for > HEALING * self._period and self._monitors.of["stepped"][sensor].any()
        )
        return stepped or leans_to_image(self._setting, poll, situation.estimate.state)

    def _is_troubled(self, situation: Situation) -> bool:
        """Return whether enough of some state's sensors were refused, and that is news."""
        cycle, refusals, eligible = (
            situation.cycle,
            situation.screening.refusals,
            situation.eligible,
        )
        if not len(refusals):
            return False
        if self._all_alike:
            if len(refusals) <= TROUBLING_SHARE * situation.screening.candidates:
                return False
        else:
            against = self._observes.take(cycle.readings.sensor.take(refusals), axis=0).sum(axis=0)
            if (against <= TROUBLING_SHARE * eligible.dot(self._observes[cycle.sensors])).all():
                return False
        streak = self._monitors.streak * ~self._health.quarantined
        dissent, longest = int(np.count_nonzero(streak)), int(streak.max())
        news = dissent != self._last_dissent or longest <= 2 * PERSISTENT
        self._last_dissent = dissent
        is_due = situation.now - self._last_vote >= RECOUNT * self._period
        return (dissent > 1 or longest >= PERSISTENT) and (news or is_due)

    def _is_outnumbered(self, now: int) -> bool:
        """Return whether most voters on some state are quarantined."""
        setting = self._setting
        if not (self._health.any_faulty and now // self._period % RECOUNT == 0):
            return False
        side = setting.voters(now) * (self._health.quarantined - 0.5)
        return bool((side @ self._observes > 0).any())
