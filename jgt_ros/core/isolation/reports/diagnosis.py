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
from jgt_ros.core.isolation.reports.causes import REPEATED_FIX, cause_of, wrong_clock
from jgt_ros.core.isolation.reports.delay import Delays
from jgt_ros.core.isolation.reports.duel import Duel
from jgt_ros.core.isolation.search import Search
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_LASTING = SECOND
_UNDECIDED = 3 * SECOND  # that a tie must last, since most are soon broken
_SETTLED = 3 * SECOND  # that a shape must have been the best for its cause to be told
_HABITUAL = 0.8  # of the fixes, which are each repeated
_RELAPSE = 20 * SECOND  # within which a fault that returns is the same one


class Charge(NamedTuple):
    """What is held against a part."""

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
class _Case:
    charge: Charge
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

    def revise(self, new: Charge, now: int) -> None:
        """Take a new charge. Shapes that fit alike take turns, so the most lasting one is told."""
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
                self.charge = new._replace(finding=account.finding._replace(cause=None))
                return
        self.charge = new._replace(finding=account.finding)


class Diagnosis:
    """Keeps the episodes in step with the bank."""

    def __init__(self, anatomy: Anatomy, feed: Feed, search: Search, episodes: EpisodeLog) -> None:
        self._anatomy, self._feed, self._search, self._episodes = anatomy, feed, search, episodes
        self._cases: dict[int, _Case] = {}
        """By index into the parts."""
        self._past: dict[int, tuple[Episode, int]] = {}
        self.returned: list[tuple[int, int, int]] = []
        """Sensor, start and end of the faults that were only proven by their end."""
        self._members = np.array([anatomy.mask(part.components) for part in anatomy.parts]).T
        self._is_place = np.array([part.role is Role.POSITION for part in anatomy.parts])
        self._duel, self._delays = Duel(anatomy, feed, search), Delays(anatomy, feed)

    def standing(self) -> dict[int, Charge]:
        """Return the gravest reported charge against each sensor that has one."""
        reported = [(p, case.charge) for p, case in self._cases.items() if case.is_reported]
        reported.sort(key=lambda each: each[1].finding.kind is not Kind.CONFLICT)
        return {self._anatomy.parts[p].sensor: charge for p, charge in reported}

    def verdicts(self) -> dict[int, tuple[Verdict, int]]:
        """Return the sensors whose readings are faulty just now, in what way and since when."""
        bank, found = self._search.bank, {}
        for index, case in self._cases.items():
            part, charge = self._anatomy.parts[index], case.charge
            is_mild = (bank.shape[BEST, part.components] <= Shape.OUTGROWN).all()
            is_mild &= np.abs(bank.track["excess"][BEST, part.components]).max() < 1
            if case.is_reported and charge.is_believed and not is_mild:
                is_tie = charge.finding.kind is Kind.CONFLICT
                found[part.sensor] = (
                    Verdict.CONFLICT if is_tie else Verdict.QUARANTINED,
                    charge.start,
                )
        return found

    def revise(self, now: int) -> None:
        """Look at the bank after a cycle."""
        self._delays.note(now)
        if not (self._cases or self._search.bank.record["proven"][BEST].any()):
            return
        charges = self._charges(now)
        for index, charge in charges.items():
            case = self._cases.setdefault(index, _Case(charge, now, now))
            case.revise(charge, now)
            is_tie = case.charge.finding.kind is Kind.CONFLICT
            if not is_tie:
                self._tell_delay(case, self._anatomy.parts[index].sensor, now)
            is_ripe = now - case.raised_at >= _UNDECIDED if is_tie else True
            if case.is_reported or (is_ripe and now - charge.start >= _LASTING):
                self._report(index, case, now)
        for index in self._cases.keys() - charges.keys():
            self._close(index, now)

    def _tell_delay(self, case: _Case, sensor: int, now: int) -> None:
        """Give a delay for the cause, in place of the shapes that take turns to mimic it."""
        case.delay = self._delays.of(sensor, case.charge.start, now) or case.delay
        if case.delay:
            finding = case.charge.finding._replace(cause=wrong_clock(case.delay))
            case.charge = case.charge._replace(finding=finding)

    def _charges(self, now: int) -> dict[int, Charge]:
        bank, parts = self._search.bank, self._anatomy.parts
        plausible = np.flatnonzero(bank.cost < MARGIN)
        faulty_until = bank.record["faulty_until"][plausible]
        sensor = np.array([part.sensor for part in parts])
        charges: dict[int, Charge] = {}
        opponent = self._duel.opponent(now)
        for index in self._leading(bank.record["proven"][BEST] @ self._members):
            own = sensor == sensor[index]
            charge = self._charge(BEST, parts[index])
            # A filter that has only just let the fault end agrees that there was one.
            supposed = (faulty_until > charge.start) @ self._members
            rivals = np.flatnonzero(~(supposed & own).any(axis=1))
            case = self._cases.get(index)
            was_named = case and case.is_reported and case.charge.finding.kind is not Kind.CONFLICT
            if was_named:
                charges[index] = charge
                continue
            if not len(rivals):
                charges |= self._unrivalled(index, charge, opponent, charges)
                continue
            # A position that wanders beyond its std is no fault, but it is the other side of one.
            healed = bank.record["healed"]
            wandered = (healed[plausible[rivals]] > healed[BEST]) @ self._members
            wandered |= (bank.shape[plausible[rivals]] == Shape.WANDERING) @ self._members
            instead = supposed[rivals] & ~supposed[BEST] | wandered & self._is_place & ~own
            is_lost = bank.moved_at[plausible[rivals]] > bank.moved_at[BEST]
            if not (instead.any(axis=1) | is_lost).all():
                if case and case.is_reported:
                    charges[index] = case.charge
                continue  # nothing at all may be wrong
            names = self._anatomy.network.names
            others: dict[int, int] = {}
            for rival in bank.cost[plausible[rivals]].argsort().tolist():
                for other in instead[rival].nonzero()[0].tolist():
                    if (
                        others.setdefault(parts[other].sensor, other) == other
                        and other not in charges
                    ):
                        theirs = self._charge(int(plausible[rivals[rival]]), parts[other])
                        tie = self._tie(theirs, parts[other], (names[parts[index].sensor],))
                        charges[other] = tie._replace(start=charge.start, is_believed=False)
            tie = self._tie(charge, parts[index], tuple(names[s] for s in others))
            charges[index] = tie if others else tie._replace(unless_lost=charge.finding)
        return charges

    def _unrivalled(
        self, index: int, charge: Charge, opponent: Part | None, charges: dict[int, Charge]
    ) -> dict[int, Charge]:
        """Return a name, or a tie between the only position and speed if the bank lacks a rival.

        A filter with neither a speed nor a heading fits badly, and one with drifting fixes is dear.
        """
        parts, names = self._anatomy.parts, self._anatomy.network.names
        part, sides = parts[index], self._duel.sides
        is_frozen = self._feed.signals[part.components[0]].is_frozen
        if opponent and part.sensor != opponent.sensor and not is_frozen:
            other = parts.index(opponent)
            theirs = self._tie(self._charge(BEST, opponent), opponent, (names[part.sensor],))
            return {
                other: charges.get(other, theirs._replace(start=charge.start, is_believed=False)),
                index: self._tie(charge, part, (names[opponent.sensor],)),
            }
        is_untried = self._search.is_untried and charge.finding.cause is not REPEATED_FIX
        if sides and part is sides[0] and is_untried:  # so the speed may never have worked
            return {index: self._tie(charge, part, (names[sides[1].sensor],))}
        return {index: charge}

    def _leading(self, proven: Bools) -> list[int]:
        """Return the proven parts, with one for those of a sensor that failed together."""
        bank, parts = self._search.bank, self._anatomy.parts

        def precedence(index: int) -> tuple[bool, float]:
            return index not in self._cases, -np.abs(
                bank.track["excess"][BEST, parts[index].components]
            ).max()

        leading: dict[tuple[int, int], int] = {}
        for index in sorted(proven.nonzero()[0].tolist(), key=precedence):
            onset = int(bank.record["onset"][BEST, parts[index].components].max())
            leading.setdefault((parts[index].sensor, onset), index)
        return list(leading.values())

    def _charge(self, slot: int, part: Part) -> Charge:
        bank, anatomy = self._search.bank, self._anatomy
        track, members = bank.track[slot], part.components
        rank = np.abs(track["excess"][members]) + 1e3 * bank.record["proven"][slot, members]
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
        return Charge(
            finding, int(bank.record["onset"][slot, index]), is_believed=True, shape=shape
        )

    def _tie(self, charge: Charge, part: Part, others: tuple[str, ...]) -> Charge:
        finding = charge.finding
        if finding.kind is not Kind.OFFSET:
            errors = self._search.bank.track["error"][:, part.components]
            plausible = errors[self._search.bank.cost < MARGIN]
            finding = finding._replace(size=float(plausible.flat[np.abs(plausible).argmax()]))
        return charge._replace(
            finding=finding._replace(kind=Kind.CONFLICT, others=others, cause=None)
        )

    def _report(self, index: int, case: _Case, now: int) -> None:
        topic, sensor = _topic(self._anatomy.parts[index])
        finding, start = case.charge.finding, case.charge.start
        past, ended = self._past.pop(index, (None, 0))
        if past and _starts_small(past, finding) and case.raised_at - ended > _SETTLED:
            start = start if start > ended else case.raised_at  # the bank may keep the old onset
        elif past and start - ended < _RELAPSE and past.kind is finding.kind is not Kind.STUCK:
            self._episodes.reopen(topic, sensor, past)
        # A drift has an onset of its own, though its first readings pass for the old fault.
        if finding.kind is Kind.DRIFT and (over := self._episodes.undo_reopening(topic, sensor)):
            past, ended = over, over.end or ended
        earlier = self._episodes.get(topic, sensor)
        start = earlier.start if earlier and past else max(start, ended)
        if earlier and not past:
            start = max(min(start, earlier.start), case.not_before)
        case.not_before = start if past else case.not_before
        self._episodes.report(topic, sensor, finding, start=start, now=now)
        case.is_reported = True

    def _close(self, index: int, now: int) -> None:
        case, part = self._cases.pop(index), self._anatomy.parts[index]
        record = self._search.bank.record[BEST, part.components]
        healed = int(record["healed"].max())
        has_healed = healed > case.charge.start
        is_tie = case.charge.finding.kind is Kind.CONFLICT
        is_untold = bool(case.charge.finding.others) and not case.is_reported
        if case.is_reported and not (is_tie or has_healed or record["proven"].any()):
            # The bank no longer holds that it ever failed, so the name is taken back.
            finding = case.charge.finding._replace(kind=Kind.CONFLICT, cause=None)
            case.charge = case.charge._replace(finding=finding)
            self._report(index, case, now)
        elif has_healed and case.jump and healed - case.charge.start >= _LASTING:
            # It has come back to the estimate, which therefore was right.
            case.charge = case.charge._replace(finding=case.jump._replace(cause=None))
            self._report(index, case, now)
            self.returned.append((part.sensor, case.charge.start, healed))
        elif is_untold and healed - case.charge.start >= _UNDECIDED:  # a tie to its very end
            self._report(index, case, now)
        end = healed if has_healed else case.seen_at
        if episode := self._episodes.close(*_topic(part), end):
            self._past[index] = episode, end


def _starts_small(past: Episode, finding: Finding) -> bool:
    """Return whether an offset is a new drift, since one that comes back does so at its size."""
    return past.kind is finding.kind is Kind.OFFSET and abs(finding.size) < 0.7 * abs(past.size)


def _topic(part: Part) -> tuple[str, int]:
    return f"fault in {Role(part.role).name}", part.sensor
