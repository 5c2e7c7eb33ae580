"""When trials are held, on what testimony, and who is set aside meanwhile."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.health import robust
from jgt_ros.core.health.conflicts import Conflicts, Dispute
from jgt_ros.core.health.dossiers import DEPTH, Watchlist
from jgt_ros.core.health.monitors import CLIP, FAST, MEAN_STD, SLOW, Monitors
from jgt_ros.core.health.trial import Tie, Trial

if TYPE_CHECKING:
    from jgt_ros.core.methods.base import Context

_FEWEST_SAMPLES, _FEWEST_AMID_OUTLIERS = 3, 40
_HANDFUL, _CATCHING_UP = 20, 15
_RETRIAL_CYCLES = 3
_TWO_CLIPPED = 1.2  # the least that the fast mean shows after two clipped samples
_STILL_APART = 1.2
_CHANCE_SHARE = 0.03
_CROWD = 4000  # sensors, among whom a trial takes too long to hold in every cycle


class _Ruling(NamedTuple):
    """Masks over all sensors, and the ties."""

    guilty: Bools
    out_of_line: Bools
    agree: Bools
    disputes: dict[int, Dispute]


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

    def sit(self, quarantined: Bools, immune: Bools, state: Floats, now: int) -> tuple[Ints, Ints]:
        """Hold the trials, and return who is convicted and who is acquitted."""
        current = self._jury(self._context.recent.current(now), quarantined)
        background = self._monitors.background(current)
        sigmas = self._sigmas * math.sqrt(background)
        ruling = self._hear(np.flatnonzero(current & ~quarantined), sigmas, state, now)
        acquitted = np.empty(0, np.int64)
        if ruling.out_of_line.any() and (current & quarantined).any():
            # Convictions must not cascade: if the accused and the quarantined together are the
            # majority, it is the estimate that has been captured.
            appeal = self._hear(np.flatnonzero(current), sigmas, state, now)
            cleared = ruling.out_of_line & appeal.agree
            if (
                2 * cleared.sum() > ruling.out_of_line.sum()
                and (appeal.out_of_line & ruling.agree).any()
            ):
                ruling, acquitted = appeal, np.flatnonzero(appeal.agree & quarantined)
        self._monitors.forget_noise(self.conflicts.update(ruling.disputes, now))

        liable = ~(self.conflicts.disputed | immune | quarantined)
        convicted = np.flatnonzero(ruling.guilty & liable)
        self._watchlist.add(convicted, now, self._monitors)
        # Where outliers are rife, any sensor has a run of them now and then.
        fewest = _FEWEST_SAMPLES if background == 1 else _FEWEST_AMID_OUTLIERS
        convicted = convicted[self._watchlist.samples(convicted) >= fewest]
        # A few are out of line by chance in any crowd, and could not drag it anyway.
        many = np.count_nonzero(ruling.out_of_line) > _CHANCE_SHARE * np.count_nonzero(current)
        self.set_aside = ruling.out_of_line & liable & (many and background == 1)
        self.release(convicted)
        return convicted, acquitted

    def _jury(self, current: Bools, quarantined: Bools) -> Bools:
        """Return who votes. For a few suspects in a crowd, a random sample of it will do."""
        suspects = (self._watchlist.row >= 0) & ~quarantined
        if len(current) < _CROWD or np.count_nonzero(suspects) > _CROWD / 100:
            return current
        measures = self._context.network.measures
        called = np.zeros_like(current)
        draw = self._context.rng.random(len(current))
        for observes in measures.T:
            called |= observes & (draw * np.count_nonzero(observes & current) < _CROWD)
        return np.asarray(current & (called | suspects))

    def _hear(self, voters: Ints, sigmas: float, state: Floats, now: int) -> _Ruling:
        """Hold a trial on each of the two means."""
        guilty, out_of_line, agree = np.zeros((3, len(self.set_aside)), np.bool_)
        disputes: dict[int, Dispute] = {}
        agree[voters] = True
        if not len(voters):
            return _Ruling(guilty, out_of_line, agree, disputes)
        cycle = self._context.recent.cycle(voters, now)
        latest, jacobian = map(cycle.noise.whiten, cycle.linearise(state, direct=True))
        for monitor in (FAST, SLOW):
            trial = Trial(*self._testimony(voters, monitor, latest), jacobian, self._context.rng)
            judgement = trial.judge(sigmas, self.conflicts.disputed[voters])
            guilty[voters] |= judgement.guilty
            out_of_line[voters] |= judgement.out_of_line
            agree[voters] &= trial.agree
            for voter, tie in judgement.ties.items():
                weight = cycle.noise.weight[voter]
                disputes[int(voters[voter])] = self._dispute(voters, voter, tie, weight, now)
        if len(voters) <= _HANDFUL and out_of_line.any():
            # A fine sensor is the first to show an estimate that is running away. Until the means
            # of the coarse ones have caught up, it is enough that their latest readings allow it.
            allowed = Trial(latest, np.ones_like(latest), jacobian, self._context.rng).agree
            early = voters[allowed & (np.abs(latest).max(axis=1) > CLIP)]
            early = early[self._watchlist.samples(early) < _CATCHING_UP]
            guilty[early] = out_of_line[early] = False
        return _Ruling(guilty, out_of_line, agree, disputes)

    def release(self, sensors: Ints | slice) -> None:
        """Stop setting some sensors aside."""
        self.set_aside[sensors] = False
        self.any_set_aside = bool(self.set_aside.any())

    def _testimony(self, voters: Ints, monitor: int, latest: Floats) -> tuple[Floats, Floats]:
        """Return the voters' mean residuals, and how far noise alone would move them.

        The means are clipped, so a sensor that stays beyond the clip testifies with its latest
        residual: how far off it is decides who can contradict it. So does one that has just healed.
        """
        evidence, row = self._monitors.evidence, self._watchlist.row[voters]
        mean = evidence[monitor, voters]
        std = np.full(mean.shape, MEAN_STD[monitor])
        history = self._watchlist.dossiers.history(row[row >= 0])[1]
        beyond = np.abs(latest) > 1.5 * CLIP
        beyond &= evidence[FAST, voters] * np.sign(latest) > _TWO_CLIPPED
        # One more outlier after a few others is not "staying".
        age = self._watchlist.samples(voters[row >= 0]).clip(0, DEPTH)[:, None] - np.arange(
            history.shape[1]
        )
        lapsed = history * np.sign(latest[row >= 0])[:, None] < CLIP / 2
        beyond[row >= 0] &= ~(lapsed & (age <= _FEWEST_SAMPLES + 1)[:, :, None]).any(axis=1)
        beyond |= (np.abs(mean) > CLIP / 2) & (np.abs(latest) < np.abs(mean) - 2)
        mean[beyond], std[beyond] = latest[beyond], 1.0
        scatter = robust.scatter(history)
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
