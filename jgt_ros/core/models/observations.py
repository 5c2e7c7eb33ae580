"""What the sensors on a free body read in a given state of the inertial model.

With the attitude R, the rates ω and the mount r, a sensor is at q = p + R·r, and reads:

    velocity        v + ω × r, or R times that along the world's axes
    acceleration    a + ω × (ω × r)
    specific force  that, plus Rᵀ·(0, 0, g)
    pressure        p₀ · exp(-q_z / H)
    ground          q_z / R_zz
    field           Rᵀ·B
    range           |q - anchor|

The state has no angular acceleration, so its term ω̇ × r is left to whoever knows it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints, Selection
from jgt_ros.core.models.attitudes import from_angle_rows
from jgt_ros.core.models.inertial import (
    ACCELERATION,
    ANGLES,
    FIELD,
    GRAVITY,
    IMU,
    POSITION,
    RATES,
    SCALE_HEIGHT,
    VELOCITY,
    InertialModel,
)
from jgt_ros.core.models.ranges import Ranges, SharedErrors

SEA_LEVEL = 101_325.0
"""The pressure at z = 0, in Pa."""
EARTH_FIELD = np.array([0.0, 2.1e-5, -4.3e-5])
"""East, north and up in tesla, as in central Europe."""

_STATES = InertialModel.states
_QUANTITIES = (
    *_STATES,
    *(f"world {name}" for name in _STATES[VELOCITY]),
    *(f"specific {name}" for name in _STATES[ACCELERATION]),
    *FIELD,
    *("pressure", "ground", "range", "padding"),
)
_WORLD, _FORCE, _FIELD = (slice(i, i + 3) for i in range(len(_STATES), len(_STATES) + 9, 3))
_PRESSURE, _GROUND, _RANGE, _PADDING = range(_FIELD.stop, len(_QUANTITIES))
_GRAZING = 0.05  # the cosine of the tilt beyond which the range to the ground grows no further
_UP = np.array([0.0, 0.0, GRAVITY])


def quantities(components: Sequence[str], width: int, *, world_velocity: bool) -> list[int]:
    """Return what each of a sensor's components stands for, padded to a width."""
    meant = {name: f"world {name}" for name in _STATES[VELOCITY] if world_velocity}
    if set(components) >= set(IMU):
        meant |= {name: f"specific {name}" for name in _STATES[ACCELERATION]}
    chosen = [_QUANTITIES.index(meant.get(name, name)) for name in components]
    return chosen + [_PADDING] * (width - len(chosen))


class Observations:
    """h(x) and its Jacobian in the published states, for sensors with these `quantities`."""

    def __init__(self, chosen: Ints, ranges: Ranges) -> None:
        self._chosen, self._ranges = chosen, ranges
        self.is_imu: Bools = np.asarray((chosen == _FORCE.start).any(axis=1))
        self.is_magnetometer: Bools = np.asarray(_axes(chosen, _FIELD).any(axis=(1, 2)))
        self.rate_axes = _axes(chosen, RATES)
        """(sensors, width, 3): 1 where a component is that axis of the rates."""
        self.force_axes = _axes(chosen, _FORCE)
        """Likewise, of the specific force."""
        self.acceleration_axes = _axes(chosen, ACCELERATION) + self.force_axes
        """Likewise, of either kind of acceleration."""
        self.world_velocity_axes = _axes(chosen, _WORLD)
        """Likewise, of the velocity along the world's axes."""

    def measure(
        self,
        state: Floats,
        sensors: Selection,
        offset: Floats,
        shared: SharedErrors | None,
        *,
        direct: bool,
    ) -> tuple[Floats, Floats]:
        """Return (n, width) and (n, width, states). With `direct`, the latter has no lever arm."""
        chosen = self._chosen[sensors]
        state = np.broadcast_to(state, (len(chosen), len(_STATES)))
        rotation = from_angle_rows(state[:, ANGLES])
        value = _values(state, rotation, offset)
        arm = value[:, POSITION] - state[:, POSITION]
        value[:, _RANGE], gradient = self._ranges.measure(state, sensors, arm, shared)
        if direct and offset.any():
            offset = np.zeros_like(offset)
            slope = _slopes(state, rotation, offset, _values(state, rotation, offset))
        else:
            slope = _slopes(state, rotation, offset, value)
        slope[:, _RANGE] = np.einsum("ni,nis->ns", gradient, slope[:, POSITION])
        rows = np.arange(len(chosen))[:, None]
        return value[rows, chosen], slope[rows, chosen]


def hinges(state: Floats, rotation: Floats) -> Floats:
    """Return (n, 3, 3), whose columns are the world's axes that roll, pitch and yaw turn about."""
    yaw, axes = state[:, ANGLES][:, 2], np.zeros_like(rotation)
    axes[:, :, 0] = rotation[:, :, 0]
    axes[:, 0, 1], axes[:, 1, 1], axes[:, 2, 2] = -np.sin(yaw), np.cos(yaw), 1.0
    return axes


def _axes(chosen: Ints, vector: slice) -> Floats:
    return np.asarray(chosen[:, :, None] == np.arange(vector.start, vector.stop), np.float64)


def _turned(rotation: Floats, vector: Floats) -> Floats:
    return np.asarray(np.einsum("nij,nj->ni", rotation, vector))


def _cross(vector: Floats) -> Floats:
    """Return the matrices that take the cross product with vectors, from the left."""
    return np.asarray(np.cross(np.eye(3), vector[..., None, :]))


def _values(state: Floats, rotation: Floats, offset: Floats) -> Floats:
    value = np.zeros((len(state), len(_QUANTITIES)))
    value[:, : len(_STATES)] = state
    swing = np.cross(state[:, RATES], offset)
    value[:, POSITION] += _turned(rotation, offset)
    value[:, VELOCITY] += swing
    value[:, ACCELERATION] += np.cross(state[:, RATES], swing)
    value[:, _WORLD] = _turned(rotation, value[:, VELOCITY])
    value[:, _FORCE] = value[:, ACCELERATION] + _UP @ rotation
    value[:, _FIELD] = EARTH_FIELD @ rotation
    height = value[:, 2]
    value[:, _PRESSURE] = SEA_LEVEL * np.exp(-(height / SCALE_HEIGHT).clip(-10))
    value[:, _GROUND] = height / rotation[:, 2, 2].clip(_GRAZING)
    return value


def _slopes(state: Floats, rotation: Floats, offset: Floats, value: Floats) -> Floats:
    """Differentiate `_values`. A turn by dθ about the axes A moves R·u by -[R·u]× · A·dθ."""
    axes = hinges(state, rotation)
    slope = np.zeros((*value.shape, len(_STATES)))
    slope[:, : len(_STATES)] = np.eye(len(_STATES))
    rates, back, arm = state[:, RATES], rotation.transpose(0, 2, 1), _cross(offset)
    slope[:, POSITION, ANGLES] = -_cross(_turned(rotation, offset)) @ axes
    slope[:, VELOCITY, RATES] = -arm
    slope[:, ACCELERATION, RATES] = _cross(_turned(arm, rates)) - _cross(rates) @ arm
    slope[:, _WORLD] = rotation @ slope[:, VELOCITY]
    slope[:, _WORLD, ANGLES] = -_cross(value[:, _WORLD]) @ axes
    slope[:, _FORCE] = slope[:, ACCELERATION]
    slope[:, _FORCE, ANGLES] = back @ _cross(_UP) @ axes
    slope[:, _FIELD, ANGLES] = back @ _cross(EARTH_FIELD) @ axes
    slope[:, _PRESSURE] = -value[:, _PRESSURE, None] / SCALE_HEIGHT * slope[:, 2]
    upright = rotation[:, 2, 2:].clip(_GRAZING)
    leaning = slope[:, _FORCE, ANGLES][:, 2] / GRAVITY * (upright > _GRAZING)
    slope[:, _GROUND] = slope[:, 2] / upright
    slope[:, _GROUND, ANGLES] -= value[:, _GROUND, None] / upright * leaning
    return slope
