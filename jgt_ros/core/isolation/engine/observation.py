"""What each filter expects a component to read. `anatomy.py` has the terms of its error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Codes, Floats, Records
from jgt_ros.core.isolation.anatomy import MOTION, Term
from jgt_ros.core.isolation.engine.tables import Form
from jgt_ros.core.models.planar import VX, VY, VYAW, YAW


class Expectation(NamedTuple):
    """With a row for each filter."""

    ideal: Floats
    """Of a perfect sensor, in that place and with that latency."""
    calibrated: Floats
    """With its scale and bias."""
    full: Floats
    """With its wander and its fault too."""
    lateness: Floats
    slopes: Floats
    """Of `full`, by each state."""


def expect(x: Floats, component: Records, row: Records, form: Codes) -> Expectation:
    """Return what filters with the states `x` expect."""
    lateness, slopes = x[:, component["latency"]] + x[:, component["clock"]], np.zeros(x.shape)
    value, by_lateness, slopes[:, :MOTION] = _ideal(x, component, lateness, form)
    slopes[:, component["latency"]] += by_lateness
    slopes[:, component["clock"]] += by_lateness
    factors = np.tile(row["factor"], (len(x), 1))
    factors[:, Term.GEOMETRY] *= x[:, VYAW]  # taken as known, or noise in it would teach geometry
    slopes[:, component["term"]] += factors
    sums = value[:, None] + (factors * x[:, component["term"]]).cumsum(axis=1)
    by_clock = x[:, component["clock"]] * by_lateness
    ideal, calibrated = sums[:, Term.GEOMETRY] - by_clock, sums[:, Term.BIAS] - by_clock
    return Expectation(ideal, calibrated, sums[:, -1], lateness, slopes)


def _ideal(
    x: Floats, component: Records, late: Floats, form: Codes
) -> tuple[Floats, Floats, Floats]:
    """Return h(x) of `late` seconds ago, and its slopes by that time and by the motion states.

    With the lever arm a and the velocity v as complex numbers, and θ = ω·late, a position is

        p - e^{i(ψ - θ/2)} v · late · sinc(θ/2) + e^{i(ψ - θ)} a

    and a velocity is v + iωa, turned by ψ if it is along the world's axes.
    """
    state, arm = int(component["state"]), complex(component["arm_x"], component["arm_y"])
    yaw, rate, velocity = x[:, YAW], x[:, VYAW], x[:, VX] + 1j * x[:, VY]
    slopes, still = np.zeros((len(x), MOTION), complex), np.zeros(len(x))
    if state == VYAW:
        slopes[:, VYAW] = 1
        return rate, still, slopes.real
    if state == YAW:
        sign = np.where(form == Form.MIRRORED, -1.0, 1.0)
        slopes[:, YAW], slopes[:, VYAW] = sign, -sign * late
        return sign * (yaw - rate * late), -sign * rate, slopes.real
    axis = (-1j) ** (state if state < YAW else state - VX)  # so that y too is a real part
    if state >= VX:
        is_in_world = form == Form.IN_THE_WORLD
        turn = axis * np.exp(1j * yaw * is_in_world)
        value = turn * (velocity + 1j * rate * arm)
        slopes[:, YAW:] = np.transpose([1j * value * is_in_world, turn, 1j * turn, 1j * turn * arm])
        return value.real, still, slopes.real
    half = -rate * late / 2
    back = axis * np.exp(1j * (yaw + half)) * -late * np.sinc(half / np.pi)
    facing = axis * np.exp(1j * (yaw + 2 * half))
    path, lever = back * velocity, facing * arm
    slopes[:, state] = 1
    by_rate = -1j * late * (path / 2 + lever)
    slopes[:, YAW:] = np.transpose([1j * (path + lever), back, 1j * back, by_rate])
    by_lateness = -facing * velocity - 1j * rate * lever
    return x[:, state] + (path + lever).real, by_lateness.real, slopes.real
