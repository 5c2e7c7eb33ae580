"""What is ordinary for an inertial network: every figure that is not measured, with its unit."""

from __future__ import annotations

from typing import NamedTuple

from jgt_ros.core.inertial.engine.tables import Role


class Slow(NamedTuple):
    """A state that hardly changes."""

    std: float
    """At the start."""
    walk: float = 0.0
    """Its change in a second, and over a metre. Both grow with the root."""
    per_metre: float = 0.0


class Habit(NamedTuple):
    """How a kind of sensor errs when it is healthy."""

    memory: float
    """Seconds for which its slow errors last, as far as they have no state."""
    rush: tuple[float, float, float]
    """What adds to its budget: per speed², per speed, and per rate of turn."""
    harmless: float
    """An error that is never a fault by the evidence of unlike sensors, in its unit."""
    weight: float = 1.0
    """What its misfit counts for. Less, if it is often far off for a moment."""


GYRO_BIAS = Slow(0.02, 3e-5)  # rad/s
ACCEL_BIAS = Slow(0.25, 1e-3)  # m/s²
WORST_BIAS = (0.1,) * 3 + (2.0,) * 3
"""Of an IMU that is healthy. Vibration alone can shift an accelerometer by 1 m/s²."""
LEVER_ARM, GIVEN_ARM = Slow(0.3), Slow(0.03)  # m
LATENCY = Slow(0.08, 1e-3)  # s
WHEEL_SCALE, TURN_SCALE, AIR_SCALE = Slow(0.04, 3e-4), Slow(0.1, 1e-3), Slow(0.05)
TILT = Slow(0.08, 1e-4)  # rad, of the IMU in the vehicle
SIDE_SLIP = Slow(0.7)  # m
COMPASS = Slow(0.12, 1e-3)  # rad
DECLINATION = 0.2  # rad
HARD_IRON, FIELD = Slow(0.1, 5e-4), Slow(0.0, 5e-4, 5e-4)  # in the field's own strength
LEAST_FIELD_BUDGET = 0.04
WEATHER = Slow(0.0, 0.03)  # m
TERRAIN = Slow(0.0, 0.0, 0.1)  # m
RANGE_OFFSET = Slow(0.3)  # m
FAULT_OFFSET, FAULT_GROWTH = Slow(0.0, 0.05), Slow(0.0, 0.15)  # m, m/s
WANDER_SECONDS = 30.0
AIR_SECONDS = 10.0
"""The memory of a barometer's wander."""

HABITS = {
    Role.POSITION: Habit(0.1, (0.0, 0.002, 0.0), 3.0),
    Role.COURSE: Habit(0.5, (0.0, 0.005, 0.0), 1.0),
    Role.VELOCITY: Habit(0.25, (0.0, 0.003, 0.2), 0.2),
    Role.TILT: Habit(1.0, (0.0, 0.0, 0.01), 0.2),
    Role.HEADING: Habit(1.0, (0.0, 0.0, 0.01), 0.2),
    Role.TURN: Habit(0.25, (0.0, 0.0, 0.1), 0.05),
    # The flow past a barometer shifts it by a good part of the dynamic pressure, v²/2g as a height.
    Role.PRESSURE: Habit(0.5, (0.035, 0.0, 0.0), 4.0, 0.4),
    Role.FIELD: Habit(1.0, (0.0, 0.0, 0.02), 0.2),
    Role.RANGE: Habit(0.5, (0.0, 0.005, 0.0), 0.3),
    Role.GROUND: Habit(0.25, (0.0, 0.02, 0.0), 1.0),
}
STANDING_STILL, NO_TURN, NO_SLIDING = 0.02, 1e-3, 0.1  # m/s, rad/s, m/s
ROAMING_SECONDS = 2.5
"""For which a velocity that nothing measures is taken to last."""

LEAST_NOISE = (1e-4,) * 3 + (2e-3,) * 3
"""Of an IMU, per √Hz."""
FIRST_NOISE = (3e-3,) * 3 + (0.1,) * 3
"""The same, until it is measured."""
SHOCK = (4.0,) * 3 + (50.0,) * 3
"""From one sample to the next."""

TUNING = {
    "free_share": 0.6,
    "most_per_look": 10.0,
    "look": 0.25,
    "mean_seconds": 4.0,
    "wander_allowance": 12.0,
    "usual_growth": 25.0,
    "tick": 0.1,
    "calm_seconds": 0.5,
    "calm_rate": 0.015,
    "calm_force": 0.15,
    "steady_seconds": 3.0,
    "steady_share": 0.1,
    "still_seconds": 1.0,
    "unaided_seconds": 2.0,
    "creep": 0.5,
    "phantom": 2.0,
    "scale_error": 0.005,
    "smoothing": 0.01,
    "coast_seconds": 0.5,
    "settling": 30.0,
    "least_cruise": 2.0,
}
"""`engine.tables.TUNING` says what each is."""
