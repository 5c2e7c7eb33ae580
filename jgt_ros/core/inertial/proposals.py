"""Which changes are worth a trial, and from when."""

from __future__ import annotations

import math
from collections.abc import Iterator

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

_AGES = (1, 3, 7, 15, 35)  # blocks
_LOOKED_BACK = 10  # blocks, for refusals
_PROBATION = 3  # blocks in which a part has to be right again
_FULL_JUMP = 20.0  # stds, against which dead reckoning stands for all of its time
_ROLLING, _ROLLED = 1.5, 8  # m/s, for so many blocks, to show that a vehicle does not slide
_FIRST_FIXES = 20 * SECOND  # in which a receiver's height settles
_DISPUTE = -2 * FAULT  # the price of doing without one of two IMUs that disagree
_RESTLESS = 20 * SECOND  # for which a vehicle that only seemed to stand is not taken to
_LONGEST_WAIT = 160 * SECOND


class Proposals:
    """Holds only when each supposition or faulty IMU may next be tried."""

    def __init__(self, anatomy: Anatomy, dead_reckoning: float) -> None:
        self._anatomy, self._dead_reckoning = anatomy, dead_reckoning
        self._waits: dict[object, tuple[int, int]] = {}
        self._rolls_since = self._first_at = LONG_AGO
        self._rolling = 0

    def for_misfit(
        self, search: Search, signals: Signals, imus: ImuWatch, *, may_turn: bool
    ) -> list[Trial]:
        """Return what might explain that the best account has paid for misfit, cheapest first."""
        best, blocks = search.best, search.tape.blocks
        heard = [part for part in self._anatomy.aids if signals.is_heard(part, blocks[-1].end)]
        refusals = _refusals(blocks)
        ages = {(blocks[max(-age, -len(blocks))].start, 0) for age in _AGES}
        lately = {(block.start, 0) for block in blocks[-2:]}
        slow = [*self._of_the_vehicle(best, blocks[-1].end, may_turn=may_turn)]
        slow += [*self._of_the_sensors(best, heard, signals), *self._of_the_imu(best, imus)]
        abrupt = [*self._of_the_estimate(best, heard, blocks), changes.jolt(imus.jolt_price)]
        abrupt += self._of_recovery(best, signals)
        trials = [Trial(each, *onset) for each in slow for onset in refusals | ages]
        if stood := [each.start for each in blocks if each.before.body["still"]]:
            onsets = {start for start, _ in ages if start <= stood[-1]}
            trials += [Trial(changes.stop_supposing(STANDS, SLIGHT), start) for start in onsets]
        trials += [Trial(each, *onset) for each in abrupt for onset in refusals | lately]
        return sorted(trials, key=lambda each: (each.change.price, -each.block, -each.step))

    def for_calm(
        self, search: Search, signals: Signals, imus: ImuWatch, *, knows_heading: bool
    ) -> list[Trial]:
        """Return what might make the best account simpler."""
        best, blocks, now = search.best, search.tape.blocks, search.tape.start
        self._first_at = blocks[0].start if self._first_at == LONG_AGO else self._first_at
        trials = list(self._suppositions(best, blocks, knows_heading=knows_heading))
        if best.faults and len(blocks) >= _PROBATION:
            mended = [*self._of_recovery(best, signals), *self._of_giving_in(best, signals, now)]
            if not best.trust.any() and not imus.is_frozen and self._is_due("imu", now):
                mended += [changes.imu_recovery(k, imus.force) for k in range(len(best.trust))]
            trials += [Trial(each, blocks[-_PROBATION].start) for each in mended]
        return trials

    @staticmethod
    def for_dispute(search: Search, pair: tuple[int, ...], onset: int) -> list[Trial]:
        """Return the trials that tell which of two IMUs is wrong."""
        blocks = search.tape.blocks
        start = max([blocks[0].start] + [each.start for each in blocks if each.start < onset])
        return [Trial(changes.imu_fault(imu, _DISPUTE), start) for imu in pair]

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
        moves = math.hypot(*best.state[SPEED : SPEED + 3].tolist()) > _ROLLING
        self._rolling = self._rolling + 1 if moves and best.body["unaided"] < 2 else 0
        self._rolls_since = now
        if (
            knows_heading
            and min(self._rolling, len(blocks)) >= _ROLLED
            and self._is_due(ROLLS, now, SECOND)
        ):
            yield Trial(changes.suppose(ROLLS), blocks[-min(self._rolling, len(blocks))].start)

    def _of_the_vehicle(self, best: Account, now: int, *, may_turn: bool) -> Iterator[Change]:
        yield changes.rougher()
        yield changes.unusual_calibration()
        if best.mode(ROLLS) == Mode.USED and self._anatomy.model.slides is None:
            trust = min((now - self._rolls_since) / (10 * SECOND), FAULT - UNUSUAL)
            yield changes.stop_supposing(ROLLS, SLIGHT + trust)
        if best.mode(ROLLS) == Mode.USED:
            yield changes.looser(self._anatomy.parts[ROLLS])
        if may_turn:
            yield from map(changes.wrong_heading, (0.0, math.tau / 3, -math.tau / 3))

    def _of_the_sensors(
        self, best: Account, heard: list[Part], signals: Signals
    ) -> Iterator[Change]:
        for part in heard:
            if best.mode(part) == Mode.ASIDE:
                continue
            again = UNUSUAL * (part.index in best.faults)
            yield changes.looser(part)
            if signals.repeats(part):
                frozen = [
                    each for each in heard if each.sensor == part.sensor and signals.repeats(each)
                ]
                yield changes.fault(frozen, Mode.ASIDE, SLIGHT + 1)
            if part.role in DRIFTS:
                # A receiver's height goes astray more often than anything that could check it.
                yield changes.fault([part], Mode.DRIFTING, FAULT - again - 4 * part.is_height)
            if not part.is_place or any(_is_like(part, each) for each in heard):
                yield changes.fault([part], Mode.ASIDE, FAULT - again + 2 * (part.role in DRIFTS))
        for sensor in {part.sensor for part in heard}:
            own = [part for part in heard if part.sensor == sensor and best.mode(part) == Mode.USED]
            if len(own) > 1 and all(part.role is Role.POSITION for part in own):
                yield changes.fault(own, Mode.DRIFTING, FAULT + 1)
            elif len(own) > 1 and any(each.sensor != sensor for each in heard):
                yield changes.fault(own, Mode.ASIDE, FAULT + 2)

    @staticmethod
    def _of_the_imu(best: Account, imus: ImuWatch) -> Iterator[Change]:
        if imus.witnesses < 2 and best.trust.any():
            yield from map(changes.shifted_bias, (GYRO, ACCEL))
            price = SLIGHT if imus.is_frozen else changes.IMU_FAULT
            yield from (changes.imu_fault(k, price) for k in imus.in_use if best.trust[k])

    def _of_the_estimate(
        self, best: Account, heard: list[Part], blocks: list[Block]
    ) -> Iterator[Change]:
        yield from (changes.new_ground(part) for part in heard if part.role is Role.GROUND)
        is_vouched = any(p.role is Role.PRESSURE and best.mode(p) == Mode.USED for p in heard)
        is_settling = blocks[-1].end - self._first_at < _FIRST_FIXES
        places = [part for part in heard if part.role in {Role.POSITION, Role.RANGE}]
        jump = math.sqrt(max(each.met["statistic"].max(initial=0.0) for each in blocks[-2:]))
        patience = self._dead_reckoning * min(max(jump / _FULL_JUMP, 1 / 6), 1.0)
        is_shared = len({part.sensor for part in places}) > 1
        is_usual = is_shared or any(part.is_pose for part in places)
        price = UNUSUAL if is_usual else FAULT + RENT * patience
        if level := [part for part in places if not part.is_height]:
            yield changes.wrong_estimate(level, price)
        if (high := [part for part in places if part.is_height]) and (
            is_usual or is_settling or not is_vouched
        ):
            yield changes.wrong_estimate(
                high, UNUSUAL if is_settling else price - 4 * (not is_usual)
            )
            if level:
                yield changes.wrong_estimate(places, price + 1)

    def _faulty(self, best: Account, signals: Signals) -> list[Part]:
        parts = [self._anatomy.parts[key] for key in best.faults if key >= 0]
        return [part for part in parts if signals.is_heard(part) and not signals.repeats(part)]

    def _of_recovery(self, best: Account, signals: Signals) -> Iterator[Change]:
        faulty = self._faulty(best, signals)
        yield from (changes.recovery([part]) for part in faulty)
        if len(faulty) > 1:
            yield changes.recovery(faulty)

    def _of_giving_in(self, best: Account, signals: Signals, now: int) -> Iterator[Change]:
        """Yield the changes by which a part that has long been steadily off is believed."""
        for part in self._faulty(best, signals):
            if now - best.faults[part.index] < self._dead_reckoning * SECOND:
                continue
            if (part.is_place and not any(_is_like(part, each) for each in self._anatomy.aids)) or (
                part.is_height and not self._anatomy.having(Role.PRESSURE)
            ):
                yield changes.wrong_estimate([part], 0.0)


def _is_like(part: Part, other: Part) -> bool:
    """Whether another sensor's part could stand in for a horizontal position."""
    return other.sensor != part.sensor and (other.is_place or other.role is Role.RANGE)


def _refusals(blocks: list[Block]) -> set[tuple[int, int]]:
    """Return the block and the step at which each part's latest run of refusals began."""
    onsets: dict[int, tuple[int, int]] = {}
    open_runs: set[int] = set()
    for block in blocks[-_LOOKED_BACK:]:
        if not (open_runs or block.met["refused"].any()):
            continue
        steps = np.arange(len(block.stretch.steps)).repeat(block.stretch.steps["rows"]).tolist()
        rows = zip(
            block.stretch.aids["part"].tolist(), block.met["refused"].tolist(), steps, strict=True
        )
        for part, is_refused, step in rows:
            if not is_refused:
                open_runs.discard(part)
            elif part not in open_runs:
                open_runs.add(part)
                onsets[part] = block.start, step
    return set(sorted(onsets.values())[-4:])
