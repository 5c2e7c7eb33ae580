"""When trials are held, on what testimony, and who is set aside meanwhile."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.health import robust
from jgt_ros.core.health.conflicts import Conflicts, Dispute
from jgt_ros.core.health.dossiers import Watchlist
from jgt_ros.core.health.monitors import CLIP, FAST, MEAN_STD, SLOW, Monitors
from jgt_ros.core.health.trial import Tie, Trial

if TYPE_CHECKING:
    from jgt_ros.core.methods.base import Context

_FEWEST_SAMPLES = 3
_RETRIAL_CYCLES = 3
_TWO_CLIPPED = 1.2  # the least that the fast mean shows after two clipped samples
_STILL_APART = 1.2
_CHANCE_SHARE = 0.03
_CROWD = 5000  # sensors, among whom a trial takes too long to hold in every cycle


class Court:
    """Tries all sensors together whenever the monitors accuse one."""

    def __init__(
        self, context: Context, monitors: Monitors, watchlist: Watchlist, sigmas: float
    ) -> None:
        self._context, self._monitors, self._watchlist = context, monitors, watchlist
        self._sigmas = sigmas
        self._last_session = 0
        self.conflicts = Conflicts(context.network, context.episodes)
        self.set_aside = np.zeros(len(context.network), np.bool_)
        """Outvoted but not convicted. They are left out, or they would drag the estimate."""
        self.any_set_aside = False

    @property
    def has_open_cases(self) -> bool:
        """Whether an earlier trial left something to settle."""
        return self.any_set_aside or bool(self.conflicts)

    def is_due(self, suspects: Ints, cycle: int) -> bool:
        """Return whether to sit: at once for a new accusation, and now and then for an old one."""
        count = self._watchlist.samples(suspects)
        count = count[(count >= _FEWEST_SAMPLES) & self._monitors.mean_alarm(suspects)]
        overdue = cycle - self._last_session >= _RETRIAL_CYCLES
        urgent = len(self.set_aside) < _CROWD and (count <= 2 * _FEWEST_SAMPLES).any()
        due = urgent or (overdue and (len(count) or self.has_open_cases))
        if due:
            self._last_session = cycle
        return bool(due)

    def sit(self, voters: Ints, immune: Bools, state: Floats, now: int) -> Ints:
        """Hold a trial on each of the two means, and return the sensors that are convicted."""
        guilty, out_of_line = np.zeros((2, len(voters)), np.bool_)
        disputes: dict[int, Dispute] = {}
        if len(voters):
            cycle = self._context.recent.cycle(voters, now)
            latest, jacobian = map(cycle.noise.whiten, cycle.linearise(state, direct=True))
            for monitor in (FAST, SLOW):
                trial = Trial(
                    *self._testimony(voters, monitor, latest), jacobian, self._context.rng
                )
                judgement = trial.judge(self._sigmas, self.conflicts.disputed[voters])
                guilty |= judgement.guilty
                out_of_line |= judgement.out_of_line
                for voter, tie in judgement.ties.items():
                    weight = cycle.noise.weight[voter]
                    disputes[int(voters[voter])] = self._dispute(voters, voter, tie, weight, now)
        self._monitors.forget_noise(self.conflicts.update(disputes, now))

        liable = ~self.conflicts.disputed[voters] & ~immune
        self._watchlist.add(voters[guilty & liable], now, self._monitors)
        convicted = voters[guilty & liable]
        convicted = convicted[self._watchlist.samples(convicted) >= _FEWEST_SAMPLES]
        self.set_aside[:] = False
        # A few are out of line by chance in any crowd, and could not drag it anyway.
        if np.count_nonzero(out_of_line) > _CHANCE_SHARE * len(voters):
            self.set_aside[voters[out_of_line & liable]] = True
        self.release(convicted)
        return convicted

    def release(self, sensors: Ints | slice) -> None:
        """Stop setting some sensors aside."""
        self.set_aside[sensors] = False
        self.any_set_aside = bool(self.set_aside.any())

    def _testimony(self, voters: Ints, monitor: int, latest: Floats) -> tuple[Floats, Floats]:
        """Return the voters' mean residuals, and how far noise alone would move them.

        The means are clipped, so a sensor that stays beyond the clip testifies with its latest
        residual: how far off it is decides who can contradict it.
        """
        evidence, row = self._monitors.evidence, self._watchlist.row[voters]
        mean = evidence[monitor, voters]
        std = np.full(mean.shape, MEAN_STD[monitor])
        beyond = np.abs(latest) > 1.5 * CLIP
        beyond &= evidence[FAST, voters] * np.sign(latest) > _TWO_CLIPPED
        mean[beyond], std[beyond] = latest[beyond], 1.0
        scatter = robust.scatter(self._watchlist.dossiers.history(row[row >= 0])[1])
        std[row >= 0] *= (scatter / 1.5).clip(1.0)
        return mean, std

    def _dispute(self, voters: Ints, voter: int, tie: Tie, weight: Floats, now: int) -> Dispute:
        parties = voters[[voter, *tie.opponents]]
        rows = self._watchlist.row[parties]
        return Dispute(
            opponents=voters[tie.opponents],
            gap=tie.gap / np.where(weight > 0, weight, np.inf),
            glaring=tie.glaring,
            since=int(self._watchlist.dossiers.opened[rows[rows >= 0]].min(initial=now)),
            ongoing=bool(
                np.ptp(self._monitors.evidence[FAST, parties], axis=0).max() > _STILL_APART
            ),
        )
