"""A robot's sensors taken apart: their components, the parts that fail together, and the states.

A component with the reading z is taken to give

    z = h(x, t - latency - clock) + geometry·vyaw + scale·z̄ + bias + wander + offset + growth·g + w

with z̄ its recent level. `growth` is a gain for a rate (g = z) and a drift for a pose (g = t).
The filters hold no accelerations, so a rate's `clock` takes the place of `wander`, times -dz/dt.
`clock`, `offset` and `growth` are exactly 0 but in a filter that supposes such a fault.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import Any

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints, Records
from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.budgets import Usual
from jgt_ros.core.isolation.engine.tables import COMPONENT
from jgt_ros.core.models.planar import VX, VY, VYAW, YAW, PlanarModel, X, Y
from jgt_ros.core.network import Network

MOTION = 6
NOTHING = MOTION
"""The index of a state that is always 0, for the terms that a component lacks."""
_MOST_SENSORS = 8


class Term(IntEnum):
    """The terms of a reading's error, in the order of `src/bank.h`."""

    GEOMETRY = 0
    SCALE = 1
    BIAS = 2
    WANDER = 3
    OFFSET = 4
    GROWTH = 5


class Role(Enum):
    """What a part of a sensor measures."""

    POSITION = (X, Y)
    HEADING = (YAW,)
    SPEED = (VX, VY)
    TURN = (VYAW,)

    @property
    def is_rate(self) -> bool:
        """Whether it is a velocity."""
        return self in {Role.SPEED, Role.TURN}


_ROLE_OF = {state: role for role in Role for state in role.value}


@dataclass(frozen=True, eq=False)
class Part:
    """Components of one sensor that fail together, and apart from its others."""

    sensor: int
    role: Role
    components: list[int]
    """Indices into `Anatomy.components`."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Part:
        return self  # parts are told apart by identity, and copies of an estimator share them


@dataclass(eq=False)
class Component:
    """One number of a sensor's readings."""

    sensor: int
    column: int
    state: int
    on_wheels: bool
    """Whether its sensor gives a speed, which a gyro does not."""
    is_reference: bool = False
    """Whether it is the rate against which the others of its state are calibrated."""
    term: list[int] = field(default_factory=lambda: [NOTHING] * len(Term))
    latency: int = NOTHING
    clock: int = NOTHING

    @property
    def role(self) -> Role:
        """What it measures."""
        return _ROLE_OF[self.state]


class Anatomy:
    """The same for every filter of a bank, and for all time."""

    def __init__(self, network: Network) -> None:
        assert isinstance(network.model, PlanarModel)
        self.network = network
        self.velocity_noise: Floats = network.model.noise_std**2 * network.model.period
        """Variance per second, as configured."""
        self.components = [
            Component(sensor, column, state, bool(network.measures[sensor, VX]))
            for sensor in range(len(network))
            for column, state in enumerate(network.layout(sensor).matrix.argmax(axis=1).tolist())
        ]
        self.sensor: Ints = np.array([each.sensor for each in self.components])
        self.state: Ints = np.array([each.state for each in self.components])
        self.noise_of_components: Floats = np.append(np.zeros(VX), self.velocity_noise)[self.state]
        self.first: Ints = self.sensor.searchsorted(np.arange(len(network)))
        members: dict[tuple[int, Role], list[int]] = {}
        for index, each in enumerate(self.components):
            members.setdefault((each.sensor, each.role), []).append(index)
        self.parts = [Part(*key, components) for key, components in members.items()]
        self.same_part = np.zeros((len(self.components),) * 2)
        for part in self.parts:
            self.same_part[np.ix_(part.components, part.components)] = 1.0

        self.has_peers: Bools = np.array(
            [len(self.having(each.role, besides=each.sensor)) > 1 for each in self.components]
        )
        """Whether two others measure the same, so that its error is seen directly."""

        self.usual: dict[int, Usual] = {}
        """The calibration states."""
        self.size = NOTHING + 1
        self._choose_references()
        for part in self.parts:
            self._add_calibration(part)
        for part in self.parts:  # last, so that the kernel can skip those that are 0
            self._add_faults(part)
        for sensor in range(len(network)):
            self._add_clock(sensor)
        self.term: Ints = np.array([each.term for each in self.components])
        self.clock_of_rates: Ints = np.where(self.state >= VX, self.term[:, Term.WANDER], NOTHING)

    def __deepcopy__(self, memo: dict[int, Any]) -> Anatomy:
        return self

    @staticmethod
    def fits(network: Network) -> bool:
        """Return whether a network is a robot with a few sensors, each of some of its states."""
        is_plain = all(e.matrix is None for e in network.entries) and not network.is_nonlinear.any()
        return isinstance(network.model, PlanarModel) and is_plain and len(network) <= _MOST_SENSORS

    def having(self, role: Role, *, besides: int = -1) -> list[Part]:
        """Return the parts of a role, but for one sensor's."""
        return [each for each in self.parts if each.role is role and each.sensor != besides]

    def of_sensor(self, sensor: int) -> list[Part]:
        """Return a sensor's parts."""
        return [each for each in self.parts if each.sensor == sensor]

    def is_checked(self, part: Part, among: list[Part] | None = None) -> bool:
        """Return whether any of some parts, or of all, can contradict a part."""
        present = {
            each.role for each in (self.parts if among is None else among) if each is not part
        }
        if part.role in {Role.POSITION, Role.SPEED}:
            return bool(present & {Role.POSITION, Role.SPEED})
        has_a_track = Role.POSITION in present and (Role.SPEED in present or part.role.is_rate)
        return bool(present & {Role.HEADING, Role.TURN}) or has_a_track

    def table(self) -> Records:
        """Return the components as the filters take them, but for their mounts."""
        rows = [(c.state, c.latency, c.clock, c.term, 0.0, 0.0) for c in self.components]
        return np.array(rows, COMPONENT)

    def mask(self, indices: list[int]) -> Bools:
        """Return a mask of some components."""
        return np.isin(np.arange(len(self.components)), indices)

    def usual_variances(self) -> Floats:
        """Return the prior variance of each calibration state, and 0 for the others."""
        variance = np.zeros(self.size)
        variance[list(self.usual)] = [usual.std**2 for usual in self.usual.values()]
        return variance

    def _choose_references(self) -> None:
        for state in (VX, VY, VYAW):
            if alike := [each for each in self.components if each.state == state]:
                min(alike, key=lambda each: each.on_wheels).is_reference = True

    def _new_state(self, usual: Usual | None = None) -> int:
        if usual:
            self.usual[self.size] = usual
        self.size += 1
        return self.size - 1

    def _add_calibration(self, part: Part) -> None:
        is_timed = part.role is Role.POSITION and self.having(Role.SPEED, besides=part.sensor)
        latency = self._new_state(budgets.LATENCY) if is_timed else NOTHING
        for each in self.components:
            if is_timed and each.sensor == part.sensor and not each.role.is_rate:
                each.latency = latency
        for each in (self.components[index] for index in part.components):
            for term, usual in self._imperfections(each).items():
                each.term[term] = self._new_state(usual)

    def _imperfections(self, component: Component) -> dict[Term, Usual | None]:
        has_fixes, role = bool(self.having(Role.POSITION)), component.role
        if role is Role.SPEED:
            geometry = budgets.OFF_AXIS if component.state == VX else budgets.SIDE_SLIP
            is_seen = has_fixes or self.having(role, besides=component.sensor)
            return {
                Term.SCALE: budgets.WHEEL_SCALE,
                **({Term.GEOMETRY: geometry} if is_seen else {}),
            }
        if role is Role.TURN and component.on_wheels:
            return {Term.SCALE: budgets.TURN_SCALE, Term.BIAS: budgets.TURN_BIAS}
        if role is Role.TURN:
            # With only rates to go by, scales that all tend to 0 would fit best.
            if has_fixes or self.having(Role.HEADING) or not component.is_reference:
                return {Term.SCALE: budgets.GYRO_SCALE, Term.BIAS: budgets.GYRO_BIAS}
            return {Term.BIAS: budgets.GYRO_BIAS}
        if role is Role.HEADING and has_fixes:  # else it defines the world's axes
            return {Term.WANDER: None, Term.BIAS: budgets.COMPASS_OFFSET}
        return {Term.WANDER: None}

    def _add_faults(self, part: Part) -> None:
        for each in (self.components[index] for index in part.components):
            each.term[Term.OFFSET] = self._new_state()
            each.term[Term.GROWTH] = self._new_state()

    def _add_clock(self, sensor: int) -> None:
        own = [each for each in self.components if each.sensor == sensor]
        if any(each.role is Role.POSITION for each in own):
            own = [each for each in own if each.latency != NOTHING]
        elif not any(map(self.is_checked, self.of_sensor(sensor))):
            return
        clock = self._new_state() if own else NOTHING
        for each in own:
            each.clock = clock
            if each.role.is_rate:
                each.term[Term.WANDER] = clock
