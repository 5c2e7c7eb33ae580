"""Starting with no idea of the state, and taking in each sensor as it is first heard."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Records
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.inertial import budgets
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.engine.filter import Stretch
from jgt_ros.core.inertial.engine.tables import ANGLE, ARM, GYRO, PLACE, ROLLS, SPEED, Mode, Role
from jgt_ros.core.models import inertial
from jgt_ros.core.models.attitudes import gap
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.rotations import exp, from_angles, to_angles

_TILT = 0.15  # rad, by which acceleration misleads a first levelling
_ANY_SPEED, _ANY_CLIMB = 30.0, 3.0  # m/s
_LEVELLING = 0.15  # s
_FAR = 5.0  # stds
_VAGUE = 100.0  # m
_LEAST_ANCHORS = 3


def first_account(anatomy: Anatomy) -> Account:
    """Return a body that is level and at the origin, with the calibration unknown."""
    account, prior = Account(anatomy), anatomy.prior.copy()
    if anatomy.has_world:
        is_given = anatomy.network.offset(slice(None)).any()
        prior[ARM : ARM + 3] = (budgets.GIVEN_ARM if is_given else budgets.LEVER_ARM).std
    account.redraw(slice(None), prior)
    body = account.body
    body["rotation"], body["rough"], body["cruise"] = np.eye(3), 1.0, budgets.TUNING["least_cruise"]
    account.trust[:] = account.standing["loose"] = account.standing["slow"] = 1.0
    has_wheels = any(part.axes == [0] for part in anatomy.having(Role.VELOCITY))
    slides = not has_wheels if anatomy.model.slides is None else anatomy.model.slides
    account.standing["mode"][ROLLS] = Mode.ASIDE if slides else Mode.USED
    account.state[:3] = -anatomy.design.tuning["origin"][0]
    return account


def renewed(old: Account) -> Account:
    """Return a first account with another's pose, and with its calibration as a first guess."""
    account = first_account(old.anatomy)
    if np.isfinite(old.state).all() and np.isfinite(old.body["rotation"]).all():
        account.state[:3], account.body["rotation"] = old.state[:3], old.body["rotation"]
        is_usual = np.abs(old.state) < 3 * account.std(slice(None))
        account.state[GYRO:] = (old.state * is_usual)[GYRO:]
    return account


class Levelling:
    """Gathers the specific force until it shows which way is up."""

    def __init__(self) -> None:
        self._sum, self._seconds = np.zeros(3), 0.0

    def force(self, stretch: Stretch) -> Floats | None:
        """Take a cycle. Returns the mean force along the body's present axes, once it is enough."""
        for seconds, motions in zip(
            stretch.steps["seconds"].tolist(), stretch.motions, strict=True
        ):
            if len(heard := motions[motions["covered"] > 0]):
                kick, turn = np.median(heard["kick"], axis=0), np.median(heard["turn"], axis=0)
                self._sum, self._seconds = (self._sum + kick) @ exp(turn), self._seconds + seconds
        if self._seconds < _LEVELLING:
            return None
        before = exp(np.median(stretch.motions["turn"].sum(axis=0), axis=0))
        return np.asarray(before @ self._sum / self._seconds)


def level(account: Account, force: Floats) -> None:
    """Take a specific force to point up, and keep the heading."""
    (x, y, z), body = force.tolist(), account.body
    yaw = to_angles(body["rotation"])[2]
    body["rotation"] = from_angles(math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), yaw)
    body["calm_force"], body["acceleration"] = force, 0.0
    body["rate_unrest"] = 2 * budgets.TUNING["calm_rate"] ** 2
    account.redraw([ANGLE, ANGLE + 1], _TILT)
    account.redraw(slice(SPEED, SPEED + 3), np.maximum(account.std(slice(SPEED, SPEED + 3)), 1.0))


def place(account: Account, told: Belief) -> None:
    """Take over a state of `InertialModel`, with its variances."""
    state, std = told.state, np.sqrt(told.covariance.diagonal())
    rotation, arm = from_angles(*state[inertial.ANGLES]), account.design.tuning["origin"][0]
    arm = arm - account.state[ARM : ARM + 3]
    height = state[2] - (rotation @ arm)[2] - account.state[2]
    account.state[:] += height * account.upwards()
    account.turn(wrap(state[5] - to_angles(account.body["rotation"])[2]), 0.0, with_velocity=False)
    account.body["rotation"] = rotation
    account.state[:3] = state[inertial.POSITION] - rotation @ arm
    swing = np.cross(state[inertial.RATES], arm)
    account.state[SPEED : SPEED + 3] = rotation @ (state[inertial.VELOCITY] - swing)
    tilt, speed = min(std[3:5].max(), 1.0), min(std[inertial.VELOCITY].max(), _ANY_SPEED)
    account.redraw(
        slice(GYRO), np.array([*std[:2], 0.0, *[speed] * 3, tilt, tilt, min(std[5], 1.0)])
    )
    account.loosen_along(std[2] * account.upwards())


class Start:
    """Knows what the readings have fixed so far."""

    def __init__(self, anatomy: Anatomy, told: Belief | None = None) -> None:
        self._anatomy = anatomy
        self.waiting = {part.index for part in anatomy.aids}
        """The parts that have yet to be introduced."""
        self._is_told = told is not None
        std = np.sqrt(told.covariance.diagonal()) if told else np.full(6, np.inf)
        self.has_place, self.has_height = bool(std[0] < _VAGUE), bool(std[2] < _VAGUE)
        self.has_north = bool(std[5] < 1)
        self._has_speed = False
        self.seeks_heading = False
        """Set when the heading has begun to matter, and is not known."""
        self.has_course = False
        self.is_overruled = self.turns_with_velocity = False
        """Whether a position contradicted what it was told; whether wheels gave the velocity."""
        self.knows_axes = False
        """Whether a pose has given the heading."""
        self._ranges: dict[int, float] = {}

    def concerns(self, aids: Records) -> Bools:
        """Return the aids that `introduce` has something to do with."""
        is_new = np.isin(aids["part"], list(self.waiting))
        if self._ranges and not self.has_place:
            is_new |= self._anatomy.design.parts["role"][aids["part"]] == Role.RANGE
        return is_new

    def introduce(self, account: Account, aids: Records) -> bool:
        """Prepare an account for the parts that it has not met. Returns whether there were any."""
        met = False
        for index in sorted(self.waiting.intersection(aids["part"].tolist()), key=self._urgency):
            part, own = self._anatomy.parts[index], aids[aids["part"] == index]
            own = own[np.isfinite(own["budget"]).any(axis=1)]
            if len(own) and self._meet(account, part, own[-1]):
                self.waiting.remove(index)
                met = True
        if self._ranges and not self.has_place:
            aids["admit"][self._anatomy.design.parts["role"][aids["part"]] == Role.RANGE] = -1
        return met

    def _urgency(self, index: int) -> tuple[bool, bool, int]:
        """Put the attitude first, since the rest is taken in by it."""
        part = self._anatomy.parts[index]
        return part.role is not Role.TILT, part.role is not Role.HEADING, index

    def _meet(self, account: Account, part: Part, aid: np.void) -> bool:
        record, value = account.design.parts[part.index], aid["value"]
        point = account.state[:3] + account.body["rotation"] @ record["arm"]
        if self._is_told and part.role is Role.POSITION:
            self._doubt(account, part, np.abs(value - point), aid["budget"])
        if part.role is Role.RANGE and not self.has_place:
            return self._trilaterate(account, part, aid)
        if part.is_place and not self.has_place:
            self._move(account, np.nan_to_num(value - point) * [1, 1, 0])
        elif part.is_height and not self.has_height:
            self._lift(account, value[2] - point[2])
        elif part.role is Role.HEADING:
            self._meet_heading(account, part, value)
        elif part.role is Role.FIELD:
            self._meet_field(account, record, np.nan_to_num(value))
        elif part.role in {Role.PRESSURE, Role.GROUND}:
            is_air, upright = part.role is Role.PRESSURE, account.body["rotation"][2, 2]
            state = record["zero" if is_air else "own"][2]
            account.state[state] = value[2] - point[2] if is_air else point[2] - value[2] * upright
            account.redraw(state, _VAGUE)
            account.loosen([SPEED + 2], _ANY_CLIMB * (not self._has_speed))
        if record["steadies"]:
            self._meet_speed(account, part, value)
        return True

    def _doubt(self, account: Account, part: Part, apart: Floats, budget: Floats) -> None:
        """Drop what was told of a position, if a sensor has it far from there."""
        if (apart > _FAR * np.hypot(account.std(slice(3)), budget)).any():
            self.is_overruled = True
            self.has_height = self.has_height and not part.is_height
            if part.is_place:
                self.has_place = False
                self.has_north = False
                self.waiting |= {
                    each.index for each in self._anatomy.having(Role.HEADING, Role.FIELD)
                }

    def _meet_speed(self, account: Account, part: Part, value: Floats) -> None:
        """Let the body have any velocity, unless it was told one. Wheels say about which."""
        if not self._has_speed and (not self._is_told or self.is_overruled):
            account.loosen(slice(SPEED, ANGLE), np.array([_ANY_SPEED, _ANY_SPEED, _ANY_CLIMB]))
            account.body["unaided"] = account.body["still"] = 0.0
        self._has_speed = True
        if part.role is Role.VELOCITY and account.std(SPEED) > _ANY_CLIMB:
            account.state[SPEED:ANGLE] = account.body["rotation"] @ np.nan_to_num(value)
            self.turns_with_velocity = True
        if part.shows_heading and not self.has_course:
            self.has_course, self.seeks_heading, self.turns_with_velocity = (
                True,
                not part.is_pose,
                True,
            )

    def _move(self, account: Account, shift: Floats) -> None:
        account.state[:3] += shift
        account.redraw([PLACE, PLACE + 1], _VAGUE)
        self.has_place = True

    def _lift(self, account: Account, metres: float) -> None:
        account.state[:] += metres * account.upwards()
        account.loosen_along(_VAGUE * account.upwards())
        self.has_height = True

    def _meet_heading(self, account: Account, part: Part, value: Floats) -> None:
        zero, own = account.design.parts["zero"][part.index, 2], account.body["rotation"]
        angles = np.where(np.isnan(value[0] + value[1]), [*to_angles(own)[:2], value[2]], value)
        angle = float(gap(own, from_angles(*angles))[2])
        if part.is_pose or not self.has_north:
            account.turn(angle, 1.0, with_velocity=not self.has_course)
            self.has_north, self.knows_axes, angle = True, self.knows_axes or part.is_pose, 0.0
        if zero >= 0:
            account.state[zero] = angle
            account.redraw(zero, self._anatomy.prior[zero])

    def _meet_field(self, account: Account, record: np.void, value: Floats) -> None:
        east, north, _ = account.body["rotation"] @ value
        if not self.has_north:
            account.turn(math.atan2(east, north), 0.0, with_velocity=not self.has_course)
            account.loosen([ANGLE + 2], budgets.DECLINATION)
            self.has_north = True
        account.state[record["own"]] = account.body["rotation"] @ value
        account.state[record["zero"]] = 0.0
        account.redraw(record["own"].tolist(), 1.0)
        account.redraw(record["zero"].tolist(), budgets.HARD_IRON.std)

    def _trilaterate(self, account: Account, part: Part, aid: np.void) -> bool:
        """Solve for the position once enough anchors are heard, starting below them."""
        from scipy.optimize import least_squares

        is_round = part.index in self._ranges
        self._ranges[part.index] = float(aid["value"][2])
        count = len(self._anatomy.having(Role.RANGE))
        if len(self._ranges) < (min(_LEAST_ANCHORS, count) if is_round else count):
            return False
        anchors = account.design.parts["anchor"][list(self._ranges)]
        ranges = np.array(list(self._ranges.values()))
        guess = anchors.mean(axis=0) + np.array([0.1, 0.1, -1.0])
        fit = least_squares(
            lambda p: np.linalg.norm(anchors - p, axis=1) - ranges, guess, loss="cauchy"
        )
        shift = fit.x - account.state[:3]
        self._move(account, shift * [1, 1, 0])
        account.redraw([PLACE, PLACE + 1], 1.0)
        if not self.has_height:
            account.state[:] += shift[2] * account.upwards()
            account.loosen_along(account.upwards())
        return self._meet(account, part, aid)
