"""What is wrong with each sensor, and how much, by one account or by its own readings."""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, nanoseconds
from jgt_ros.core.findings import Cause, Kind
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.budgets import HABITS, WORST_BIAS
from jgt_ros.core.inertial.engine.tables import GYRO, Mode, Role
from jgt_ros.core.inertial.feed import Feed
from jgt_ros.core.inertial.reports.imus import ImuWatch
from jgt_ros.core.inertial.reports.signals import Signals
from jgt_ros.core.records.episodes import Finding

_BEYOND = 4.0  # stds
NAMED_AFTER, CONFLICT_AFTER = SECOND, 3 * SECOND
_WITH_A_PEER = 0.2  # of what is harmless
_SHIFTED = np.array([0.03] * 3 + [0.8] * 3)  # an IMU's bias, all at once
_WHEN_FROZEN = 0.5  # of those limits
_DIZZY = 8.0  # rad/s
_FADED = 0.8
_EVIDENT = 1e9  # the weight of a repeated value
LEAD = 5 * SECOND  # by which two accounts may date one event apart
_BY_THE_GYRO = frozenset({Role.FIELD, Role.HEADING, Role.TILT, Role.TURN})  # alone checked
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


class Troubles:
    """Sizes faults. Whether one is reported, and as whose, is for the diagnosis to say."""

    def __init__(self, anatomy: Anatomy, feed: Feed, signals: Signals, imus: ImuWatch) -> None:
        self._anatomy, self._feed, self._signals, self._imus = anatomy, feed, signals, imus
        self.held: dict[int, Trouble] = {}
        self._first_seen: dict[int, tuple[int, list[float]]] = {}
        """When each part was first found off, and its error then."""

    def revise(self, account: Account, now: int) -> None:
        """Find the faults of the best account that have left their budgets."""
        self._first_seen = {
            key: each for key, each in self._first_seen.items() if key in account.faults
        }
        held: dict[int, Trouble] = {}
        for key, start in account.faults.items():
            if key >= 0 and self._anatomy.parts[key].role in _BY_THE_GYRO and account.body["blind"]:
                continue
            sensor = self.sensor_of(key)
            trouble = (
                self._of_imu(-1 - key, start, now) if key < 0 else self._of_part(account, key, now)
            )
            earlier = self.held.get(sensor)
            faded = earlier and earlier._replace(weight=earlier.weight * _FADED)
            if known := [each for each in (trouble, held.get(sensor), faded) if each]:
                plainest = max(known, key=lambda each: each.weight)
                held[sensor] = earlier if earlier and plainest is faded else plainest
        if self._imus.agreeing == 1 and (outgrown := self._of_bias(account, now)):
            held.setdefault(self._anatomy.imus[self._imus.in_use[0]], outgrown)
        self.held = held

    def sensor_of(self, key: int) -> int:
        """Return the sensor of a key of `Account.faults`."""
        return self._anatomy.imus[-1 - key] if key < 0 else self._anatomy.parts[key].sensor

    def _of_part(self, account: Account, index: int, now: int) -> Trouble | None:
        part, standing = self._anatomy.parts[index], account.standing[index]
        axis = max(part.axes, key=lambda each: standing["excess"][each])
        error, unit = float(standing["error"][axis]), self.unit(part, axis)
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
            is_drift = now - seen_at > LEAD and error * seen[axis] > 1.5 * seen[axis] ** 2 > 0
            growth = (error - seen[axis]) * SECOND / max(now - seen_at, 1)
        if is_drift:
            start = max(start, now - nanoseconds(error / growth + 1))
            return Trouble(Finding(Kind.DRIFT, growth * unit, column), start, excess)
        start = max(start, now - nanoseconds(standing["off"] + 1))
        return Trouble(Finding(Kind.OFFSET, error * unit, column), start, excess)

    def unit(self, part: Part, axis: int) -> float:
        """Return what 1 of a part's errors is in the unit of its sensor."""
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
        if now - start < 2 * LEAD:  # it may yet turn out to have been a jolt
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
        earlier = self.held.get(self._anatomy.imus[k])
        if ratio[axis] < (0.5 if earlier else 1.0):
            return None
        finding = Finding(Kind.OFFSET, float(error[axis]), int(self._feed.imus["column"][k, axis]))
        return Trouble(finding, past.shifted if past.biases else earlier.start if earlier else now)

    def evident(self, now: int) -> dict[int, Trouble]:
        """Return the faults that need no account."""
        evident = {}
        for part in self._anatomy.aids:
            signal = self._signals.of[part.index]
            if signal.noisy_since is not None and now - signal.noisy_since >= CONFLICT_AFTER:
                size = signal.jitter * signal.budget * abs(self.unit(part, part.axes[0]))
                finding = Finding(Kind.NOISY, size, part.columns[part.axes[0]])
                evident[part.sensor] = Trouble(finding, signal.noisy_since)
        for sensor, streak in zip(self._anatomy.imus, self._imus.faults, strict=True):
            if streak.finding:
                evident[sensor] = Trouble(
                    streak.finding, streak.start, is_mending=streak.is_mending
                )
        return evident

    def in_hindsight(self, best: Account, known: Container[int]) -> dict[int, Trouble]:
        """Return a fault that went unreported until it ended with a jump."""
        hindsight = {}
        for index, start, axis, error in best.past.mended:
            part = self._anatomy.parts[index]
            is_lasting = best.past.returned - start > 2 * NAMED_AFTER
            if is_lasting and abs(error) > HABITS[part.role].harmless and part.sensor not in known:
                finding = Finding(Kind.OFFSET, error * self.unit(part, axis), part.columns[axis])
                hindsight[part.sensor] = Trouble(finding, start)
        return hindsight
