"""What each component's own readings show, whatever the others say: jitter, repeats and pace.

The classes are C structs, so that their compiled twin in `src/signals.h` can work on them.
"""

from __future__ import annotations

import math
from ctypes import Structure, c_double, c_int64
from typing import NamedTuple, TypeAlias

from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.anatomy import Component, Role
from jgt_ros.core.models.planar import VX, VY, YAW, wrap

Terms: TypeAlias = tuple[float, float, float, float, float, float]
Row: TypeAlias = tuple[float, float, float, Terms, Terms]

NO_TERMS: Terms = (0.0,) * 6
ABSENT: Row = (0.0, math.inf, 0.0, NO_TERMS, NO_TERMS)


class Rules(NamedTuple):
    """The constants of both twins."""

    understated: float = 1.5
    """Times the std from which jitter takes its place."""
    median_bend: float = 0.6745 * math.sqrt(6)
    """Of a second difference of unit white noise."""
    step: float = 0.02
    """Of a running median. It doubles while samples in a row are far off on one side."""
    known: float = 20
    """Samples."""
    frozen: float = 3
    """Repeats."""
    habit: float = 0.02
    """The share of changes that a repeat follows, from which repeats are a sensor's way."""
    new_mode: float = 1.5
    """Times by which a stated std changes when a receiver changes its mode."""
    slope_seconds: float = 0.2
    level_seconds: float = 0.1
    fastest: float = 100.0
    """m/s and rad/s."""
    brisk: float = 3.0
    """m/s, from which wheels of unlike size matter to the rate of turn."""
    memory: float = 1.0
    """Seconds of the running means by which a filter is scored."""
    shortest_interval: float = 1e-3
    least_share: float = budgets.LEAST_SHARE
    faulty: float = budgets.FAULTY
    faulty_mean: float = budgets.FAULTY_MEAN
    moment: float = budgets.MOMENT
    at_rest: float = budgets.AT_REST


RULES = Rules()
_HARDEST, _HARDEST_TURN = 8.0, 20.0  # m/s² and rad/s²; what changes faster is a spike or a step
_CALM = 0.1, 0.1, 0.25  # the most variance per second that a velocity needs while it reads steady


def fields(whole: str, real: str) -> list[tuple[str, type]]:
    """Return the fields of a struct: integers, and then doubles."""
    return [(name, c_int64) for name in whole.split()] + [(name, c_double) for name in real.split()]


class Scatter(Structure):
    """The std of white noise, from the running median of second differences.

    A trend leaves them alone, and so do outliers in up to a fifth of the readings.
    """

    _fields_ = fields("count run", "std least change interval")
    run: int
    std: float
    change: float
    interval: float

    @classmethod
    def near(cls, std: float) -> Scatter:
        """Return one that starts from a guess."""
        return cls(std=std, least=std / 1000)

    def add(self, change: float, interval: float) -> None:
        """Take the change since the last reading."""
        if self.interval and interval:
            ratio = interval / self.interval
            bend = abs(change - ratio * self.change) / math.sqrt((1 + ratio + ratio * ratio) / 3)
            self.count += 1
            times = bend / (RULES.median_bend * self.std)
            far = 1 if times > 2 else -1 if times < 0.25 else 0
            self.run = self.run + far if self.run * far > 0 else far
            step = min(RULES.step * 2 ** min(max(abs(self.run) - 2, 0), 5), 0.5)
            step = max(step, 1.5 / (self.count + 3))
            self.std = max(self.std * math.exp(step if times > 1 else -step), self.least)
        self.change, self.interval = change, interval


class Signal(Structure):
    """Follows one component, and says how the filters should take each of its readings.

    `budget` is the stated std, `white` the std of the white noise that the filters assume, and
    `slow` that of a pose's wander. `level` is a rate's recent mean without spikes, and
    `acceleration` its change beyond the jitter. `changed_at` stamps the first of equal readings.
    """

    _fields_ = (
        *fields(
            "state is_reference count repeats changed_at has_varied",
            "stated_jitter least_error lag roughness scale_limit bias_limit hardest calm"
            " value change interval budget white slow habit residual"
            " followed slope level acceleration scaled biased",
        ),
        ("scatter", Scatter),
        ("surprise", Scatter),
    )
    repeats: int
    value: float
    budget: float
    residual: float
    acceleration: float
    biased: float

    @classmethod
    def of(cls, component: Component, jitter: float, velocity_noise: float) -> Signal:
        """Return one that has seen nothing. `jitter` is NaN unless it is configured."""
        role, on_wheels = component.role, component.on_wheels
        signal = cls(component.state, component.is_reference, stated_jitter=jitter)
        if role is Role.POSITION:
            signal.least_error = budgets.LEAST_POSITION_ERROR
        elif role is Role.HEADING:
            signal.least_error = budgets.LEAST_HEADING_ERROR
        elif role is Role.SPEED:
            signal.roughness, signal.scale_limit = budgets.ROUGHNESS, budgets.WHEEL_SCALE.limit
        else:
            signal.roughness = on_wheels * budgets.TURN_ROUGHNESS
            signal.scale_limit = (budgets.TURN_SCALE if on_wheels else budgets.GYRO_SCALE).limit
            signal.bias_limit = (budgets.TURN_BIAS if on_wheels else budgets.GYRO_BIAS).limit
        if role.is_rate:
            signal.lag = budgets.WHEEL_LAG if on_wheels else budgets.GYRO_LAG
            signal.hardest = _HARDEST_TURN if role is Role.TURN else _HARDEST
            signal.calm = min(max(velocity_noise, 1e-9), _CALM[component.state - VX])
        return signal

    @property
    def is_rate(self) -> bool:
        """Whether it is a velocity."""
        return bool(self.state >= VX)

    @property
    def is_constraint(self) -> bool:
        """Whether it is the constant `vy` of a robot that cannot slide, and no measurement."""
        return self.state == VY and not (self.has_varied or self.value)

    @property
    def repeats_are_rare(self) -> bool:
        """Whether a repeat is evidence by itself, as it is not of 0 or from a coarse sensor."""
        is_idle = self.is_rate and not self.value
        return not is_idle and self.scatter.count >= RULES.known and self.habit < RULES.habit

    @property
    def is_frozen(self) -> bool:
        """Whether it has repeated itself too often for a sensor that jitters."""
        return self.repeats >= RULES.frozen and self.repeats_are_rare

    @property
    def is_known(self) -> bool:
        """Whether enough readings have come to tell the jitter."""
        return bool(self.scatter.count >= RULES.known or self.stated_jitter >= 0)

    @property
    def jitter(self) -> float:
        """The lesser scatter of the readings and of a pose's residuals, as motion adds to both."""
        return float(min(self.scatter.std, self.surprise.std or math.inf))

    def least_jitter(self, velocity_noise: float) -> float:
        """Return the jitter, less what the model's random accelerations could account for."""
        return math.sqrt(max(self.jitter**2 - velocity_noise * min(self.interval, 1.0) / 3, 0.0))

    def note(self, stamp: int, interval: float, value: float, budget: float) -> None:
        """Take a reading."""
        if not self.count:
            self.level = self.followed = self.scaled = _within(value, RULES.fastest)
        change = value - self.value if self.count else 0.0
        self.change = change = wrap(change) if self.state == YAW else change
        if not 1 / RULES.new_mode < self.budget / budget < RULES.new_mode:
            self.scatter, self.surprise = Scatter.near(budget), Scatter.near(0.0)
        if change or not self.count:
            if self.value and self.count:
                self.habit += ((self.repeats > 0) - self.habit) / min(self.scatter.count + 1, 200)
            self.scatter.add(change, 0.0 if self.repeats or not self.count else interval)
            self.has_varied, self.repeats, self.changed_at = self.count > 0, 0, stamp
        else:
            self.repeats += 1
        self.value, self.interval, self.budget = value, interval, budget
        self.count += 1

    def as_pose(self, lead: float) -> Row:
        """Share the std between jitter and wander, for a reading `lead` s after its cycle's end.

        The white noise errs on the wide side, since too little of it gets good readings refused.
        """
        budget, least = self.budget, RULES.least_share * self.budget
        jitter, white = (
            self.jitter,
            self.scatter.std * (1.1 + 2 / math.sqrt(self.scatter.count + 1)),
        )
        if self.stated_jitter >= 0:
            jitter = white = self.stated_jitter
        if not self.is_known:
            jitter, white = 0.0, budget
        white = min(max(white, least), math.sqrt(budget**2 - least**2))
        is_understated = self.is_known and self.jitter > RULES.understated * budget
        self.white = white = self.jitter if is_understated else white
        self.slow = math.sqrt(max(budget**2 - jitter**2, least**2))
        tolerance = (RULES.faulty * max(budget, white)) ** 2 + self.least_error**2
        return self.value, white**2, tolerance, (0.0, 0.0, 1.0, 1.0, 1.0, lead), NO_TERMS

    def compare(self, residual: float, doubt: float) -> None:
        """Take a pose's latest residual, and the variance that the estimate adds to it."""
        if not self.repeats:
            residual /= max(1.0, RULES.understated * math.sqrt(doubt) / self.white)
            if not self.surprise.std:
                self.surprise = Scatter.near(self.budget)
            self.surprise.add(residual - self.residual, 1.0)
            self.residual = residual

    def as_rate(self, speed: float, *, at_rest: bool) -> Row:
        """Give a velocity white noise, and more while the robot speeds up or turns.

        `speed` is that of its own wheels, and `at_rest` says that they have stood for a moment.
        """
        value, jitter, level = self.value, self.scatter.std, self.level
        is_understated = self.is_known and jitter > RULES.understated * self.budget
        self.white = jitter if is_understated else self.budget
        passing = (self.lag * self.acceleration) ** 2 + (self.roughness * level) ** 2
        variance = self.white**2 + passing * max(RULES.moment / self.interval, 1.0)
        if at_rest:
            variance = min(self.budget, RULES.at_rest) ** 2
        biased = 0.0 if at_rest else math.hypot(1.0, speed / RULES.brisk)
        tolerance = self._tolerance(passing, biased)

        # A factor that held this reading's own noise would teach the filters that it is all error.
        is_moving = abs(level) > 2 * jitter and bool(value)
        scaled, gained = level * is_moving, value * (is_moving or abs(value) > 5 * jitter)
        carried = NO_TERMS
        if self.is_reference:
            carried = (0.0, scaled - self.scaled, biased - self.biased, 0.0, 0.0, 0.0)
        self.scaled, self.biased = scaled, biased
        factors = 1.0, scaled, biased, -self.slope * bool(value), 1.0, gained
        self._follow()
        return value, variance, tolerance, factors, carried

    def _tolerance(self, passing: float, biased: float) -> float:
        """Return the square of the largest mean error, over a second or so, that is no fault."""
        if self.is_frozen:
            return float(self.white**2)
        stds = RULES.faulty_mean + 3 * math.sqrt(min(self.interval / 2, 0.5))
        bias = self.bias_limit * max(biased / 2, 1.0) / (2 if self.repeats >= RULES.frozen else 1)
        lasting = (self.scale_limit * self.level) ** 2 + bias**2
        return float((stds * self.white) ** 2 + lasting + RULES.faulty**2 * passing)

    def _follow(self) -> None:
        """Update the level and the acceleration. A step moves the one, and never the other."""
        interval, step = self.interval, self.value - self.followed
        reach = self.hardest * interval + 5 * self.white
        if min(abs(step), abs(self.change)) <= reach:
            self.followed = _within(self.value, RULES.fastest)
        step *= abs(step) <= reach
        self.slope += (step - self.slope * interval) / (RULES.slope_seconds + interval)
        self.level += (self.followed - self.level) * min(interval / RULES.level_seconds, 1.0)
        by_chance = 2 * self.scatter.std / (RULES.slope_seconds + interval)
        beyond_chance = max(abs(self.slope) - by_chance, 0.0)
        self.acceleration = beyond_chance if beyond_chance < self.hardest else 0.0


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
