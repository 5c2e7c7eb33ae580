"""The records that an inertial filter takes and gives. `src` has the same as structs."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

PLACE, SPEED, ANGLE, GYRO, ACCEL, ARM, COMMON = range(0, 19, 3)
"""Where each triple of states begins. The sensors' own come after COMMON, and the faults' last."""
FAULT_STATES = 6
"""An offset along each axis, and then its growth per second."""
MOST_STATES, MOST_IMUS = 160, 16

STANDS, RESTS, ROLLS, ROAMS, SUPPOSED = range(5)
"""The first parts are no sensors', but what is supposed of the vehicle: that it has no velocity,
that it does not turn, that it does not slide, and that it goes no faster than it used to."""


class Role(IntEnum):
    """What a part of a sensor measures. One that has a single number has it on the last axis."""

    POSITION = 0
    COURSE = 1
    """Velocity along the world's axes."""
    VELOCITY = 2
    TILT = 3
    HEADING = 4
    TURN = 5
    PRESSURE = 6
    FIELD = 7
    RANGE = 8
    GROUND = 9


class Mode(IntEnum):
    """How an account reads a part."""

    USED = 0
    DRIFTING = 1
    """With the offset and the growth of the fault states."""
    ASIDE = 2


def _record(*fields: str, whole: tuple[str, ...] = ()) -> np.dtype[np.void]:
    """Return a dtype of integers, then doubles. A field such as "arm 3" is an array."""
    typed = [(each.split(), "i8") for each in whole] + [(each.split(), "f8") for each in fields]
    return np.dtype([(name, kind, tuple(map(int, shape))) for (name, *shape), kind in typed])


IMU = _record(
    "bias 6",
    "scale 6",
    "density 6",  # of its white noise, as variance per hertz
    "shock 6",  # a leap between two samples beyond which the motion between them is unknown
    "last 6",
    "arm 3",  # from the first IMU
    "rate 3",  # smoothed
    "longest_pause",  # seconds between samples that are bridged
    "usual_pause",  # the same, with no samples missing
    "smoothing",
    whole=("sensor", "column 6", "stamp", "muted"),
)
STEP = _record("seconds", whole=("end", "rows"))
MOTION = _record("turn 3", "kick 3", "rate 3", "variance 6", "covered")
"""What one IMU felt in one step, along the body's axes at the start of the step."""
PART = _record(
    "arm 3",  # from the first IMU
    "anchor 3",
    "least 3",  # the smallest budget
    "rush 3",  # what adds to the budget: per speed², per speed, and per rate of turn
    "memory",  # seconds for which its slow errors last, where they have no state
    "weight",  # of its misfit
    whole=("role", "latency", "scale", "zero 3", "wander 3", "own 3", "steadies"),
)
"""The integers are states, or -1. `own` has a velocity's side slip, pitch and yaw, the field in
the world, or the ground's height. A part that `steadies` keeps the level velocity in check."""
SLOWNESS = _record("walk", "per_metre", "forgetting")
"""How a state wanders: variance per second and per metre, or 1/τ of a unit Gauss-Markov process."""
AID = _record(
    "value 3",
    "budget 3",  # infinite for an axis that is absent
    "age",  # seconds from its stamp to the end of its step
    "interval",  # seconds for which it speaks
    "jitter",  # the white and the slow error, in budgets
    "slow",
    whole=("part", "admit"),  # -1: never fused. 1: always. 0: if it passes the gate.
)
MET = _record(
    "residual 3",  # after calibration, but with wander and faults left in
    "innovation 3",
    "change 3",  # from what the last reading left of its innovation, in budgets
    "doubt 3",  # the variance that the states add
    "own 3",  # the variance of the reading; infinite if it was not compared
    "statistic",
    "fused",
    "refused",
)
BODY = _record(
    "rotation 3 3",
    "rate 3",
    "acceleration 3",  # in the world
    "swept 3",  # the sums of the turns and the kicks since the last tick
    "pushed 3",
    "calm_rate 3",  # running means of the IMU, and variances about them
    "calm_force 3",
    "steady_rate 3",  # slower means, since it seems to stand
    "steady_force 3",
    "rate_doubt 3",
    "elapsed",
    "rate_unrest",
    "force_unrest",
    "still",  # seconds for which it has stood, has had no IMU, and has had no aid
    "blind",
    "unaided",
    "cruise",  # its speed when it last had aid
    "rough",  # multiplies the variance of the IMU's noise
    "restless",  # seconds for which some states still change fast, by this variance per second
    "restless_first",
    "restless_count",
    "restless_walk",
    "cost",
    "rent",
    "surprise",  # -log likelihood, which tells between headings
    "shown_x",
    "shown_y",
    "reach",  # the radius about those that holds the truth
)
STANDING = _record(
    "mode",
    "loose",  # multiplies the budget
    "slow",  # the std that a unit of wander stood for at the last reading
    "chance",  # the variance of `mean`, if all is well
    "paid",
    "off",  # seconds for which its residuals have been too large
    "mean 3",  # of the normalised innovations
    "left 3",
    "error 3",  # running means of the residual, and of its size in stds
    "excess 3",
)
TUNING = _record(
    "origin 3",  # of the body, from the first IMU
    "gravity",
    "gate 4",  # by degrees of freedom
    "free_share",  # of the gate, up to which misfit costs nothing
    "most_per_look",
    "look",  # seconds; readings that come faster share one look
    "mean_seconds",
    "wander_allowance",
    "usual_growth",  # m/s of a fault, beyond which it is more likely the estimate that runs away
    "tick",  # seconds between the suppositions
    "calm_seconds",
    "calm_rate",  # unrest up to which the body may stand
    "calm_force",
    "steady_seconds",
    "steady_share",  # of those limits, by which the means may creep
    "still_seconds",
    "unaided_seconds",  # after which the velocity is taken to be moderate
    "creep",  # m/s
    "phantom",  # times the variance that the tilt's doubt gives a level acceleration
    "scale_error",  # of an IMU, new each second
    "smoothing",
    "coast_seconds",
    "coast_turn",  # variances per second with no IMU
    "coast_push",
    "settling",  # seconds in which `rough` and `loose` return to 1
    "least_cruise",
    "sigmas",
    whole=("clock",),  # the latency of the first position
)
