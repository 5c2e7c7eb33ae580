"""From the plausible accounts to episodes: a name where they agree, and else a conflict."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, nanoseconds
from jgt_ros.core.findings import Cause, Episode, Kind
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.budgets import HABITS, WORST_BIAS
from jgt_ros.core.inertial.engine.tables import GYRO, Mode, Role
from jgt_ros.core.inertial.feed import Feed
from jgt_ros.core.inertial.reports.imus import ImuWatch
from jgt_ros.core.inertial.reports.signals import Signals
from jgt_ros.core.inertial.search import Search
from jgt_ros.core.models.inertial import DERIVED
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_BEYOND = 4.0  # stds
_NAMED_AFTER, _CONFLICT_AFTER = SECOND, 3 * SECOND
_WITH_A_PEER = 0.2  # of what is harmless
_MISTUNED = 2.0  # budgets of jitter
_SHIFTED = np.array([0.03] * 3 + [0.8] * 3)  # an IMU's bias, all at once
_WHEN_FROZEN = 0.5  # of those limits
_DIZZY = 8.0  # rad/s
_PLAIN = 15.0  # stds, from which a rival that blames nobody only makes it a conflict
_FADED = 0.8
_EVIDENT = 1e9  # the weight of a repeated value
_LEAD = 5 * SECOND  # by which two accounts may date one event apart
_SWIFT = 1.5  # m/s
_BY_THE_GYRO = frozenset({Role.FIELD, Role.HEADING, Role.TILT, Role.TURN})  # alone checked
_UPRIGHT = frozenset({Role.PRESSURE, Role.GROUND, Role.RANGE})
_FAULT, _ADVICE = "fault", "advice"
_MODEL = -1
_DEGREES = Cause(
    "it seems to report degrees for radians", "mend the driver, or set scale: 57.3 for its rates"
)


class Trouble(NamedTuple):
    """What is found wrong with a sensor."""

    finding: Finding
    start: int
    weight: float = 0.0
    """How plain it is. A fault is told as it was at its plainest, and not as it fades."""
    is_mending: bool = False
    """Whether the sensor is only waiting to be readmitted."""
    is_held: bool = False
    """In a conflict, whether this is the side that the estimate does not follow."""


class Diagnosis:
    """A sensor that is named stays so for as long as the best account holds it faulty."""

    def __init__(
        self, anatomy: Anatomy, feed: Feed, signals: Signals, imus: ImuWatch, episodes: EpisodeLog
    ) -> None:
        self._anatomy, self._feed, self._signals, self._imus = anatomy, feed, signals, imus
        self._episodes = episodes
        self.troubles: dict[int, Trouble] = {}
        self.returned: dict[int, int] = {}
        """Sensors that have shown their fault by coming back from it, with its onset."""
        self._returned_at = LONG_AGO
        self._advised: set[int] = set()
        self._held: dict[int, Trouble] = {}
        self._first_seen: dict[int, tuple[int, list[float]]] = {}
        """When each part was first found off, and its error then."""
        self._ended: dict[int, Episode | None] = {}

    def revise(self, search: Search, now: int, *, fits: bool) -> None:
        """Bring the episodes up to date. An account that does not fit brings no new trouble."""
        best, held = search.best, self._held
        self._first_seen = {
            key: each for key, each in self._first_seen.items() if key in best.faults
        }
        self._held = self._held_by(best, now)
        troubles: dict[int, Trouble] = {}
        for sensor, trouble in self._held.items():
            if fits or sensor in self.troubles:
                troubles = self._beside_rivals(sensor, trouble, search, now) | troubles
        troubles |= self._evident(now)
        if best.past.returned > self._returned_at:
            self._returned_at = best.past.returned
            troubles |= self._in_hindsight(best, troubles)
        for sensor in self.troubles.keys() - troubles.keys():
            self._end(sensor, held.get(sensor), best, now)
        for sensor, (finding, start, *_) in troubles.items():
            ended = self._ended.pop(sensor, None)
            if ended and ended.end is not None and start < ended.end + _LEAD:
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

    def _in_hindsight(self, best: Account, troubles: dict[int, Trouble]) -> dict[int, Trouble]:
        """Return a fault that went unreported until it ended with a jump."""
        hindsight = {}
        for index, start, axis, error in best.past.mended:
            part = self._anatomy.parts[index]
            is_lasting = best.past.returned - start > 2 * _NAMED_AFTER
            if (
                is_lasting
                and abs(error) > HABITS[part.role].harmless
                and part.sensor not in self.troubles | troubles
            ):
                finding = Finding(Kind.OFFSET, error * self._unit(part, axis), part.columns[axis])
                hindsight[part.sensor] = Trouble(finding, start)
        return hindsight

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
            _FAULT, sensor, max(ends) if max(ends) > max(start, now - 2 * _LEAD) else now
        )
        self._ended[sensor] = ended if ended and ended.kind is not Kind.CONFLICT else None

    def _held_by(self, account: Account, now: int) -> dict[int, Trouble]:
        """Return the faults of an account that have left their budgets."""
        held: dict[int, Trouble] = {}
        for key, start in account.faults.items():
            if key >= 0 and self._anatomy.parts[key].role in _BY_THE_GYRO and account.body["blind"]:
                continue
            sensor = self._sensor(key)
            trouble = (
                self._of_imu(-1 - key, start, now) if key < 0 else self._of_part(account, key, now)
            )
            earlier = self._held.get(sensor)
            faded = earlier and earlier._replace(weight=earlier.weight * _FADED)
            if known := [each for each in (trouble, held.get(sensor), faded) if each]:
                plainest = max(known, key=lambda each: each.weight)
                held[sensor] = earlier if earlier and plainest is faded else plainest
        if self._imus.agreeing == 1 and (outgrown := self._of_bias(account, now)):
            held.setdefault(self._anatomy.imus[self._imus.in_use[0]], outgrown)
        return held

    def _sensor(self, key: int) -> int:
        return self._anatomy.imus[-1 - key] if key < 0 else self._anatomy.parts[key].sensor

    def _of_part(self, account: Account, index: int, now: int) -> Trouble | None:
        part, standing = self._anatomy.parts[index], account.standing[index]
        axis = max(part.axes, key=lambda each: standing["excess"][each])
        error, unit = float(standing["error"][axis]), self._unit(part, axis)
        has_peer = (
            sum(each.role is part.role and each.axes == part.axes for each in self._anatomy.aids)
            > 1
        )
        harmless = HABITS[part.role].harmless * (_WITH_A_PEER if has_peer else 1.0)
        excess, start, column = (
            float(standing["excess"][axis]),
            account.faults[index],
            part.columns[axis],
        )
        beyond = min(excess / _BEYOND, float(np.linalg.norm(standing["error"])) / harmless)
        if self._signals.is_stuck(part) or (self._signals.repeats(part) and beyond > _WHEN_FROZEN):
            finding = Finding(Kind.STUCK, self._feed.latest(part)[column], column)
            return Trouble(finding, self._signals.of[index].changed_at, _EVIDENT * (1 + excess))
        if beyond < 1:
            self._first_seen.pop(index, None)
            return None
        seen_at, seen = self._first_seen.setdefault(index, (now, standing["error"].tolist()))
        if account.mode(part) == Mode.DRIFTING:
            growth = float(account.state[self._anatomy.fault_states + 3 + axis])
            is_drift = growth * (now - start) / SECOND / error > 0.5
        else:
            is_drift = now - seen_at > _LEAD and error * seen[axis] > 1.5 * seen[axis] ** 2 > 0
            growth = (error - seen[axis]) * SECOND / max(now - seen_at, 1)
        if is_drift:
            start = max(start, now - nanoseconds(error / growth + 1))
            return Trouble(Finding(Kind.DRIFT, growth * unit, column), start, excess)
        start = max(start, now - nanoseconds(standing["off"] + 1))
        return Trouble(Finding(Kind.OFFSET, error * unit, column), start, excess)

    def _unit(self, part: Part, axis: int) -> float:
        scale = self._anatomy.network.layout(part.sensor).scale[part.columns[axis]]
        return float(self._feed.unit[part.index] * scale)

    def _of_imu(self, k: int, start: int, now: int) -> Trouble | None:
        samples, columns = self._imus.samples[k], self._feed.imus["column"][k].tolist()
        if samples.frozen.any():
            axis = int(samples.frozen.argmax())
            return Trouble(
                Finding(Kind.STUCK, float(samples.mean[axis]), columns[axis]), start, _EVIDENT
            )
        if self._imus.dispute.finding:
            deviation = 2 * np.nan_to_num(self._imus.peers.deviation[k])
            axis = int((ratio := np.abs(deviation / self._imus.peers.tolerance[k])).argmax())
            return Trouble(
                Finding(Kind.OFFSET, float(deviation[axis]), columns[axis]), start, ratio[axis]
            )
        if now - start < 2 * _LEAD:  # it may yet turn out to have been a jolt
            return None
        axis, peak = int(samples.peak[:3].argmax()), float(samples.peak[:3].max())
        cause = _DEGREES if peak > _DIZZY else None
        return Trouble(Finding(Kind.INTERMITTENT, peak, columns[axis], cause=cause), start, peak)

    def _of_bias(self, account: Account, now: int) -> Trouble | None:
        """Return a lone IMU's bias, if it is surely too large or has changed too much at once."""
        biases, past = account.biases, account.past
        if past.shifted == LONG_AGO and not (np.abs(biases) > WORST_BIAS).any():
            return None
        error, limit = (
            (biases - past.biases, _SHIFTED) if past.biases else (biases, np.array(WORST_BIAS))
        )
        ratio = (
            np.minimum(np.abs(error), np.abs(biases)) - 3 * account.std(slice(GYRO, GYRO + 6))
        ) / limit
        axis, k = int(ratio.argmax()), self._imus.in_use[0]
        earlier = self._held.get(self._anatomy.imus[k])
        if ratio[axis] < (0.5 if earlier else 1.0):
            return None
        finding = Finding(Kind.OFFSET, float(error[axis]), int(self._feed.imus["column"][k, axis]))
        return Trouble(finding, past.shifted if past.biases else earlier.start if earlier else now)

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
            wait = _LEAD if trouble.finding.kind is Kind.DRIFT else _NAMED_AFTER
            return {sensor: trouble} if now - trouble.start >= wait else {}
        is_plain = all(sides) or (trouble.weight > _PLAIN and now - trouble.start > _LEAD)
        if not earlier and not (is_plain and now - trouble.start >= _CONFLICT_AFTER):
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
        suspects, past = {self._sensor(key) for key in account.faults}, account.past
        if past.moved > since - _LEAD:
            suspects.add(_MODEL)
        if max(past.jolted, past.shifted) > since - _LEAD:
            is_alone = self._imus.agreeing == 1
            suspects.add(self._anatomy.imus[self._imus.in_use[0]] if is_alone else _MODEL)
        return suspects

    def _evident(self, now: int) -> dict[int, Trouble]:
        """Return the faults that need no account."""
        evident = {}
        for part in self._anatomy.aids:
            signal = self._signals.of[part.index]
            if signal.noisy_since is not None and now - signal.noisy_since >= _CONFLICT_AFTER:
                size = signal.jitter * signal.budget * abs(self._unit(part, part.axes[0]))
                finding = Finding(Kind.NOISY, size, part.columns[part.axes[0]])
                evident[part.sensor] = Trouble(finding, signal.noisy_since)
        for sensor, streak in zip(self._anatomy.imus, self._imus.faults, strict=True):
            if streak.finding:
                evident[sensor] = Trouble(
                    streak.finding, streak.start, is_mending=streak.is_mending
                )
        return evident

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
                size = signal.usual * signal.budget * abs(self._unit(part, part.axes[0]))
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
