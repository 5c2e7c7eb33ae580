"""Velocities of a sensor that is mounted at an angle, and marks some of its axes as unused.

Such a reading fixes as many of the body's components as it has axes left. A robot on the ground
does not slide, lift, roll or pitch, so those components are taken for 0, and the rest is solved.
Of a body that is known to slide, only what the remaining axes show by themselves is kept.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.inputs.messages.quantities import Quantities
from jgt_ros.inputs.messages.sheet import Sheet

# A sensor's axis is taken to see the forward speed, or the turn, until it is 63° away from it.
_PREFERENCE = {"vx": 1.0, "vy": 0.5, "vz": 0.25, "vroll": 0.5, "vpitch": 0.5, "vyaw": 1.0}
_NOTICEABLE = 0.05  # the share of a sideways speed that would pass for a forward one
_NO_SLIDING = "it marks its sideways speed as unused, so the robot is taken not to slide"
_BITS = np.array([1, 2, 4])


def on_the_body(sheet: Sheet, stated: Quantities, mount: Floats) -> Quantities:
    """Turn rates, or a whole twist, from a sensor's axes to the body's."""
    if sheet.around.slides or not stated.absent.any() or (mount == np.eye(3)).all():
        return stated.turned(mount)
    matrix, absent = np.zeros_like(stated.covariance), np.ones_like(stated.absent)
    for start in range(0, len(stated.names), 3):
        block = slice(start, start + 3)
        preference = np.array([_PREFERENCE[name] for name in stated.names[block]])
        matrix[:, block, block], absent[:, block] = _solved(
            mount, stated.absent[:, block], preference
        )
    body = stated.mapped(matrix, absent)
    if body.names[0] == "vx":
        # A sensor that is ahead of the origin does go sideways in a turn.
        share = np.einsum("ns,ns->n", matrix[:, 0, :3], mount[:, 1])
        turn = np.where(absent[:, 5] | ~np.isfinite(body.value[:, 5]), 0.0, body.value[:, 5])
        body.value[:, 0] -= share * turn * sheet.around.network.offset(sheet.sensor)[:, 0]
        if sheet.wants(("vx",)):
            sheet.advise(np.abs(share) > _NOTICEABLE, "no_sliding", _NO_SLIDING)
    return body


def _solved(mount: Floats, unused: Bools, preference: Floats) -> tuple[Floats, Bools]:
    """Return the matrices from the sensor's axes to the body's, and which of those stay unknown."""
    matrix, absent, pattern = np.zeros_like(mount), np.ones_like(unused), unused @ _BITS
    for each in set(pattern.tolist()) - {int(_BITS.sum())}:
        rows, used = np.flatnonzero(pattern == each), np.flatnonzero(each & _BITS == 0)
        choices = np.array(list(combinations(range(3), len(used))))
        minors = mount[rows][:, choices[:, :, None], used]
        best = (np.abs(np.linalg.det(minors)) * preference[choices].prod(axis=1)).argmax(axis=1)
        chosen, inverse = choices[best], np.linalg.inv(minors[np.arange(len(rows)), best])
        matrix[rows[:, None, None], chosen[:, :, None], used] = inverse.transpose(0, 2, 1)
        absent[rows[:, None], chosen] = False
    return matrix, absent


def without_sliding(sheet: Sheet, twist: Quantities) -> Quantities:
    """Take an unused `vy` for 0, as sure as `vx`. Neither world velocity is known without it."""
    rows = twist.absent[:, 1] & ~twist.absent[:, 0]
    sheet.advise(rows, "no_sliding", _NO_SLIDING)
    value, covariance, absent = twist.value.copy(), twist.covariance.copy(), twist.absent.copy()
    value[rows, 1], covariance[rows, 1, 1], absent[rows, 1] = 0.0, covariance[rows, 0, 0], False
    return replace(twist, value=value, covariance=covariance, absent=absent)


def rates_on_the_body(sheet: Sheet, rates: Quantities, mount: Floats) -> Quantities:
    """Return rates about the body's axes. Only the planar model knows that it is level."""
    is_level = sheet.around.has_heading and not sheet.around.is_spatial
    return on_the_body(sheet, rates, mount) if is_level else rates.turned(mount)
