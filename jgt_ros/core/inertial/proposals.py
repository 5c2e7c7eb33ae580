"""Which changes are worth a trial, and from when."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND
from jgt_ros.core.inertial import changes
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.changes import DRIFTS, FAULT, RENT, SLIGHT, UNUSUAL, Change
from jgt_ros.core.inertial.engine.tables import ACCEL, GYRO, ROLLS, SPEED, STANDS, Mode, Role
from jgt_ros.core.inertial.reports.imus import ImuWatch
from jgt_ros.core.inertial.reports.signals import Signals
from jgt_ros.core.inertial.search import Search, Trial
from jgt_ros.core.inertial.tape import Block

_NEAR, _TIMED, _FAR = (1, 3, 8), (1, 2, 3, 4, 5, 6, 8), (12, 20, 36)  # blocks ago
_TO_READMIT = 3  # blocks in which a part has to be right again
_FULL_JUMP = 20.0  # stds, against which dead reckoning stands for all of its time
_ROLLING, _ROLLED = 1.5, 8  # m/s, for so many blocks, to show that a vehicle does not slide
_ANY_DRIFT = 5.0  # m/s
_ASKEW = 0.25  # rad between the nose and the track, which a mount can account for
_TRIED = 60 * SECOND
_FARTHEST_HEIGHT = 10.0  # m, by which that of a healthy receiver is off
_AGREED = 3 * SECOND
_FIRST_FIXES = 20 * SECOND  # in which a receiver's height settles
_CONFIRMED = -2 * FAULT  # the price of a fault that the readings show by themselves
_RESTLESS = 20 * SECOND  # for which a vehicle that only seemed to stand is not taken to
_LONGEST_WAIT = 160 * SECOND

Onset = tuple[int, int]
"""The start of a block, and a step in it."""


class Proposals:
    """Holds little more than when each supposition may next be tried."""

    def __init__(
        self, anatomy: Anatomy, signals: Signals, imus: ImuWatch, dead_reckoning: float
    ) -> None:
        self._anatomy, self._signals, self._imus = anatomy, signals, imus
        self._dead_reckoning = dead_reckoning
        self._waits: dict[object, tuple[int, int]] = {}
        self._rolls_since = self._first_at = LONG_AGO
        self._agreed_at: int | None = None
        self._rolling = 0

    def note_start(self, now: int) -> None:
        """Take it that the estimate has begun anew, or has met its first position."""
        self._first_at, self._agreed_at = now, None

    def note_fit(self, since: int, now: int) -> None:
        """Take it that nothing has paid for misfit over some time."""
        if self._agreed_at is None and now - max(since, self._first_at) >= _AGREED:
            self._agreed_at = now - _AGREED

    def _sound(self, trials: list[Trial]) -> list[Trial]:
        """Return them cheapest first. A lone position is not faulty before it has ever agreed."""
        since = math.inf if self._agreed_at is None else self._agreed_at
        trials = [each for each in trials if each.block >= since or not each.change.drops_the_place]
        return sorted(trials, key=lambda each: (each.change.price, -each.block, -each.step))

    def near(self, search: Search, *, may_turn: bool) -> list[Trial]:
        """Return what may have begun in the last seconds, to explain the best account's misfit."""
        best, blocks, heard = search.best, search.tape.blocks, self._heard()
        refusals = _refusals(blocks)
        near, timed = (refusals | _ago(blocks, ages) for ages in (_NEAR, _TIMED))
        lasting = self._lasting(search, heard, may_turn=may_turn)
        abrupt = [
            *self._of_the_estimate(best, heard, blocks),
            *self._of_recovery(best, is_abrupt=True),
        ]
        trials = [Trial(each, *at) for each in lasting for at in (timed if each.is_timed else near)]
        trials += [Trial(each, *at) for each in abrupt for at in refusals | _ago(blocks, (1, 2))]
        trials += [Trial(changes.jolt(self._imus.jolt_price), *at) for at in near]
        for rival in search.rivals:  # a fault that was followed shows when it ends
            onsets = [at for at in refusals if at[0] in rival.trail]
            ends = self._of_recovery(rival, is_abrupt=True)
            trials += [Trial(each, *at, rival.trail[at[0]]) for each in ends for at in onsets]
        return self._sound(trials)

    def far(self, search: Search) -> list[Trial]:
        """Return what may have crept in over half a minute."""
        blocks = search.tape.blocks
        onsets = _ago(blocks, _FAR) - _ago(blocks, _NEAR)
        lasting = self._lasting(search, self._heard(), may_turn=False)
        return self._sound([Trial(each, *at) for each in lasting for at in onsets])

    def simpler(self, search: Search, *, knows_heading: bool) -> list[Trial]:
        """Return what might make the best account simpler."""
        best, blocks, now, imus = search.best, search.tape.blocks, search.tape.start, self._imus
        trials = list(self._suppositions(best, blocks, knows_heading=knows_heading))
        for part in self._heard():
            if best.mode(part) != Mode.ASIDE and self._signals.is_stuck(part):
                since = self._signals.of[part.index].changed_at
                trials.append(
                    Trial(changes.fault([part], Mode.ASIDE, _CONFIRMED), _before(blocks, since))
                )
        if best.faults and len(blocks) >= _TO_READMIT:
            mended = [*self._of_recovery(best, is_abrupt=False), *self._of_giving_in(best, now)]
            if not best.trust.any() and not imus.is_frozen and self._is_due("imu", now):
                mended += [changes.imu_recovery(k, imus.force) for k in range(len(best.trust))]
            trials += [Trial(each, blocks[-_TO_READMIT].start) for each in mended]
        return trials

    def for_dispute(self, search: Search) -> list[Trial]:
        """Return the trials that tell which of two IMUs is wrong."""
        start = _before(search.tape.blocks, self._imus.dispute.start)
        return [Trial(changes.imu_fault(imu, _CONFIRMED), start) for imu in self._imus.in_use]

    def _heard(self) -> list[Part]:
        return [part for part in self._anatomy.aids if self._signals.is_heard(part)]

    def _lasting(self, search: Search, heard: list[Part], *, may_turn: bool) -> list[Change]:
        best = search.best
        of_vehicle = self._of_the_vehicle(best, search.tape.blocks, may_turn=may_turn)
        return [
            *of_vehicle,
            *self._of_the_sensors(best, heard),
            *self._of_the_imu(best, search.tape.start),
        ]

    def _is_due(self, what: object, now: int, first: int = 2 * SECOND) -> bool:
        """Whether to try something again, after a wait that doubles with each try."""
        due, wait = self._waits.get(what, (LONG_AGO, 0))
        if now > due + _LONGEST_WAIT:
            self._waits[what] = now + first, first
            return False
        if now >= due:
            wait = min(2 * wait, _LONGEST_WAIT)
            self._waits[what] = now + wait, wait
        return now >= due

    def _suppositions(
        self, best: Account, blocks: list[Block], *, knows_heading: bool
    ) -> Iterator[Trial]:
        now = blocks[-1].end
        if best.mode(STANDS) == Mode.ASIDE and self._is_due(STANDS, now, _RESTLESS):
            yield Trial(changes.suppose(STANDS), blocks[-1].start)
        if self._anatomy.model.slides is not None or best.mode(ROLLS) == Mode.USED:
            self._rolling = 0
            return
        forward, *across = (best.state[SPEED : SPEED + 3] @ best.body["rotation"]).tolist()
        moves = abs(forward) > max(_ROLLING, math.hypot(*across) / _ASKEW)
        self._rolling = min(self._rolling + 1, len(blocks)) if moves and best.is_aided else 0
        self._rolls_since = now
        if knows_heading and self._rolling >= _ROLLED and self._is_due(ROLLS, now, SECOND):
            yield Trial(changes.suppose(ROLLS), blocks[-_ROLLED].start)

    def _of_the_vehicle(
        self, best: Account, blocks: list[Block], *, may_turn: bool
    ) -> Iterator[Change]:
        # What an IMU is worth on this vehicle is not known until it has kept up for a while.
        record = min((blocks[-1].end - max(self._first_at, best.past.roughened)) / _TRIED, 1.0)
        yield changes.rougher(3.0, SLIGHT + 1)
        yield changes.rougher(10.0, UNUSUAL + FAULT * record**2)
        if self._anatomy.has_world:
            yield changes.unusual_calibration()
        if best.mode(STANDS) == Mode.USED and any(each.before.body["still"] for each in blocks):
            yield changes.stop_supposing(STANDS, SLIGHT)
        if best.mode(ROLLS) == Mode.USED:
            yield changes.looser(self._anatomy.parts[ROLLS])
            if self._anatomy.model.slides is None:
                trust = min((blocks[-1].end - self._rolls_since) / (10 * SECOND), FAULT - UNUSUAL)
                yield changes.stop_supposing(ROLLS, SLIGHT + trust)
        compasses = self._anatomy.having(Role.HEADING, Role.FIELD)
        if may_turn and not any(
            best.mode(each) == Mode.USED and self._signals.is_heard(each) for each in compasses
        ):
            yield from map(changes.wrong_heading, (0.0, math.tau / 3, -math.tau / 3))

    def _of_the_sensors(self, best: Account, heard: list[Part]) -> Iterator[Change]:
        """Yield their faults. That of a second sensor costs more, as two rarely come together."""
        blamed = {self._anatomy.parts[key].sensor for key in best.faults if key >= 0}
        used = [part for part in heard if best.mode(part) == Mode.USED]
        for sensor in sorted({part.sensor for part in heard}):
            own = [
                part for part in heard if part.sensor == sensor and best.mode(part) != Mode.ASIDE
            ]
            others = [part for part in used if part.sensor != sensor]
            price = FAULT - UNUSUAL if sensor in blamed else FAULT + UNUSUAL * bool(blamed)
            is_far = np.abs(best.standing["error"][:, 2]) > _FARTHEST_HEIGHT
            yield from (changes.looser(p) for p in own if not (p.is_height and is_far[p.index]))
            if frozen := [part for part in own if self._signals.repeats(part)]:
                yield changes.fault(frozen, Mode.ASIDE, SLIGHT + 1)
            for part in own:
                # A receiver's height goes astray more often than anything that could check it.
                yield from _faults(
                    [part],
                    others,
                    price - 4 * part.is_height + 4 * (part.is_place and sensor in blamed),
                )
            if len(own) > 1:
                yield from _faults(own, others, price + 4)

    def _of_the_imu(self, best: Account, now: int) -> Iterator[Change]:
        imus = self._imus
        if imus.agreeing < 2 and best.trust.any():
            price = FAULT if best.past.biases else changes.JOLT
            yield from (changes.shifted_bias(first, price) for first in (GYRO, ACCEL))
            price = UNUSUAL if now - best.past.dropped < 2 * _TRIED else changes.IMU_FAULT
            price = SLIGHT if imus.is_frozen else price
            yield from (changes.imu_fault(k, price) for k in imus.in_use if best.trust[k])

    def _of_the_estimate(
        self, best: Account, heard: list[Part], blocks: list[Block]
    ) -> Iterator[Change]:
        yield from (changes.new_ground(part) for part in heard if part.role is Role.GROUND)
        has_barometer = any(p.role is Role.PRESSURE and best.mode(p) == Mode.USED for p in heard)
        is_settling = blocks[-1].end - self._first_at < _FIRST_FIXES
        places = [part for part in heard if part.role in {Role.POSITION, Role.RANGE}]
        jump = math.sqrt(max(each.met["statistic"].max(initial=0.0) for each in blocks[-2:]))
        patience = self._dead_reckoning * min(max(jump / _FULL_JUMP, 1 / 6), 1.0)
        is_usual = len({part.sensor for part in places}) > 1 or any(part.is_pose for part in places)
        price = UNUSUAL if is_usual else FAULT + RENT * patience
        if level := [part for part in places if not part.is_height]:
            yield changes.wrong_estimate(level, price)
        high = [part for part in places if part.is_height]
        if high and (is_usual or is_settling or not has_barometer):
            yield changes.wrong_estimate(
                high, UNUSUAL if is_settling else price - 4 * (not is_usual)
            )
            if level:
                yield changes.wrong_estimate(places, price + 1)

    def _faulty(self, best: Account) -> list[Part]:
        parts, signals = (
            [self._anatomy.parts[key] for key in best.faults if key >= 0],
            self._signals,
        )
        return [part for part in parts if signals.is_heard(part) and not signals.repeats(part)]

    def _of_recovery(self, best: Account, *, is_abrupt: bool) -> Iterator[Change]:
        faulty = self._faulty(best)
        for parts in [[part] for part in faulty] + [faulty] * (len(faulty) > 1):
            yield changes.recovery(parts, is_abrupt=is_abrupt)

    def _of_giving_in(self, best: Account, now: int) -> Iterator[Change]:
        """Yield the changes by which a lone position that has long been off is believed."""
        for part in self._faulty(best):
            others = [each for each in self._heard() if each.sensor != part.sensor]
            lasted, patience = (now - best.faults[part.index]) / SECOND, self._dead_reckoning
            if lasted >= patience and part.role is Role.POSITION and not _is_covered(part, others):
                has_speed = any(each.role in {Role.VELOCITY, Role.COURSE} for each in others)
                may_drift = lasted >= 2 * patience and not has_speed
                yield changes.wrong_estimate([part], 0.0, _ANY_DRIFT * may_drift)


def _faults(parts: list[Part], others: list[Part], price: float) -> Iterator[Change]:
    """Yield the ways in which parts can fail. The last reference of a position is never dropped."""
    drifts = all(part.role in DRIFTS for part in parts)
    is_lone = parts[0].is_place and not _is_covered(parts[0], others)
    if drifts:
        yield changes.fault(parts, Mode.DRIFTING, price)._replace(drops_the_place=is_lone)
    if drifts and parts[0].is_place:
        erratic = changes.fault(parts, Mode.DRIFTING, price + SLIGHT, is_erratic=True)
        yield erratic._replace(drops_the_place=is_lone)
    if all(_is_covered(part, others) for part in parts):
        is_last = any(map(_steadies, parts)) and not any(map(_steadies, others))
        yield changes.fault(parts, Mode.ASIDE, price + 2 * drifts + UNUSUAL * is_last)


def _steadies(part: Part) -> bool:
    return part.shows_heading or part.role is Role.VELOCITY


def _is_covered(part: Part, others: list[Part]) -> bool:
    """Whether the position has other references along a part's axes."""
    if part.is_place:
        return any(each.is_place or each.role is Role.RANGE for each in others)
    if part.is_height or part.role is Role.PRESSURE:
        return any(
            each.is_height or each.role in {Role.PRESSURE, Role.RANGE, Role.GROUND}
            for each in others
        )
    return True


def _before(blocks: list[Block], time: int) -> int:
    """Return the start of the last block that began before a time, or else of the first."""
    return max([blocks[0].start] + [each.start for each in blocks if each.start < time])


def _ago(blocks: list[Block], ages: Iterable[int]) -> set[Onset]:
    return {(blocks[max(-age, -len(blocks))].start, 0) for age in ages}


def _refusals(blocks: list[Block]) -> set[Onset]:
    """Return where each part's latest run of refusals began."""
    onsets: dict[int, Onset] = {}
    open_runs: set[int] = set()
    for block in blocks[-_FAR[0] :]:
        if not (open_runs or block.met["refused"].any()):
            continue
        stretch = block.stretch
        steps = np.arange(len(stretch.steps)).repeat(stretch.steps["rows"]).tolist()
        rows = zip(stretch.aids["part"].tolist(), block.met["refused"].tolist(), steps, strict=True)
        for part, is_refused, step in rows:
            if not is_refused:
                open_runs.discard(part)
            elif part not in open_runs:
                open_runs.add(part)
                onsets[part] = block.start, step
    return set(sorted(onsets.values())[-3:])
