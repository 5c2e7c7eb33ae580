"""The constant twist that takes a body from one pose in space to the next."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.attitudes import from_angle_rows
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION, Quantities

_SMALL = 1e-4  # rad


def along_the_screw(
    rates: Quantities, before: Quantities, after: Quantities, seconds: Floats
) -> Quantities:
    """Turn a pose's rates of change, which are along its frame's axes, into the body's twist.

    With φ = log(R₀ᵀR₁), K = [φ]ₓ and θ = |φ|:

        ω = φ/Δt,    v = (I - K/2 + (1 - θ/2 · cot(θ/2))/θ² · K²) · R₀ᵀ · Δp/Δt
    """
    start, end = (from_angle_rows(each.columns(ANGLES)) for each in (before, after))
    back = start.transpose(0, 2, 1)
    step = back @ end
    sine = (step - step.transpose(0, 2, 1)) / 2  # sin θ/θ · K
    cosine = (np.trace(step, axis1=1, axis2=2) - 1) / 2
    angle = np.arctan2(np.sqrt(np.square(sine).sum(axis=(1, 2)) / 2), cosine)
    angle = np.maximum(angle, _SMALL)[:, None, None]
    cross = sine * angle / np.sin(angle)
    bend = (1 - angle / 2 / np.tan(angle / 2)) / angle**2
    to_body = (np.eye(3) - cross / 2 + bend * cross @ cross) @ back

    unturned = ~np.isfinite(angle[:, 0, 0])  # a pose with no orientation has no body axes
    to_body[unturned] = np.eye(3)
    twist = rates.turned_in({POSITION: to_body, ANGLES: to_body})
    twist.absent[np.ix_(unturned, np.isin(rates.names, POSITION + ANGLES))] = True
    return twist.with_columns(ANGLES, cross[:, [2, 0, 1], [1, 2, 0]] / seconds)
