"""Tests one aid, fuses it, and adds its misfit to the cost. Twin of `fusion.h`.

The gate takes a reading's whole budget as its variance. The update weighs it less where its slow
error has no state: n readings within that error's memory count as one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.inertial.engine.filter import Filter
from jgt_ros.core.inertial.engine.observation import observe
from jgt_ros.core.inertial.engine.propagation import shear, shrink
from jgt_ros.core.inertial.engine.tables import (
    ACCEL,
    ANGLE,
    FAULT_STATES,
    GYRO,
    ROLLS,
    SPEED,
    SUPPOSED,
    Mode,
    Role,
)
from jgt_ros.core.models.rotations import exp, skew

_CLIMB, _AIRSPEED = 5.0, 25.0  # m/s at most, lest a runaway estimate widen the barometer's std
_OFF = 2.5  # stds
_UPRIGHT = 0.5  # the cosine of the tilt beyond which a range to the ground says nothing


class _Pending(NamedTuple):
    """The components of an aid that are present."""

    axes: Ints
    innovation: Floats
    own: Floats
    """Their variances for the gate, and for the update."""
    weighed: Floats
    gain: Floats
    """HP."""
    doubt: Floats
    """HPHᵀ."""

    def whitened(self, noise: Floats) -> tuple[Floats, Floats]:
        """Return L⁻¹ν and L, with LLᵀ = HPHᵀ + diag(noise)."""
        total, root = self.doubt + np.diag(noise), np.zeros_like(self.doubt)
        for i, j in zip(*np.tril_indices(len(noise)), strict=True):
            rest = total[i, j] - root[i, :j] @ root[j, :j]
            root[i, j] = rest / root[j, j] if j < i else math.sqrt(max(noise[i], rest))
        return np.asarray(np.linalg.solve(root, self.innovation), np.float64), root


def fuse(one: Filter, aid: np.void, rate: Floats, met: np.void) -> None:
    """Take one aid, and fill `met`, which is all zeros."""
    part, standing, body = one.design.parts[aid["part"]], one.standing[aid["part"]], one.body
    met["own"], axes = np.inf, (aid["budget"] < np.inf).nonzero()[0]
    if not len(axes) or (part["role"] == Role.GROUND and body["rotation"][2, 2] < _UPRIGHT):
        return
    if part["role"] == Role.TURN and body["blind"]:
        if standing["mode"] == Mode.USED:
            body["rate"][axes] = aid["value"][axes]
        return
    residual, jacobian = observe(one, part, aid, rate)
    pending = _prepare(one, aid, axes, residual[axes], jacobian[axes])
    white = pending.whitened(pending.own)[0]
    met["statistic"] = white @ white
    if standing["mode"] != Mode.ASIDE and aid["admit"] >= 0:
        _admit(one, aid, pending, met)
    _note_errors(one, aid, pending, residual[axes], met)


def _prepare(
    one: Filter, aid: np.void, axes: Ints, innovation: Floats, jacobian: Floats
) -> _Pending:
    part, standing, state = one.design.parts[aid["part"]], one.standing[aid["part"]], one.state
    speed, rate, rows = (
        math.hypot(*state[SPEED:ANGLE].tolist()),
        one.body["rate"],
        np.arange(len(axes)),
    )
    budget = np.maximum(aid["budget"], part["least"])[axes] * standing["loose"]
    white, slow = np.square(budget * aid["jitter"]), budget * aid["slow"]
    climb = min(abs(state[SPEED + 2]), _CLIMB)
    airspeed = min(math.hypot(state[SPEED], state[SPEED + 1], climb), _AIRSPEED)
    rush = np.square(part["rush"]) @ [airspeed**4, speed**2, rate @ rate]
    lasting = np.full(len(axes), rush * standing["loose"] ** 2)
    if (wander := part["wander"][axes])[0] >= 0:
        # A receiver that states another std has changed its mode, and has new errors.
        kept = 1 - (1 - min(slow[0], standing["slow"]) / max(slow[0], standing["slow"])) ** 2
        standing["slow"] = slow[0]
        state[wander] *= kept
        for index in wander.tolist():
            shrink(one, index, kept, 1 - kept**2)
        jacobian[rows, wander], innovation = slow, innovation - slow * state[wander]
    else:
        lasting += np.square(slow)
    if standing["mode"] == Mode.DRIFTING:
        jacobian[rows, axes - FAULT_STATES], innovation = (
            1.0,
            innovation - state[axes - FAULT_STATES],
        )
    if part["role"] == Role.TURN and aid["part"] >= SUPPOSED:
        white += one.body["rate_doubt"][axes]
    if part["role"] == Role.RANGE:  # a sphere bends by this much over the doubt in the position
        lasting += (one.covariance[:SPEED, :SPEED].trace() / (2 * max(aid["value"][2], 1))) ** 2
    gain, repeats = jacobian @ one.covariance, max(2 * part["memory"] / aid["interval"], 1)
    return _Pending(
        axes, innovation, white + lasting, white + lasting * repeats, gain, gain @ jacobian.T
    )


def _admit(one: Filter, aid: np.void, pending: _Pending, met: np.void) -> None:
    part, body, tuning = one.design.parts[aid["part"]], one.body, one.design.tuning[0]
    gate = tuning["gate"][len(pending.axes)]
    met["fused"] = met["statistic"] < (math.inf if aid["admit"] else gate)
    met["refused"] = not met["fused"]
    white, root = pending.whitened(pending.weighed)
    if aid["part"] >= SUPPOSED or aid["part"] == ROLLS:
        paid = part["weight"] * _misfit(one, aid, pending, met)
        body["cost"] += paid
        one.standing["paid"][aid["part"]] += paid
        body["surprise"] += min(gate, white @ white) / 2 + paid + np.log(root.diagonal()).sum()
    if met["fused"]:
        _correct(
            one,
            Role(part["role"]),
            np.asarray(np.linalg.solve(root, pending.gain), np.float64),
            white,
        )
        if part["steadies"]:
            body["unaided"] = 0.0
            body["cruise"] = max(
                math.hypot(*one.state[SPEED:ANGLE].tolist()), tuning["least_cruise"]
            )


def _misfit(one: Filter, aid: np.void, pending: _Pending, met: np.void) -> float:
    """Return what a reading costs: for its size, its running mean, its wander and its growth."""
    tuning, standing, axes = one.design.tuning[0], one.standing[aid["part"]], pending.axes
    free, most = tuning["free_share"] * tuning["gate"][len(axes)], tuning["most_per_look"]
    own = min(aid["interval"] / tuning["look"], 1) * min(max(0, met["statistic"] - free) / 2, most)
    if met["refused"]:
        return float(own)
    pace = min(aid["interval"] / tuning["mean_seconds"], 0.5)
    normalised = pending.innovation / np.sqrt(pending.doubt.diagonal() + pending.weighed)
    standing["chance"] = (1 - pace) ** 2 * standing["chance"] + pace**2
    standing["mean"][axes] += pace * (normalised - standing["mean"][axes])
    means = np.square(standing["mean"][axes]).sum() / standing["chance"]
    wander = one.design.parts["wander"][aid["part"], axes]
    beyond = max(np.square(one.state[wander[wander >= 0]]).sum() - tuning["wander_allowance"], 0)
    if standing["mode"] == Mode.DRIFTING:
        growth = np.square(one.state[axes - 3] / tuning["usual_growth"]).sum()
        own += min(aid["interval"], 1) * min(max(growth - 1, 0), most)
    return float(own + 2 * pace * min((max(means - free, 0) + beyond) / 2, most))


def _correct(one: Filter, role: Role, gain: Floats, white: Floats) -> None:
    """Update, and fold the attitude's error into R.

    A velocity along the body's axes turns with the attitude. So its correction is tied to the error
    of the attitude, which keeps the filter from learning the heading where nothing shows it.
    The error of the tilt turns with a corrected heading, as it is tied to biases in the body.
    And a late position is off by the velocity times the latency, so that tie follows the velocity.
    """
    change = white @ gain
    one.state[:] += change
    one.covariance[...] -= gain.T @ gain
    one.body["rotation"] = exp(change[ANGLE:GYRO]) @ one.body["rotation"]
    one.body["rate"] -= change[GYRO:ACCEL]
    if (clock := one.design.tuning["clock"].item()) >= 0:
        for axis in range(3):
            shear(one, axis, change[SPEED + axis], clock)
    if role is Role.VELOCITY:
        for (i, j), factor in np.ndenumerate(skew(change[SPEED:ANGLE])):
            shear(one, SPEED + i, -factor, ANGLE + j)
    swing = min(max(change[ANGLE + 2], -1), 1)
    shear(one, ANGLE, -swing, ANGLE + 1)
    shear(one, ANGLE + 1, swing, ANGLE)
    one.state[ANGLE:GYRO] = 0.0


def _note_errors(
    one: Filter, aid: np.void, pending: _Pending, residual: Floats, met: np.void
) -> None:
    standing, axes, doubt = one.standing[aid["part"]], pending.axes, pending.doubt.diagonal()
    budget = np.maximum(aid["budget"], one.design.parts["least"][aid["part"]])[axes]
    own, pace = np.maximum(pending.own / standing["loose"] ** 2, budget**2), min(aid["interval"], 1)
    met["residual"][axes], met["innovation"][axes] = residual, pending.innovation
    met["change"][axes] = (pending.innovation - standing["left"][axes]) / budget
    met["doubt"][axes], met["own"][axes] = doubt, own
    unexplained = pending.weighed / (pending.weighed + doubt) if met["fused"] else 1.0
    standing["left"][axes] = pending.innovation * unexplained
    standing["error"][axes] += pace * (residual - standing["error"][axes])
    standing["excess"][axes] += pace * (
        np.abs(residual) / np.sqrt(own + doubt) - standing["excess"][axes]
    )
    is_off = np.linalg.norm(standing["excess"]) > _OFF
    standing["off"] = standing["off"] + aid["interval"] if is_off else 0.0
