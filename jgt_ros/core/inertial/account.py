"""An account of the readings: a filter, and what it holds to have gone wrong."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Floats
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.engine.filter import COST, Filter
from jgt_ros.core.inertial.engine.tables import ACCEL, ANGLE, GYRO, PLACE, SPEED, Mode, Role
from jgt_ros.core.models.rotations import exp

_UP = np.array([0.0, 0.0, 1.0])


class Past(NamedTuple):
    """When an account last supposed each thing that leaves no lasting mark."""

    moved: int = LONG_AGO
    """That the estimate was wrong."""
    roughened: int = LONG_AGO
    """That the IMU is worse than was measured."""
    jolted: int = LONG_AGO
    """That the IMU missed some motion."""
    dropped: int = LONG_AGO
    """That an IMU is of no use."""
    shifted: int = LONG_AGO
    """That the IMU's bias changed."""
    biases: tuple[float, ...] = ()
    """What it was before."""
    recovered: int = LONG_AGO
    """That a part is right again."""
    returned: int = LONG_AGO
    """The same, all at once."""
    mended: tuple[tuple[int, int, int, float], ...] = ()
    """Each part that was far off then: its index, its onset, its worst axis and the error there."""
    last: str = ""
    """The latest change, by name."""


class Account(Filter):
    """`faults` has the onset of each part in doubt, and of each IMU as -1 - its number."""

    def __init__(self, anatomy: Anatomy, data: Floats | None = None) -> None:
        super().__init__(anatomy.design, data)
        self.anatomy = anatomy
        self.faults: dict[int, int] = {}
        self.past = Past()
        self.change: Callable[[Account, int], None] | None = None
        """For one that came of a trial: what makes another account do as it did."""
        self.trail: dict[int, Account] = {}
        """And what it was at the start of each block since."""

    def copy(self) -> Account:
        """Return one that goes its own way from here."""
        twin = Account(self.anatomy, self.data.copy())
        twin.faults, twin.past = dict(self.faults), self.past
        return twin

    def __deepcopy__(self, memo: dict[int, object]) -> Account:
        twin = self.copy()
        twin.trail, twin.change = self.trail, self.change
        return twin

    @property
    def cost(self) -> float:
        """In nats: the prices of its changes, and its misfit. Infinite if it has broken down."""
        cost: float = self.data.item(COST)
        return math.inf if math.isnan(cost) else cost

    @property
    def kind(self) -> tuple[object, ...]:
        """What two accounts share if they differ only in when things happened."""
        return *sorted(self.faults), self.past.last

    @property
    def is_aided(self) -> bool:
        """Whether a sensor has kept its velocity in check of late."""
        return bool(self.body["unaided"] < self.design.tuning["unaided_seconds"].item())

    @property
    def biases(self) -> Floats:
        """Those of the gyro and of the accelerometer."""
        return self.state[GYRO : ACCEL + 3]

    def std(self, states: int | slice | list[int]) -> Floats:
        """Return the standard deviations of some states."""
        return np.asarray(np.sqrt(np.abs(self.covariance.diagonal()[states])))

    def mode(self, part: Part | int) -> float:
        """Return the `Mode` of a part."""
        mode: float = self.standing["mode"].item(part if isinstance(part, int) else part.index)
        return mode

    def set_mode(self, part: Part, mode: Mode) -> None:
        """Read a part in another way from now on, with its evidence wiped."""
        if self.mode(part) == Mode.DRIFTING:
            states = self.fault_states(part)
            self.state[states] = 0.0
            self.redraw(states, 0.0)
        standing = self.standing[part.index]
        standing["mode"], standing["mean"], standing["chance"] = mode, 0.0, 0.0

    def fault_states(self, part: Part) -> list[int]:
        """Return the offsets and then the growths that a part has while it drifts."""
        return [
            self.anatomy.fault_states + axis + growth for growth in (0, 3) for axis in part.axes
        ]

    def upwards(self) -> Floats:
        """Return the change of the states by 1 m of height, of which only a position can tell."""
        change, parts = np.zeros(len(self.state)), self.design.parts
        change[PLACE + 2] = 1.0
        change[parts["zero"][parts["role"] == Role.PRESSURE, 2]] = -1.0
        change[parts["own"][parts["role"] == Role.GROUND, 2]] = 1.0
        return change

    def turn(self, angle: float, std: float, *, with_velocity: bool) -> None:
        """Turn the body about the vertical, and every compass's north with it."""
        size, parts = len(self.state), self.design.parts
        triples = [ANGLE, *parts["own"][parts["role"] == Role.FIELD, 0]] + [SPEED] * with_velocity
        rotation, whole, change = exp(angle * _UP), np.eye(size), np.zeros(size)
        for first in triples:
            whole[first : first + 3, first : first + 3] = rotation
        self.state[:] = whole @ self.state
        self.covariance[...] = whole @ self.covariance @ whole.T
        self.body["rotation"] = rotation @ self.body["rotation"]
        self.body["acceleration"] = rotation @ self.body["acceleration"]
        for first in triples:
            change[first : first + 2] = -self.state[first + 1], self.state[first]
        zeros = parts["zero"][parts["role"] == Role.HEADING, 2]
        self.state[zeros[zeros >= 0]] -= angle
        change[zeros[zeros >= 0]], change[ANGLE + 2] = -1.0, 1.0
        self.loosen_along(std * change)
