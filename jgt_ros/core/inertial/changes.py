"""The ways in which an account can change, and their prices in nats."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.inertial import budgets
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Part
from jgt_ros.core.inertial.engine.tables import (
    ACCEL,
    ANGLE,
    ARM,
    GYRO,
    PLACE,
    ROLLS,
    SPEED,
    STANDS,
    Mode,
    Role,
)
from jgt_ros.core.inertial.start import level

MARGIN = 10.0
"""An account is plausible if it costs less than this more than the best."""
SLIGHT, UNUSUAL, FAULT = 3.0, 6.0, 14.0
JOLT, IMU_FAULT = 23.0, 25.0
RENT, IMU_RENT = 0.2, 0.3
"""Per second, while a part or the only IMU is held faulty."""

DRIFTS = frozenset({Role.POSITION, Role.PRESSURE, Role.RANGE})
"""A fault of these is followed with an offset and a growth. Other parts are set aside."""

_LOOSER, _ROUGHEST = 3.0, 1e3
_ANY_OFFSET, _ANY_GROWTH = 100.0, 3.0  # m, m/s
_BOUNDED = 2  # more rents for the only barometer, whose errors seldom last as a receiver's do
_ERRATIC = 6.0  # s
_FAR = 4.0  # stds
_ANY_BIAS = {GYRO: 0.2, ACCEL: 3.0}


class Change(NamedTuple):
    """One thing that may have happened at some moment."""

    name: str
    price: float
    make: Callable[[Account, int], None]
    is_timed: bool = False
    """Whether it fits only if it is tried from the right second."""
    drops_the_place: bool = False
    """Whether it leaves no sensor of the horizontal position."""

    def apply(self, account: Account, now: int) -> None:
        """Make the change, and pay for it."""
        self.make(account, now)
        anatomy = account.anatomy
        parts = sum(key >= 0 for key in account.faults)
        if len(air := anatomy.having(Role.PRESSURE)) == 1 and air[0].index in account.faults:
            parts += _BOUNDED
        account.body["rent"] = RENT * parts + IMU_RENT * (not account.trust.any())
        account.body["cost"] += self.price
        account.past = account.past._replace(last=self.name)


def rougher(times: float, price: float) -> Change:
    """Give the IMU some times the noise that it has, for a while."""

    def make(account: Account, now: int) -> None:
        account.body["rough"] = min(account.body["rough"] * times**2, _ROUGHEST)
        account.past = account.past._replace(roughened=now)

    return Change(f"rougher {times:g}", price, make)


def looser(part: Part) -> Change:
    """Give a part three times its budget, for a while. A receiver's height often needs it."""

    def make(account: Account, _: int) -> None:
        account.standing["loose"][part.index] = _LOOSER

    return Change(
        f"looser {part.index}", SLIGHT if part.is_height else UNUSUAL + 2 * part.is_place, make
    )


def unusual_calibration() -> Change:
    """Let the lever arm, the latencies and the mounts be far from what is usual."""

    def make(account: Account, _: int) -> None:
        parts, prior = account.design.parts, account.anatomy.prior
        own = parts["own"][parts["role"] == Role.VELOCITY].ravel()
        states = np.unique(np.concatenate([parts["latency"], own]))
        account.loosen(states[states >= 0].tolist(), 2 * prior[states[states >= 0]])
        account.loosen(slice(ARM, ARM + 3), 3 * budgets.LEVER_ARM.std)

    return Change("calibration", UNUSUAL, make)


def stop_supposing(part: int, price: float) -> Change:
    """Suppose that the vehicle does slide, or was not standing."""

    def make(account: Account, _: int) -> None:
        account.set_mode(account.anatomy.parts[part], Mode.ASIDE)
        account.loosen(slice(SPEED, SPEED + 3), 0.5 * (part == STANDS))

    return Change(f"not {part}", price, make)


def suppose(part: int) -> Change:
    """Suppose that the vehicle does not slide, or may stand."""

    def make(account: Account, _: int) -> None:
        account.set_mode(account.anatomy.parts[part], Mode.USED)
        if part == ROLLS:
            own = account.design.parts["own"][ROLLS].tolist()
            account.state[own] = 0.0
            account.redraw(own, account.anatomy.prior[own])

    return Change(f"suppose {part}", -2.0, make)


def new_ground(part: Part) -> Change:
    """Suppose a step in the ground below."""

    def make(account: Account, _: int) -> None:
        account.loosen([account.design.parts["own"][part.index, 2]], _ANY_OFFSET)

    return Change(f"ground {part.index}", SLIGHT, make)


def wrong_heading(angle: float) -> Change:
    """Suppose that the heading that was found is wrong."""

    def make(account: Account, _: int) -> None:
        account.turn(angle, 0.6, with_velocity=False)

    return Change(f"heading {angle:.0f}", FAULT - 2, make)


def fault(parts: list[Part], mode: Mode, price: float, *, is_erratic: bool = False) -> Change:
    """Hold parts of one sensor faulty. An erratic drift takes some seconds to become steady."""

    def make(account: Account, now: int) -> None:
        for part in parts:
            if mode is Mode.DRIFTING:
                _make_room(account, part)
            account.set_mode(part, mode)
            account.faults.setdefault(part.index, now)
            if mode is Mode.DRIFTING:
                spread = np.repeat([_ANY_OFFSET, _ANY_GROWTH], len(part.axes))
                account.state[account.fault_states(part)] = 0.0
                account.redraw(account.fault_states(part), spread)
        if mode is Mode.DRIFTING:
            axes = [axis for part in parts for axis in part.axes]
            first, seconds = (
                account.anatomy.fault_states + 3 + min(axes),
                _ERRATIC if is_erratic else 1.0,
            )
            account.unsettle(first, len(axes), _ANY_GROWTH * math.sqrt(seconds), seconds)

    return Change(
        f"{mode.name} {[part.index for part in parts]}",
        price,
        make,
        mode is Mode.DRIFTING and not is_erratic,
    )


def _make_room(account: Account, part: Part) -> None:
    """Set aside whichever other part has the fault states of the same axes."""
    for other in account.anatomy.aids:
        if account.mode(other) == Mode.DRIFTING and set(other.axes) & set(part.axes):
            account.set_mode(other, Mode.ASIDE)


def recovery(parts: list[Part], *, is_abrupt: bool = False) -> Change:
    """Trust some parts again."""

    def make(account: Account, now: int) -> None:
        past, excess = account.past._replace(recovered=now), account.standing["excess"]
        if is_abrupt:
            worst = [(part.index, int(excess[part.index].argmax())) for part in parts]
            mended = tuple(
                (index, account.faults[index], axis, account.standing["error"].item(index, axis))
                for index, axis in worst
                if excess[index, axis] > _FAR and index in account.faults
            )
            past = past._replace(returned=now, mended=mended)
        elif any(part.is_place and excess[part.index].max() > _FAR for part in parts):
            past = past._replace(moved=now)  # dead reckoning has become too vague to object
        account.past = past
        _readmit(account, parts)

    return Change(f"recovery {[part.index for part in parts]}", 0.0, make)


def _readmit(account: Account, parts: list[Part]) -> None:
    for part in parts:
        account.set_mode(part, Mode.USED)
        account.faults.pop(part.index, None)


def wrong_estimate(parts: list[Part], price: float, speed: float = 0.0) -> Change:
    """Suppose that the position is where these parts have it."""

    def make(account: Account, now: int) -> None:
        _readmit(account, parts)
        if any(not part.is_height for part in parts):
            account.loosen([PLACE, PLACE + 1], _ANY_OFFSET)
        if any(part.is_height for part in parts):
            account.loosen_along(_ANY_OFFSET * account.upwards())
        account.loosen(
            [SPEED + axis for axis in {axis for part in parts for axis in part.axes}], speed
        )
        if any(part.is_pose for part in parts):
            account.turn(0.0, 0.5, with_velocity=True)
        account.past = account.past._replace(moved=now)

    return Change(f"moved {[part.index for part in parts]}", price, make)


def jolt(price: float) -> Change:
    """Suppose that the IMU missed some motion."""

    def make(account: Account, now: int) -> None:
        account.loosen(slice(GYRO), np.repeat([1.0, 5.0, 0.2], 3))
        account.past = account.past._replace(jolted=now)

    return Change("jolt", price, make)


def shifted_bias(first: int, price: float) -> Change:
    """Suppose a new bias of the gyro or of the accelerometer."""

    def make(account: Account, now: int) -> None:
        account.unsettle(first, 3, _ANY_BIAS[first])
        account.past = account.past._replace(
            shifted=now, biases=account.past.biases or tuple(account.biases.tolist())
        )

    return Change("gyro" if first < ACCEL else "accelerometer", price, make, is_timed=True)


def imu_fault(imu: int, price: float) -> Change:
    """Do without an IMU."""

    def make(account: Account, now: int) -> None:
        account.trust[imu], account.past = 0.0, account.past._replace(dropped=now)
        account.faults.setdefault(-1 - imu, now)
        if not account.trust.any():
            speed = float(np.linalg.norm(account.state[SPEED:ANGLE]))
            account.redraw(slice(SPEED, GYRO), np.repeat([1.0 + speed, 0.5], 3))
            account.loosen(slice(SPEED), speed)
            account.body["rate"] = account.body["acceleration"] = 0.0

    return Change(f"imu {imu}", price, make)


def imu_recovery(imu: int, force: Floats) -> Change:
    """Trust an IMU again."""

    def make(account: Account, now: int) -> None:
        if not account.trust.any():
            level(account, force)
            account.loosen(slice(GYRO, ARM), np.repeat(list(_ANY_BIAS.values()), 3))
        account.trust[imu], account.past = 1.0, account.past._replace(recovered=now)
        account.faults.pop(-1 - imu, None)

    return Change(f"imu recovery {imu}", 0.0, make)
