"""Runs a filter through a stretch, and supposes what it can of the vehicle. Twin of `navigate`."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Floats, Records
from jgt_ros.core.filtering.protection import major_std
from jgt_ros.core.inertial.engine.filter import Filter, Stretch
from jgt_ros.core.inertial.engine.fusion import fuse
from jgt_ros.core.inertial.engine.output import show
from jgt_ros.core.inertial.engine.propagation import blend, let_states_wander, propagate
from jgt_ros.core.inertial.engine.tables import (
    ACCEL,
    AID,
    ANGLE,
    ARM,
    GYRO,
    MET,
    RESTS,
    ROAMS,
    ROLLS,
    SPEED,
    STANDS,
    Mode,
)
from jgt_ros.core.models.rotations import skew

_NONE = np.zeros(3)


def navigate(one: Filter, stretch: Stretch, met: Records) -> None:
    """Go through the steps, and fill `met`."""
    body, tuning, first = one.body, one.design.tuning[0], 0
    met[...] = 0
    with np.errstate(all="ignore"):  # an account that breaks down is dropped
        for (_, rows, seconds), motions in zip(
            stretch.steps.tolist(), stretch.motions, strict=True
        ):
            propagate(one, blend(one, motions), seconds)
            let_states_wander(one, seconds)
            body["cost"] += body["rent"] * seconds
            body["unaided"] += seconds
            for row in range(first, first + rows):
                fuse(one, stretch.aids[row], body["rate"].copy(), met[row])
            first += rows
            body["elapsed"] += seconds
            if body["elapsed"] > 0.99 * tuning["tick"]:
                _tick(one)
        state, spread = show(one)
    body["shown_x"], body["shown_y"] = state[:2]
    body["reach"] = tuning["sigmas"] * major_std(spread[0, 0], spread[0, 1], spread[1, 1])


def _tick(one: Filter) -> None:
    body, tuning, modes = one.body, one.design.tuning[0], one.standing["mode"]
    rate, force = body["swept"] / body["elapsed"], body["pushed"] / body["elapsed"]
    stood = body["still"] > tuning["still_seconds"]
    is_still = _seems_still(one, rate, force) and modes[STANDS] == Mode.USED
    body["still"] = body["still"] + body["elapsed"] if is_still else 0.0
    if body["still"] > tuning["still_seconds"]:
        if _suppose(one, STANDS, _NONE, _NONE):
            unrest = np.full(3, math.sqrt(body["rate_unrest"] / 3))
            _suppose(one, RESTS, unrest, rate - one.state[GYRO:ACCEL])
        else:
            body["still"] = 0.0
    if stood and not body["still"]:  # it had begun to move before that showed
        share = tuning["steady_share"]
        one.loosen(slice(SPEED, ANGLE), share * tuning["creep"])
        one.loosen(slice(ANGLE, GYRO), share * tuning["calm_rate"] * tuning["steady_seconds"])
    if modes[ROLLS] == Mode.USED and not body["blind"]:
        _suppose(one, ROLLS, np.array([np.inf, 0.0, 0.0]), body["rate"].copy())
    if body["unaided"] > tuning["unaided_seconds"]:
        is_vague = one.covariance.diagonal()[SPEED:ANGLE] > body["cruise"] ** 2
        _suppose(one, ROAMS, np.where(is_vague, body["cruise"], np.inf), _NONE)
    kept = math.exp(-body["elapsed"] / tuning["settling"])
    body["rough"] = 1 + (body["rough"] - 1) * kept
    one.standing["loose"] = 1 + (one.standing["loose"] - 1) * kept
    body["swept"] = body["pushed"] = body["elapsed"] = 0.0
    forward = body["rotation"][0] / np.linalg.norm(body["rotation"][0])  # against rounding
    up = skew(forward) @ body["rotation"][1]
    up /= np.linalg.norm(up)
    body["rotation"] = forward, skew(up) @ forward, up


def _suppose(one: Filter, part: int, budget: Floats, rate: Floats) -> bool:
    """Fuse a reading of 0. Returns whether it passed the gate."""
    aid, met = np.zeros(1, AID)[0], np.zeros(1, MET)[0]
    aid["part"], aid["admit"], aid["budget"] = part, part == ROAMS, budget
    aid["interval"], aid["slow"] = one.body["elapsed"], 1.0
    fuse(one, aid, rate, met)
    return bool(met["fused"])


def _seems_still(one: Filter, rate: Floats, force: Floats) -> bool:
    """Whether the IMU is calm, feels only gravity, and the estimate is surely slow."""
    body, tuning, variance = one.body, one.design.tuning[0], one.covariance.diagonal()
    pace, is_calm = min(body["elapsed"] / tuning["calm_seconds"], 1), not body["blind"]
    steady = min(body["still"] + tuning["calm_seconds"], tuning["steady_seconds"])
    slow_pace = body["elapsed"] / (body["elapsed"] + steady) if body["still"] else 1.0
    for name, felt in (("rate", rate), ("force", force)):
        step, limit = felt - body[f"calm_{name}"], tuning[f"calm_{name}"] ** 2
        body[f"{name}_unrest"] += pace * (min(step @ step, 9 * limit) - body[f"{name}_unrest"])
        body[f"calm_{name}"] += pace * step
        body[f"steady_{name}"] += slow_pace * (body[f"calm_{name}"] - body[f"steady_{name}"])
        unrest, trend = body[f"{name}_unrest"], body[f"calm_{name}"] - body[f"steady_{name}"]
        is_steady = trend @ trend <= unrest / 2 + tuning["steady_share"] ** 2 * limit
        is_calm = is_calm and unrest <= limit and is_steady
    push = body["rotation"][:2] @ (body["calm_force"] - one.state[ACCEL:ARM])
    by_tilt = tuning["gravity"] * np.sqrt(variance[ANGLE] + variance[ANGLE + 1])
    is_sure = np.sqrt(variance[SPEED] + variance[SPEED + 1]) < tuning["creep"]
    return bool(
        is_calm
        and np.linalg.norm(push) <= tuning["calm_force"] + by_tilt
        and (is_sure or body["unaided"] > tuning["unaided_seconds"])
        and np.linalg.norm(one.state[SPEED:ANGLE]) < 2 * tuning["creep"]
    )
