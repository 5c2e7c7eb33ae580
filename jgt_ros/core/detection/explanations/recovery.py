"""A faulty sensor has healed; or it is the last of its kind, and has to be believed."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Ints
from jgt_ros.core.detection import thresholds as th
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.health import Claim, State

_VAGUE = 2.0  # a residual's variance, in σ², at which the estimate is as unsure as the reading


class Recovery(Explanation):
    """Readmits sensors."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._last_look = self._last_without_orphans = LONG_AGO

    def explain(self, situation: Situation) -> Account | None:
        """Look at the faulty sensors, every few cycles."""
        now = situation.now
        if not self._health.any_faulty:
            self._last_without_orphans = now
            return None
        if now - self._last_look < th.RECOUNT * self._period:
            return None
        self._last_look, current = now, self._recent.current(now)
        sensors = np.flatnonzero(self._health.faulty & current)
        if not len(sensors := sensors[self._evidence.history.count(sensors) > 0]):
            return None
        claims = []
        if len(orphans := sensors[self._orphans(sensors, current, now)]):
            claims.append(Claim(State.HEALTHY, orphans, now))
        if len(healed := np.setdiff1d(sensors[self._healed(sensors)], orphans)):
            claims.append(Claim(State.HEALTHY, healed, self._ends(healed)))
        return Account(claims)

    def _healed(self, sensors: Ints) -> Bools:
        """Return who has been quiet and within the budget for long enough."""
        monitors = self._monitors.of[sensors]
        weight, spread = self._evidence.history.latest(sensors)
        # The error of an estimate that peers hold averages out of a mean. A coasting one's stays.
        coasting = (spread - _VAGUE).clip(0)
        variance = monitors["variance"] + self._evidence.budget.allowance[sensors] + coasting
        needed = np.where(self._health.quarantined[sensors], th.HEALING, th.HISTORY)[:, None]
        # A stuck value is right whenever the truth passes by, so it has to stay right for long.
        frozen = monitors["changed_at"] <= self._health.since[sensors, None]
        frozen &= monitors["changed_at"] > self._recent.first_heard(sensors)[:, None]
        healed = monitors["steady"] >= np.where(frozen, th.RELAPSE, needed)
        healed &= monitors["mean"] ** 2 < th.BACK_IN_LINE**2 * variance
        healed &= monitors["scatter"] < th.QUIET
        return np.asarray((healed | (weight == 0)).all(axis=1))

    def _ends(self, sensors: Ints) -> Ints:
        """Return the stamps that best part a faulty stretch of the history from a sound one."""
        stamp, residual, _ = self._evidence.history.samples(sensors)
        usual = th.QUIET + self._monitors.of["mean"][sensors, None] ** 2
        misfit = np.nan_to_num(np.fmax.reduce(residual**2 / usual, axis=2) - 1).clip(-1, th.HISTORY)
        last_faulty = misfit.cumsum(axis=1).argmax(axis=1)
        return np.take_along_axis(stamp, last_faulty[:, None], axis=1)[:, 0]

    def _orphans(self, sensors: Ints, current: Bools, now: int) -> Bools:
        """Return who has no peer left to show that it has healed, and is let back in all the same.

        That is once the coasting estimate can no longer contradict it, or after a long wait.
        """
        measures, quarantined = self._network.measures, self._health.quarantined
        unobserved = ~((current & ~quarantined) @ measures)
        orphans: Bools = quarantined[sensors] & (measures[sensors] @ unobserved)
        if not orphans.any():
            self._last_without_orphans = now
        if now - self._last_without_orphans < th.LONGEST_ORPHANED:
            is_vague = self._evidence.history.latest(sensors)[1].max(axis=1) > _VAGUE
            orphans &= is_vague & (self._monitors.streak[sensors] == 0)
        return orphans
