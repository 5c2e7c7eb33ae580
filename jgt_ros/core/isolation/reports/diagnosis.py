"""From the plausible filters to episodes: a name where they agree, and a conflict where not."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools
from jgt_ros.core.findings import Episode, Kind, Verdict
from jgt_ros.core.isolation.anatomy import Anatomy, Part, Role, Term
from jgt_ros.core.isolation.bank import BEST
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import MARGIN, Shape
from jgt_ros.core.isolation.reports.ambiguity import Ambiguity
from jgt_ros.core.isolation.reports.causes import REPEATED_FIX, cause_of, wrong_clock
from jgt_ros.core.isolation.reports.delay import Delays
from jgt_ros.core.isolation.search import Search
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_LASTING = SECOND
_UNDECIDED = 3 * SECOND  # that a tie must last, since most are soon broken
_SETTLED = 3 * SECOND  # that a shape must have been the best for its cause to be told
_HABITUAL = 0.8  # of the fixes, which are each repeated
_RELAPSE = 20 * SECOND  # within which a fault that returns is the same one


class Alarm(NamedTuple):
    """What is found wrong with a part."""

    finding: Finding
    start: int
    is_believed: bool
    """Whether the best filter does without the part, or corrects it."""
    shape: Shape
    unless_lost: Finding | None = None
    """For a tie with "the estimate was wrong" alone: what is the matter if it was not."""


@dataclass
class _Account:
    """What has been said of a part under one shape, and for how long."""

    finding: Finding
    time: int = 0
    peak: float = 0.0

    def revise(self, finding: Finding, time: int) -> None:
        """Keep the size of an error at its height, and its cause."""
        was = self.finding
        if finding.kind not in {Kind.STUCK, Kind.DRIFT} and abs(finding.size) < 0.8 * self.peak:
            finding = finding._replace(size=was.size, component=was.component)
        self.finding = finding._replace(cause=finding.cause or was.cause)
        self.time, self.peak = self.time + time, max(self.peak, abs(finding.size))


@dataclass
class _Incident:
    alarm: Alarm
    raised_at: int
    seen_at: int
    is_reported: bool = False
    not_before: int = 0
    """So that it never overlaps the part's last episode."""
    accounts: dict[Shape | None, _Account] = field(default_factory=dict)
    """None stands for a tie."""
    jump: Finding | None = None
    """The largest `unless_lost`, while that is all that keeps it from being named."""
    delay: float | None = None

    def revise(self, new: Alarm, now: int) -> None:
        """Take a new alarm. Shapes that fit alike take turns, so the most lasting one is told."""
        shape = None if new.finding.kind is Kind.CONFLICT else new.shape
        if not (new.unless_lost and self.jump and abs(new.unless_lost.size) < abs(self.jump.size)):
            self.jump = new.unless_lost
        time, self.seen_at = now - self.seen_at, now
        account = self.accounts.setdefault(shape, _Account(new.finding))
        account.revise(new.finding, time)
        if shape is not None:
            named = [each for key, each in self.accounts.items() if key is not None]
            account = max(named, key=lambda each: each.time)
            is_settled = account.time >= max(_SETTLED, sum(each.time for each in named) / 2)
            if not (is_settled or account.finding.kind is Kind.STUCK):
                self.alarm = new._replace(finding=account.finding._replace(cause=None))
                return
        self.alarm = new._replace(finding=account.finding)


class Diagnosis:
    """Keeps the episodes in step with the bank."""

    def __init__(self, anatomy: Anatomy, feed: Feed, search: Search, episodes: EpisodeLog) -> None:
        self._anatomy, self._feed, self._search, self._episodes = anatomy, feed, search, episodes
        self._incidents: dict[int, _Incident] = {}
        """By index into the parts."""
        self._past: dict[int, tuple[Episode, int]] = {}
        self.returned: list[tuple[int, int, int]] = []
        """Sensor, start and end of the faults that were only confirmed by their end."""
        self._members = np.array([anatomy.mask(part.components) for part in anatomy.parts]).T
        self._is_place = np.array([part.role is Role.POSITION for part in anatomy.parts])
        self._ambiguity, self._delays = Ambiguity(anatomy, feed, search), Delays(anatomy, feed)

    def standing(self) -> dict[int, Alarm]:
        """Return the gravest reported alarm of each sensor that has one."""
        reported = [
            (p, incident.alarm) for p, incident in self._incidents.items() if incident.is_reported
        ]
        reported.sort(key=lambda each: each[1].finding.kind is not Kind.CONFLICT)
        return {self._anatomy.parts[p].sensor: alarm for p, alarm in reported}

    def verdicts(self) -> dict[int, tuple[Verdict, int]]:
        """Return the sensors whose readings are faulty just now, in what way and since when."""
        bank, found = self._search.bank, {}
        for index, incident in self._incidents.items():
            part, alarm = self._anatomy.parts[index], incident.alarm
            is_mild = (bank.shape[BEST, part.components] <= Shape.OUTGROWN).all()
            is_mild &= np.abs(bank.track["excess"][BEST, part.components]).max() < 1
            if incident.is_reported and alarm.is_believed and not is_mild:
                is_tie = alarm.finding.kind is Kind.CONFLICT
                found[part.sensor] = (
                    Verdict.CONFLICT if is_tie else Verdict.QUARANTINED,
                    alarm.start,
                )
        return found

    def borderline(self) -> set[int]:
        """Return the sensors that any reading of theirs may bring into `verdicts`, or out."""
        shape = self._search.bank.shape[BEST]
        parts = (self._anatomy.parts[index] for index in self._incidents)
        return {each.sensor for each in parts if (shape[each.components] <= Shape.OUTGROWN).all()}

    def revise(self, now: int) -> None:
        """Look at the bank after a cycle."""
        self._delays.note(now)
        if not (self._incidents or self._search.bank.record["confirmed"][BEST].any()):
            return
        alarms = self._alarms(now)
        for index, alarm in alarms.items():
            incident = self._incidents.setdefault(index, _Incident(alarm, now, now))
            incident.revise(alarm, now)
            is_tie = incident.alarm.finding.kind is Kind.CONFLICT
            if not is_tie:
                self._tell_delay(incident, self._anatomy.parts[index].sensor, now)
            is_ripe = now - incident.raised_at >= _UNDECIDED if is_tie else True
            if incident.is_reported or (is_ripe and now - alarm.start >= _LASTING):
                self._report(index, incident, now)
        for index in self._incidents.keys() - alarms.keys():
            self._close(index, now)

    def _tell_delay(self, incident: _Incident, sensor: int, now: int) -> None:
        """Give a delay for the cause, in place of the shapes that take turns to mimic it."""
        incident.delay = self._delays.of(sensor, incident.alarm.start, now) or incident.delay
        if incident.delay:
            finding = incident.alarm.finding._replace(cause=wrong_clock(incident.delay))
            incident.alarm = incident.alarm._replace(finding=finding)

    def _alarms(self, now: int) -> dict[int, Alarm]:
        bank, parts = self._search.bank, self._anatomy.parts
        plausible = np.flatnonzero(bank.cost < MARGIN)
        faulty_until = bank.record["faulty_until"][plausible]
        sensor = np.array([part.sensor for part in parts])
        alarms: dict[int, Alarm] = {}
        alternative = self._ambiguity.alternative(now)
        for index in self._leading(bank.record["confirmed"][BEST] @ self._members):
            own = sensor == sensor[index]
            alarm = self._alarm(BEST, parts[index])
            # A filter that has only just let the fault end agrees that there was one.
            supposed = (faulty_until > alarm.start) @ self._members
            rivals = np.flatnonzero(~(supposed & own).any(axis=1))
            incident = self._incidents.get(index)
            was_named = (
                incident
                and incident.is_reported
                and incident.alarm.finding.kind is not Kind.CONFLICT
            )
            if was_named:
                alarms[index] = alarm
                continue
            if not len(rivals):
                alarms |= self._unrivalled(index, alarm, alternative, alarms)
                continue
            # A position that wanders beyond its std is no fault, but it is the other side of one.
            healed = bank.record["healed"]
            wandered = (healed[plausible[rivals]] > healed[BEST]) @ self._members
            wandered |= (bank.shape[plausible[rivals]] == Shape.WANDERING) @ self._members
            instead = supposed[rivals] & ~supposed[BEST] | wandered & self._is_place & ~own
            is_lost = bank.moved_at[plausible[rivals]] > bank.moved_at[BEST]
            if not (instead.any(axis=1) | is_lost).all():
                if incident and incident.is_reported:
                    alarms[index] = incident.alarm
                continue  # nothing at all may be wrong
            names = self._anatomy.network.names
            others: dict[int, int] = {}
            for rival in bank.cost[plausible[rivals]].argsort().tolist():
                for other in instead[rival].nonzero()[0].tolist():
                    if (
                        others.setdefault(parts[other].sensor, other) == other
                        and other not in alarms
                    ):
                        theirs = self._alarm(int(plausible[rivals[rival]]), parts[other])
                        tie = self._tie(theirs, parts[other], (names[parts[index].sensor],))
                        alarms[other] = tie._replace(start=alarm.start, is_believed=False)
            tie = self._tie(alarm, parts[index], tuple(names[s] for s in others))
            alarms[index] = tie if others else tie._replace(unless_lost=alarm.finding)
        return alarms

    def _unrivalled(
        self, index: int, alarm: Alarm, alternative: Part | None, alarms: dict[int, Alarm]
    ) -> dict[int, Alarm]:
        """Return a name, or a tie between the only position and speed if the bank lacks a rival.

        A filter with neither a speed nor a heading fits badly, and one with drifting fixes is dear.
        """
        parts, names = self._anatomy.parts, self._anatomy.network.names
        part, sides = parts[index], self._ambiguity.sides
        is_frozen = self._feed.signals[part.components[0]].is_frozen
        if alternative and part.sensor != alternative.sensor and not is_frozen:
            other = parts.index(alternative)
            theirs = self._tie(self._alarm(BEST, alternative), alternative, (names[part.sensor],))
            return {
                other: alarms.get(other, theirs._replace(start=alarm.start, is_believed=False)),
                index: self._tie(alarm, part, (names[alternative.sensor],)),
            }
        is_untried = self._search.is_untried and alarm.finding.cause is not REPEATED_FIX
        if sides and part is sides[0] and is_untried:  # so the speed may never have worked
            return {index: self._tie(alarm, part, (names[sides[1].sensor],))}
        return {index: alarm}

    def _leading(self, confirmed: Bools) -> list[int]:
        """Return the confirmed parts, with one for those of a sensor that failed together."""
        bank, parts = self._search.bank, self._anatomy.parts

        def precedence(index: int) -> tuple[bool, float]:
            return index not in self._incidents, -np.abs(
                bank.track["excess"][BEST, parts[index].components]
            ).max()

        leading: dict[tuple[int, int], int] = {}
        for index in sorted(confirmed.nonzero()[0].tolist(), key=precedence):
            onset = int(bank.record["onset"][BEST, parts[index].components].max())
            leading.setdefault((parts[index].sensor, onset), index)
        return list(leading.values())

    def _alarm(self, slot: int, part: Part) -> Alarm:
        bank, anatomy = self._search.bank, self._anatomy
        track, members = bank.track[slot], part.components
        rank = np.abs(track["excess"][members]) + 1e3 * bank.record["confirmed"][slot, members]
        index = members[int(np.argmax(rank + 1e2 * (bank.shape[slot, members] > 0)))]
        component, shape = anatomy.components[index], Shape(bank.shape[slot, index])
        state, signal = bank.state[slot], self._feed.signals[index]
        kind, size = Kind.OFFSET, float(track["error"][index])
        if shape is Shape.STUCK:
            kind, size = Kind.STUCK, signal.value
        elif shape is Shape.DRIFT:
            kind, size = Kind.DRIFT, float(state[component.term[Term.GROWTH]])
        elif shape is Shape.ERRATIC:
            kind, size = Kind.INTERMITTENT, abs(size)
        elif shape is Shape.OFFSET:
            size = float(state[component.term[Term.BIAS]] + state[component.term[Term.OFFSET]])
        cause = cause_of(anatomy, index, shape, state, bank.covariance[slot])
        if component.role is Role.POSITION and signal.habit > _HABITUAL:
            cause = REPEATED_FIX
        finding = Finding(kind, size, component.column, cause=cause)
        return Alarm(finding, int(bank.record["onset"][slot, index]), is_believed=True, shape=shape)

    def _tie(self, alarm: Alarm, part: Part, others: tuple[str, ...]) -> Alarm:
        finding = alarm.finding
        if finding.kind is not Kind.OFFSET:
            errors = self._search.bank.track["error"][:, part.components]
            plausible = errors[self._search.bank.cost < MARGIN]
            finding = finding._replace(size=float(plausible.flat[np.abs(plausible).argmax()]))
        return alarm._replace(
            finding=finding._replace(kind=Kind.CONFLICT, others=others, cause=None)
        )

    def _report(self, index: int, incident: _Incident, now: int) -> None:
        topic, sensor = _topic(self._anatomy.parts[index])
        finding, start = incident.alarm.finding, incident.alarm.start
        past, ended = self._past.pop(index, (None, 0))
        if past and _starts_small(past, finding) and incident.raised_at - ended > _SETTLED:
            start = (
                start if start > ended else incident.raised_at
            )  # the bank may keep the old onset
        elif past and start - ended < _RELAPSE and past.kind is finding.kind is not Kind.STUCK:
            self._episodes.reopen(topic, sensor, past)
        # A drift has an onset of its own, though its first readings pass for the old fault.
        if finding.kind is Kind.DRIFT and (over := self._episodes.undo_reopening(topic, sensor)):
            past, ended = over, over.end or ended
        earlier = self._episodes.get(topic, sensor)
        start = earlier.start if earlier and past else max(start, ended)
        if earlier and not past:
            start = max(min(start, earlier.start), incident.not_before)
        incident.not_before = start if past else incident.not_before
        self._episodes.report(topic, sensor, finding, start=start, now=now)
        incident.is_reported = True

    def _close(self, index: int, now: int) -> None:
        incident, part = self._incidents.pop(index), self._anatomy.parts[index]
        record = self._search.bank.record[BEST, part.components]
        healed = int(record["healed"].max())
        has_healed = healed > incident.alarm.start
        is_tie = incident.alarm.finding.kind is Kind.CONFLICT
        is_untold = bool(incident.alarm.finding.others) and not incident.is_reported
        if incident.is_reported and not (is_tie or has_healed or record["confirmed"].any()):
            # The bank no longer holds that it ever failed, so the name is taken back.
            finding = incident.alarm.finding._replace(kind=Kind.CONFLICT, cause=None)
            incident.alarm = incident.alarm._replace(finding=finding)
            self._report(index, incident, now)
        elif has_healed and incident.jump and healed - incident.alarm.start >= _LASTING:
            # It has come back to the estimate, which therefore was right.
            incident.alarm = incident.alarm._replace(finding=incident.jump._replace(cause=None))
            self._report(index, incident, now)
            self.returned.append((part.sensor, incident.alarm.start, healed))
        elif is_untold and healed - incident.alarm.start >= _UNDECIDED:  # a tie to its very end
            self._report(index, incident, now)
        end = healed if has_healed else incident.seen_at
        if episode := self._episodes.close(*_topic(part), end):
            self._past[index] = episode, end


def _starts_small(past: Episode, finding: Finding) -> bool:
    """Return whether an offset is a new drift, since one that comes back does so at its size."""
    return past.kind is finding.kind is Kind.OFFSET and abs(finding.size) < 0.7 * abs(past.size)


def _topic(part: Part) -> tuple[str, int]:
    return f"fault in {Role(part.role).name}", part.sensor
