"""What each component's own readings show, whatever the others say: jitter, repeats and pace."""

from __future__ import annotations

import math
from typing import TypeAlias

from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.anatomy import Component, Role
from jgt_ros.core.models.planar import VY, wrap

Terms: TypeAlias = tuple[float, float, float, float, float, float]
Row: TypeAlias = tuple[float, float, float, Terms, Terms]

NO_TERMS: Terms = (0.0,) * 6
ABSENT: Row = (0.0, math.inf, 0.0, NO_TERMS, NO_TERMS)
UNDERSTATED = 1.5
"""Times the std from which jitter takes its place."""
_MEDIAN_BEND = 0.6745 * math.sqrt(6)  # of a second difference of unit white noise
_KNOWN = 20  # samples
_SLOPE_SECONDS, _LEVEL_SECONDS = 0.2, 0.1
_HARDEST, _HARDEST_TURN = 8.0, 20.0  # m/s² and rad/s²; what changes faster is a spike or a step
_FROZEN = 3  # repeats
_FASTEST = 100.0  # m/s and rad/s
_HABIT = 0.02  # of changes that a repeat follows, from which repeats are a sensor's way
_NEW_MODE = 1.5  # times by which a stated std changes when a receiver changes its mode


class Scatter:
    """The std of white noise, from the running median of second differences.

    A trend leaves them alone, and so do outliers in up to a fifth of the readings.
    """

    __slots__ = ("_change", "_interval", "count", "std")

    def __init__(self, std: float) -> None:
        self.std, self.count = std, 0
        self._change, self._interval = 0.0, 0.0

    def add(self, change: float, interval: float) -> None:
        """Take the change since the last reading."""
        if self._interval and interval:
            ratio = interval / self._interval
            bend = abs(change - ratio * self._change) / math.sqrt((1 + ratio + ratio * ratio) / 3)
            self.count += 1
            step = max(min(max(interval, 0.02), 0.1), 2 / (self.count + 3))
            self.std *= math.exp(step if bend > _MEDIAN_BEND * self.std else -step)
        self._change, self._interval = change, interval


class Signal:
    """Follows one component, and says how the filters should take each of its readings."""

    def __init__(self, component: Component, jitter: float) -> None:
        self._component, self._stated_jitter = component, jitter
        self.value = self.change = self.budget = self.white = 0.0
        self.count = self.repeats = 0
        self.changed_at = 0
        """The stamp of the first reading with the present value."""
        self.has_varied = False
        self._habit = 0.0
        self._scatter = Scatter(0.0)

    @property
    def is_constraint(self) -> bool:
        """Whether it is the constant `vy` of a robot that cannot slide, and no measurement."""
        return self._component.state == VY and not (self.has_varied or self.value)

    @property
    def repeats_are_rare(self) -> bool:
        """Whether a repeat is evidence by itself, as it is not of 0 or from a coarse sensor."""
        is_idle = self._component.role.is_rate and not self.value
        return not is_idle and self._scatter.count >= _KNOWN and self._habit < _HABIT

    @property
    def is_frozen(self) -> bool:
        """Whether it has repeated itself too often for a sensor that jitters."""
        return self.repeats >= _FROZEN and self.repeats_are_rare

    @property
    def is_known(self) -> bool:
        """Whether enough readings have come to tell the jitter."""
        return self._scatter.count >= _KNOWN or self._stated_jitter >= 0

    @property
    def jitter(self) -> float:
        """The std of what is new in each reading."""
        return self._scatter.std

    def _note(self, stamp: int, interval: float, value: float, budget: float) -> None:
        change = value - self.value if self.count else 0.0
        self.change = change = wrap(change) if self._component.role is Role.HEADING else change
        if not 1 / _NEW_MODE < self.budget / budget < _NEW_MODE:
            self._scatter = Scatter(budget)
        if change or not self.count:
            if self.value and self.count:
                self._habit += ((self.repeats > 0) - self._habit) / min(
                    self._scatter.count + 1, 200
                )
            self._scatter.add(change, 0.0 if self.repeats or not self.count else interval)
            self.has_varied, self.repeats, self.changed_at = bool(self.count), 0, stamp
        else:
            self.repeats += 1
        self.value, self.budget = value, budget
        self.count += 1


class PoseSignal(Signal):
    """A position or a heading, whose std is shared between jitter and a slow wander."""

    def __init__(self, component: Component, jitter: float) -> None:
        super().__init__(component, jitter)
        is_heading = component.role is Role.HEADING
        self._least = budgets.LEAST_HEADING_ERROR if is_heading else budgets.LEAST_POSITION_ERROR
        self._surprise, self._innovation = Scatter(1.0), 0.0
        self.slow = 0.0

    @property
    def jitter(self) -> float:
        """The lesser of what the readings and their innovations show, since motion adds to both."""
        return min(self._scatter.std, self._surprise.std * self.white or math.inf)

    def take(self, stamp: int, interval: float, value: float, budget: float, lead: float) -> Row:
        """Take a reading that is `lead` seconds from the end of its cycle."""
        self._note(stamp, interval, value, budget)
        least = budgets.LEAST_SHARE * budget
        jitter, white = self.jitter, min(max(self._scatter.std, least), budget)
        if self._stated_jitter >= 0:
            jitter, white = self._stated_jitter, min(max(self._stated_jitter, least), budget)
        if not self.is_known:
            jitter, white = 0.0, budget
        if self.jitter > UNDERSTATED * budget and self.is_known:
            white = self.jitter
        self.white = budget if 1 / UNDERSTATED < white / budget < 1 else white
        self.slow = math.sqrt(max(budget**2 - jitter**2, least**2))
        tolerance = (budgets.FAULTY * max(budget, white)) ** 2 + self._least**2
        return value, self.white**2, tolerance, (0.0, 0.0, 1.0, 1.0, 1.0, lead), NO_TERMS

    def compare(self, innovation: float) -> None:
        """Take the latest reading's normalised innovation."""
        if not self.repeats:
            self._surprise.add(innovation - self._innovation, 0.1)
            self._surprise.std = min(self._surprise.std, UNDERSTATED)
            self._innovation = innovation


class RateSignal(Signal):
    """A velocity, whose noise is white, and greater while the robot speeds up or turns."""

    def __init__(self, component: Component, jitter: float) -> None:
        super().__init__(component, jitter)
        is_turn, on_wheels = component.role is Role.TURN, component.on_wheels
        self._lag = budgets.WHEEL_LAG if on_wheels else budgets.GYRO_LAG
        self._roughness = on_wheels * (budgets.TURN_ROUGHNESS if is_turn else budgets.ROUGHNESS)
        scale = budgets.TURN_SCALE if on_wheels else budgets.GYRO_SCALE
        self._scale_limit = (scale if is_turn else budgets.WHEEL_SCALE).limit
        self._bias_limit = budgets.GYRO_BIAS.limit if is_turn else 0.0
        self._hardest = _HARDEST_TURN if is_turn else _HARDEST
        self._followed = self._slope = self._scaled = self._biased = 0.0
        self.level = 0.0
        """The recent readings' mean, without spikes."""
        self.acceleration = 0.0
        """Its rate of change, as far as that is beyond the jitter."""

    def take(
        self, stamp: int, interval: float, value: float, budget: float, *, at_rest: bool
    ) -> Row:
        """Take a reading. `at_rest` says that its wheels have stood still for a moment."""
        if not self.count:
            self.level = self._followed = self._scaled = min(max(value, -_FASTEST), _FASTEST)
        self._note(stamp, interval, value, budget)
        jitter, level = self._scatter.std, self.level
        self.white = jitter if jitter > UNDERSTATED * budget and self.is_known else budget
        passing = (self._lag * self.acceleration) ** 2 + (self._roughness * level) ** 2
        variance = self.white**2 + passing * max(budgets.MOMENT / interval, 1.0)
        if at_rest:
            variance = min(budget, budgets.AT_REST) ** 2
        tolerance = self._tolerance(interval, passing)

        # A factor that held this reading's own noise would teach the filters that it is all error.
        is_moving = abs(level) > 2 * jitter and bool(value)
        scaled, biased = level * is_moving, float(not at_rest)
        gained = value if is_moving or abs(value) > 5 * jitter else 0.0
        carried = NO_TERMS
        if self._component.is_reference:
            carried = (0.0, scaled - self._scaled, biased - self._biased, 0.0, 0.0, 0.0)
        self._scaled, self._biased = scaled, biased
        self._follow(value, interval)
        return value, variance, tolerance, (1.0, scaled, biased, 0.0, 1.0, gained), carried

    def _tolerance(self, interval: float, passing: float) -> float:
        """Return the square of the largest mean error, over a second or so, that is no fault."""
        if self.is_frozen:
            return self.white**2
        stds = budgets.FAULTY_MEAN + 3 * math.sqrt(min(interval / 2, 0.5))
        bias = self._bias_limit / (2 if self.repeats >= _FROZEN else 1)
        lasting = (self._scale_limit * self.level) ** 2 + bias**2
        return (stds * self.white) ** 2 + lasting + budgets.FAULTY**2 * passing

    def _follow(self, value: float, interval: float) -> None:
        """Update the level and the acceleration. A step moves the one, and never the other."""
        reach, step = self._hardest * interval + 5 * self.white, value - self._followed
        if abs(step) <= reach:
            self._followed = value
        elif abs(self.change) <= reach:
            self._followed, step = min(max(value, -_FASTEST), _FASTEST), 0.0
        else:
            step = 0.0
        self._slope += (step - self._slope * interval) / (_SLOPE_SECONDS + interval)
        self.level += (self._followed - self.level) * min(interval / _LEVEL_SECONDS, 1.0)
        by_chance = 2 * self._scatter.std / (_SLOPE_SECONDS + interval)
        beyond_chance = max(abs(self._slope) - by_chance, 0.0)
        self.acceleration = beyond_chance if beyond_chance < self._hardest else 0.0
