"""From the plausible accounts to episodes: a name where they agree, and else a conflict."""

from __future__ import annotations

import math

from jgt_ros.core.arrays import LONG_AGO, SECOND
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.engine.tables import Role
from jgt_ros.core.inertial.feed import Feed
from jgt_ros.core.inertial.reports.imus import ImuWatch
from jgt_ros.core.inertial.reports.signals import Signals
from jgt_ros.core.inertial.reports.troubles import (
    CONFLICT_AFTER,
    LEAD,
    NAMED_AFTER,
    Trouble,
    Troubles,
)
from jgt_ros.core.inertial.search import Search
from jgt_ros.core.models.inertial import DERIVED
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_MISTUNED = 2.0  # budgets of jitter
_PLAIN = 15.0  # stds, from which a rival that blames nobody only makes it a conflict
_SWIFT = 1.5  # m/s
_UPRIGHT = frozenset({Role.PRESSURE, Role.GROUND, Role.RANGE})
_FAULT, _ADVICE = "fault", "advice"
_MODEL = -1


class Diagnosis:
    """A sensor that is named stays so for as long as the best account holds it faulty."""

    def __init__(
        self, anatomy: Anatomy, feed: Feed, signals: Signals, imus: ImuWatch, episodes: EpisodeLog
    ) -> None:
        self._anatomy, self._signals, self._imus = anatomy, signals, imus
        self._found, self._episodes = Troubles(anatomy, feed, signals, imus), episodes
        self.troubles: dict[int, Trouble] = {}
        self.returned: dict[int, int] = {}
        """Sensors that have shown their fault by coming back from it, with its onset."""
        self._returned_at = LONG_AGO
        self._advised: set[int] = set()
        self._ended: dict[int, Episode | None] = {}

    def revise(self, search: Search, now: int, *, fits: bool) -> None:
        """Bring the episodes up to date. An account that does not fit brings no new trouble."""
        best, held = search.best, self._found.held
        self._found.revise(best, now)
        troubles: dict[int, Trouble] = {}
        for sensor, trouble in self._found.held.items():
            if fits or sensor in self.troubles:
                troubles = self._beside_rivals(sensor, trouble, search, now) | troubles
        troubles |= self._found.evident(now)
        if best.past.returned > self._returned_at:
            self._returned_at = best.past.returned
            troubles |= self._found.in_hindsight(best, self.troubles | troubles)
        for sensor in self.troubles.keys() - troubles.keys():
            self._end(sensor, held.get(sensor), best, now)
        for sensor, (finding, start, *_) in troubles.items():
            ended = self._ended.pop(sensor, None)
            if ended and ended.end is not None and start < ended.end + LEAD:
                self._episodes.reopen(_FAULT, sensor, ended)
            earlier = self._episodes.get(_FAULT, sensor)
            self._episodes.report(
                _FAULT,
                sensor,
                finding,
                start=min(start, earlier.start if earlier else start),
                now=now,
            )
        self.troubles = troubles
        self._advise(now)

    def _end(self, sensor: int, held: Trouble | None, best: Account, now: int) -> None:
        """Close an episode. A position that jumps back to the estimate has ended its conflict."""
        is_conflict = self.troubles[sensor].finding.kind is Kind.CONFLICT
        past, start = best.past, self.troubles[sensor].start
        if held and is_conflict and past.returned > max(start, past.moved, past.jolted):
            self._episodes.report(_FAULT, sensor, held.finding, start=held.start, now=now)
            self.returned[sensor] = held.start
        ends = [
            past.recovered,
            *(
                each.last
                for s, each in zip(self._anatomy.imus, self._imus.faults, strict=True)
                if s == sensor
            ),
        ]
        ended = self._episodes.close(
            _FAULT, sensor, max(ends) if max(ends) > max(start, now - 2 * LEAD) else now
        )
        self._ended[sensor] = ended if ended and ended.kind is not Kind.CONFLICT else None

    def _beside_rivals(
        self, sensor: int, trouble: Trouble, search: Search, now: int
    ) -> dict[int, Trouble]:
        """Return what can be said of a fault of the best account, given its rivals."""
        earlier = self.troubles.get(sensor)
        if earlier and earlier.finding.kind is not Kind.CONFLICT:
            return {sensor: trouble._replace(start=min(trouble.start, earlier.start))}
        known = self._suspects(search.best, trouble.start)
        sides = [self._suspects(each, trouble.start) for each in search.plausible()]
        sides = [each - known for each in sides if sensor not in each]
        sides += self._unheard(sensor, trouble)
        if not sides:
            # A new bias of the IMU looks like a drift at first.
            wait = LEAD if trouble.finding.kind is Kind.DRIFT else NAMED_AFTER
            return {sensor: trouble} if now - trouble.start >= wait else {}
        is_plain = all(sides) or (trouble.weight > _PLAIN and now - trouble.start > LEAD)
        if not earlier and not (is_plain and now - trouble.start >= CONFLICT_AFTER):
            return {}
        others, names = sorted(set().union(*sides) - {_MODEL}), self._anatomy.network.names
        size = trouble.finding.size
        if trouble.finding.kind is Kind.DRIFT:
            size *= (now - trouble.start) / SECOND
        own = Finding(
            Kind.CONFLICT, size, trouble.finding.component, tuple(names[s] for s in others)
        )
        conflict = {other: self._other_side(other, sensor, own, trouble.start) for other in others}
        return conflict | {sensor: trouble._replace(finding=own, is_held=True)}

    def _unheard(self, sensor: int, trouble: Trouble) -> list[set[int]]:
        """Return the other of just two heights that drift apart, which no prices can tell between.

        Only a receiver drifts fast enough for an IMU to tell.
        """
        heights = [each for each in self._anatomy.aids if each.is_height or each.role in _UPRIGHT]
        heights = [each for each in heights if self._signals.is_heard(each)]
        others, finding = {each.sensor for each in heights} - {sensor}, trouble.finding
        own = [p for p in heights if p.sensor == sensor and p.columns[2] == finding.component]
        if not own or len(others) != 1 or finding.kind is not Kind.DRIFT:
            return []
        return [] if own[0].is_height and abs(finding.size) > _SWIFT else [others]

    def _other_side(self, other: int, sensor: int, own: Finding, start: int) -> Trouble:
        """Return a conflict as its other side has it: in its own component, if it has the same."""
        network = self._anatomy.network
        assert own.component is not None
        unit = network.layout(sensor).units[own.component]
        name, theirs = (
            network.layout(sensor).components[own.component],
            network.layout(other).components,
        )
        if name == "pressure" and "z" in theirs:
            own, name = own._replace(size=own.size / DERIVED[name].slope), "z"
        column = theirs.index(name) if name in theirs else None
        return Trouble(
            Finding(Kind.CONFLICT, -own.size, column, (network.names[sensor],), unit=unit), start
        )

    def _suspects(self, account: Account, since: int) -> set[int]:
        """Return whom an account blames, with what it supposes to have happened around a time."""
        suspects, past = {self._found.sensor_of(key) for key in account.faults}, account.past
        if past.moved > since - LEAD:
            suspects.add(_MODEL)
        if max(past.jolted, past.shifted) > since - LEAD:
            is_alone = self._imus.agreeing == 1
            suspects.add(self._anatomy.imus[self._imus.in_use[0]] if is_alone else _MODEL)
        return suspects

    def _advise(self, now: int) -> None:
        advice = {
            sensor: Trouble(streak.finding, streak.start)
            for sensor, streak in zip(self._anatomy.imus, self._imus.shaking, strict=True)
            if streak.finding
        }
        for part in self._anatomy.aids:
            signal = self._signals.of[part.index]
            limit = _MISTUNED / (1 + (part.sensor in self._advised))
            if (
                signal.usual > limit
                and part.role is not Role.POSITION
                and not math.isinf(signal.usual)
            ):
                size = signal.usual * signal.budget * abs(self._found.unit(part, part.axes[0]))
                earlier = self._episodes.get(_ADVICE, part.sensor)
                finding = Finding(
                    Kind.MISTUNED,
                    max(size, earlier.size if earlier else 0.0),
                    part.columns[part.axes[0]],
                )
                advice.setdefault(part.sensor, Trouble(finding, earlier.start if earlier else now))
        for sensor in self._advised - advice.keys():
            self._episodes.close(_ADVICE, sensor, now)
        for sensor, (finding, start, *_) in advice.items():
            self._episodes.report(_ADVICE, sensor, finding, start=start, now=now)
        self._advised = set(advice)
