"""A faulty sensor has healed; or it is the last of its kind, and has to be believed."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Ints
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.detection.thresholds import (
    BACK_IN_LINE,
    HEALING,
    HISTORY,
    LONGEST_ORPHANED,
    QUIET,
    RECOUNT,
)


class Recovery(Explanation):
    """Readmits sensors."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._last_look = self._last_without_orphans = LONG_AGO

    def explain(self, situation: Situation) -> Account | None:
        """Look at the faulty sensors, every few cycles."""
        setting, now = self._setting, situation.now
        if not setting.health.any_faulty:
            self._last_without_orphans = now
            return None
        if now - self._last_look < setting.cycles(RECOUNT):
            return None
        self._last_look, current = now, setting.recent.current(now)
        sensors = np.flatnonzero(setting.health.faulty & current)
        sensors = sensors[setting.evidence.history.count(sensors) > 0]
        if not len(sensors):
            return None
        monitors, (weight, spread) = (
            setting.evidence.monitors.of[sensors],
            setting.evidence.history.latest(sensors),
        )
        variance = (
            monitors["variance"] + setting.evidence.budget.allowance[sensors] + (spread - 1).clip(0)
        )
        needed = np.where(setting.health.quarantined[sensors], HEALING, HISTORY)[:, None]
        healed = (monitors["mean"] ** 2 < BACK_IN_LINE**2 * variance) & (
            monitors["steady"] >= needed
        )
        healed &= monitors["scatter"] < QUIET
        # A stuck value is right whenever the truth passes by.
        moves = monitors["changed_at"] > setting.health.since[sensors, None]
        moves |= monitors["changed_at"] <= setting.recent.first_heard(sensors)[:, None]
        sensors, orphans = (
            sensors[
                (healed & (moves | (monitors["steady"] > 4 * HISTORY)) | (weight == 0)).all(axis=1)
            ],
            sensors[self._orphans(sensors, current, spread.max(axis=1) > 2, now)],
        )
        claims = (
            Claim(State.HEALTHY, orphans, now),
            Claim(State.HEALTHY, sensors, self._ends(sensors)),
        )
        return Account([claim for claim in claims if len(claim.sensors)])

    def _ends(self, sensors: Ints) -> Ints:
        """Return the stamps that best part a faulty stretch of the history from a sound one."""
        stamp, residual = self._setting.evidence.history.samples(sensors)
        usual = QUIET + self._setting.evidence.monitors.of["mean"][sensors] ** 2
        misfit = np.nan_to_num(np.fmax.reduce(residual**2 / usual[:, None], axis=2) - 1)
        ends: Ints = stamp[
            np.arange(len(sensors)), misfit.clip(None, HISTORY).cumsum(axis=1).argmax(axis=1)
        ]
        return ends

    def _orphans(self, sensors: Ints, current: Bools, uncertain: Bools, now: int) -> Bools:
        """Return who has no peer left to show that it has healed, and is let back in all the same.

        That is once the coasting estimate can no longer contradict it, or after a long wait.
        """
        setting = self._setting
        measures, quarantined = setting.network.measures, setting.health.quarantined
        orphans: Bools = quarantined[sensors] & (
            measures[sensors] @ ~((current & ~quarantined) @ measures)
        )
        if not orphans.any():
            self._last_without_orphans = now
        if now - self._last_without_orphans < LONGEST_ORPHANED:
            orphans &= uncertain & (setting.evidence.monitors.streak[sensors] == 0)
        return orphans
