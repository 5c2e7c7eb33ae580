"""Each sensor's state, and since when: one state machine, driven by the explanations' claims.

    HEALTHY ─▶ SET_ASIDE ─▶ SUSPECT ─▶ INTERMITTENT ◀─▶ QUARANTINED
       ▲           └───────────┘ when a claim lapses         │
       └───────────────────────────── when it has healed ◀───┘

A claim may skip states on the way right. Only a claim of health, or its lapse, leads back.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Ints
from jgt_ros.core.detection.thresholds import RELAPSE
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.records.attendance import Attendance
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_FAULT, _ADVICE = "fault", "tuning"


class State(IntEnum):
    """How far a sensor is trusted."""

    HEALTHY = 0
    SET_ASIDE = 1
    """Outvoted, but not beyond doubt. Left out without blame, or it would drag the estimate."""
    SUSPECT = 2
    """In use: it is in a conflict, or no other sensor could take its place."""
    INTERMITTENT = 3
    """In use: testing each of its readings keeps the good ones."""
    QUARANTINED = 4


class Claim(NamedTuple):
    """That some sensors are in a state."""

    state: State
    sensors: Ints
    since: Ints | int
    findings: Sequence[Finding] = ()
    """One for each sensor, once they are known."""
    lease: int = 0
    """SET_ASIDE and SUSPECT lapse after these nanoseconds, unless they are claimed again."""


class Advice(NamedTuple):
    """That a sensor's std should be another; with no finding, that it need not be any more."""

    sensor: int
    finding: Finding | None
    since: int


class HealthMachine:
    """Moves sensors between states, and keeps their episodes in step."""

    def __init__(self, episodes: EpisodeLog, attendance: Attendance) -> None:
        self._episodes, self._attendance = episodes, attendance
        count = len(attendance.readings)
        self.state = np.zeros(count, np.uint8)
        self.since = np.full(count, LONG_AGO)
        """When the present trouble of each began."""
        self._claimed_at, self._lapses_at = np.zeros((2, count), np.int64)
        self._past: dict[int, tuple[Episode, int]] = {}
        """A healed sensor's episode, and its count of readings until which a fault is that one."""
        self._relapsed: set[int] = set()
        self._derive()

    def _derive(self) -> None:
        state = self.state
        self.quarantined, self.faulty = state == State.QUARANTINED, state >= State.INTERMITTENT
        self.usable = ~self.quarantined & (state != State.SET_ASIDE)
        self._leased = ((state > State.HEALTHY) & ~self.faulty).nonzero()[0]
        self.any_faulty = bool(np.count_nonzero(self.faulty))
        self.all_healthy = not (self.any_faulty or len(self._leased))

    def accept(self, claim: Claim, now: int) -> None:
        """Make the transitions that a claim allows."""
        state, sensors = claim.state, claim.sensors
        first_heard = self._attendance.first_heard[sensors]
        since = np.minimum(np.maximum(claim.since, first_heard), now)
        if state is State.HEALTHY:
            return self.readmit(sensors, since)
        allowed = (self.state[sensors] <= state) | (state is State.INTERMITTENT)
        moved = sensors[allowed]
        lasting = self._lapses_at[moved] * (self.state[moved] == state)
        self.state[moved], self.since[moved], self._claimed_at[moved] = state, since[allowed], now
        self._lapses_at[moved] = np.maximum(lasting, now + claim.lease)
        for i in np.flatnonzero(allowed).tolist() if claim.findings else ():
            self._report(int(sensors[i]), claim.findings[i], int(since[i]), now)
        return self._derive()

    def _report(self, sensor: int, finding: Finding, start: int, now: int) -> None:
        episodes, is_conflict = self._episodes, finding.kind is Kind.CONFLICT
        earlier = episodes.get(_FAULT, sensor)
        past, until = self._past.pop(sensor, (None, 0))
        is_soon = self._attendance.readings[sensor] < until
        if past and not earlier and is_soon and (past.kind is Kind.CONFLICT) == is_conflict:
            episodes.reopen(_FAULT, sensor, earlier := past)
            self._relapsed.add(sensor)
        # A drift has an onset of its own, though its first readings pass for the old fault.
        if finding.kind is Kind.DRIFT and (over := episodes.undo_reopening(_FAULT, sensor)):
            self._relapsed.discard(sensor)
            earlier, start = None, max(start, over.end or start)
        if earlier and is_conflict and earlier.others and not finding.others:
            return  # the other side has a name already
        if earlier and (sensor in self._relapsed or is_conflict):
            start = earlier.start
        if sensor in self._relapsed and not is_conflict:
            finding = finding.coming_and_going()
        episodes.report(_FAULT, sensor, finding, start=start, now=now)

    def lapse(self, now: int) -> None:
        """Readmit those whom nobody has claimed for a while."""
        if len(over := self._leased[self._lapses_at[self._leased] < now]):
            self.readmit(over, self._claimed_at[over])

    def readmit(self, sensors: Ints, ends: Ints) -> None:
        """Trust sensors again, as of some times."""
        troubled = self.state[sensors] >= State.SUSPECT
        for sensor, end in zip(sensors[troubled].tolist(), ends[troubled].tolist(), strict=True):
            if episode := self._episodes.close(_FAULT, sensor, end):
                self._past[sensor] = episode, int(self._attendance.readings[sensor]) + RELAPSE
            self._relapsed.discard(sensor)
        self.state[sensors] = State.HEALTHY
        self._derive()

    def advise(self, advice: Advice, now: int) -> None:
        """Give or withdraw advice. What had passed for a fault of that sensor was this."""
        sensor, episodes = advice.sensor, self._episodes
        if advice.finding is None:
            episodes.close(_ADVICE, sensor, now)
            return
        earlier = episodes.get(_ADVICE, sensor)
        episodes.move(_FAULT, _ADVICE, sensor)
        start = max(advice.since, int(self._attendance.first_heard[sensor]))
        start = earlier.start if earlier else start
        episodes.report(_ADVICE, sensor, advice.finding, start=start, now=now)
