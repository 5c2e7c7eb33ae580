"""Moves a filter through one step. Twin of `propagation.h`.

With the step's turn φ and kick u less the biases, and R½ the attitude midway:

    R' = R·exp(φ),    v' = v + Ru - gT,    p' = p + (v + v')T/2

    δθ' = δθ - R½ δb_gyro T
    δv' = δv - Ru × (δθ + δθ')/2 - R½ δb_accel T
    δp' = δp + (δv + δv')T/2

With no IMU, the rate and the acceleration fade, and their noise is that of the config.
"""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Floats, Records
from jgt_ros.core.inertial.engine.filter import Filter
from jgt_ros.core.inertial.engine.tables import ACCEL, ANGLE, ARM, FAULT_STATES, GYRO, MOTION, SPEED
from jgt_ros.core.models.rotations import exp, skew

_UP = np.array([0.0, 0.0, 1.0])


def blend(one: Filter, motions: Records) -> np.void:
    """Return the median of the IMUs that are heard and trusted, with their mean variance."""
    blended: np.void = np.zeros(1, MOTION)[0]
    if len(heard := motions[(motions["covered"] > 0) & (one.trust > 0)]):
        for name in ("turn", "kick", "rate"):
            blended[name] = heard[name][0] if len(heard) == 1 else np.median(heard[name], axis=0)
        blended["variance"], blended["covered"] = heard["variance"].mean(axis=0), 1
    return blended


def propagate(one: Filter, motion: np.void, seconds: float) -> Floats:
    """Move the state and its covariance on. Returns Φ for the motion and the biases."""
    state, body, carry = one.state, one.body, np.eye(ARM)
    if motion["covered"]:
        turn, gained, midway, variance = _driven(one, motion, seconds, carry)
    else:
        (turn, gained, variance), midway = _coasting(one, seconds), body["rotation"].copy()
    carry[:SPEED] += seconds * (carry[SPEED:ANGLE] + np.eye(3, ARM, SPEED)) / 2
    state[:SPEED] += seconds * (state[SPEED:ANGLE] + gained / 2)
    state[SPEED:ANGLE] += gained
    body["rotation"] = body["rotation"] @ exp(turn)
    body["swept"] += motion["turn"]
    body["pushed"] += motion["kick"]

    covariance = one.covariance
    covariance[:ARM] = carry @ covariance[:ARM]
    covariance[:, :ARM] = covariance[:, :ARM] @ carry.T
    covariance[ANGLE:GYRO, ANGLE:GYRO] += midway * variance[:3] @ midway.T
    covariance[SPEED:ANGLE, SPEED:ANGLE] += midway * variance[3:] @ midway.T
    for angle in range(ANGLE, GYRO):
        if covariance[angle, angle] > 1:
            shrink(one, angle, 1 / math.sqrt(covariance[angle, angle]), 0.0)
    return carry


def _driven(
    one: Filter, motion: np.void, seconds: float, carry: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    state, body, tuning = one.state, one.body, one.design.tuning[0]
    drift = state[GYRO:ACCEL] * seconds
    turn = motion["turn"] - drift
    midway = body["rotation"] @ exp(turn / 2)
    kick = body["rotation"] @ (motion["kick"] - skew(drift) @ motion["kick"] / 2)
    kick -= seconds * midway @ state[ACCEL:ARM]
    gained = kick - tuning["gravity"] * seconds * _UP
    carry[ANGLE:GYRO, GYRO:ACCEL] = carry[SPEED:ANGLE, ACCEL:ARM] = -seconds * midway
    carry[SPEED:ANGLE, ANGLE:GYRO] = -skew(kick)
    _discount_phantom(one, carry, seconds)
    carry[SPEED:ANGLE, GYRO:ACCEL] = -carry[SPEED:ANGLE, ANGLE:GYRO] @ midway * seconds / 2
    scaling = tuning["scale_error"] ** 2 / seconds * np.repeat([turn @ turn, gained @ gained], 3)
    body["rate_doubt"] = motion["variance"][:3] / (seconds * tuning["smoothing"])
    body["rate"], body["blind"] = motion["rate"] - state[GYRO:ACCEL], 0.0
    body["acceleration"] += min(seconds / tuning["tick"], 1) * (
        gained / seconds - body["acceleration"]
    )
    return turn, gained, midway, body["rough"] * (motion["variance"] + scaling)


def _discount_phantom(one: Filter, carry: Floats, seconds: float) -> None:
    """Let an acceleration tell the heading only as far as a wrong tilt cannot have made it up."""
    tuning, variance = one.design.tuning[0], one.covariance.diagonal()
    push = np.square(one.body["acceleration"][:2]).sum()
    phantom = tuning["phantom"] * tuning["gravity"] ** 2 * (variance[ANGLE] + variance[ANGLE + 1])
    real = push / (push + phantom) if phantom > 0 else 1.0
    carry[SPEED : SPEED + 2, ANGLE + 2] *= real
    one.loosen([SPEED, SPEED + 1], (1 - real) * np.sqrt(push * variance[ANGLE + 2] * seconds / 2))


def _coasting(one: Filter, seconds: float) -> tuple[Floats, Floats, Floats]:
    body, tuning = one.body, one.design.tuning[0]
    body["blind"] += seconds
    for name in ("rate", "acceleration"):
        body[name] *= math.exp(-seconds / tuning["coast_seconds"])
    share = min(body["blind"] / tuning["coast_seconds"], 1)
    body["rate_doubt"] = tuning["coast_turn"] * share
    density = np.repeat([tuning["coast_turn"], body["rough"] * tuning["coast_push"]], 3)
    return body["rate"] * seconds, body["acceleration"] * seconds, density * share * seconds


def let_states_wander(one: Filter, seconds: float) -> None:
    """Add the noise of the slow states, and let a fault grow."""
    state, slowness, used = one.state, one.design.slowness, one.used
    metres, slow = math.hypot(*state[SPEED:ANGLE].tolist()) * seconds, np.arange(GYRO, used)
    one.covariance[slow, slow] += (slowness["walk"] * seconds + slowness["per_metre"] * metres)[
        slow
    ]
    body, restless = one.body, min(one.body["restless"], seconds)
    first, body["restless"] = int(body["restless_first"]), body["restless"] - restless
    fast = np.arange(first, min(first + int(body["restless_count"]), used))
    one.covariance[fast, fast] += body["restless_walk"] * restless
    for index in slowness["forgetting"].nonzero()[0].tolist():
        kept = math.exp(-slowness["forgetting"][index] * seconds)
        state[index] *= kept
        shrink(one, index, kept, 1 - kept**2)
    for offset in range(len(state) - FAULT_STATES, used - 3):
        state[offset] += seconds * state[offset + 3]
        shear(one, offset, seconds, offset + 3)


def shrink(one: Filter, index: int, factor: float, variance: float) -> None:
    """Scale a state's error, and add some variance to it."""
    one.covariance[index] *= factor
    one.covariance[:, index] *= factor
    one.covariance[index, index] += variance


def shear(one: Filter, index: int, factor: float, other: int) -> None:
    """Add a multiple of another state's error to a state's."""
    one.covariance[index] += factor * one.covariance[other]
    one.covariance[:, index] += factor * one.covariance[:, other]
