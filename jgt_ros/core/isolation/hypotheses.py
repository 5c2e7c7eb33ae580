"""The changes that a filter may suppose, and what each costs.

Costs are in nats, like a log likelihood: a change has to remove that much misfit to be believed.
Ordinary events are cheap and blame nobody. Faults are dear, the more so the rarer they are.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum, auto
from typing import NamedTuple

import numpy as np

from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.anatomy import NOTHING, Anatomy, Part, Role, Term
from jgt_ros.core.isolation.engine.tables import Form
from jgt_ros.core.models.planar import VX, VY, VYAW, YAW, X, Y


class Shape(IntEnum):
    """What a filter takes to be the matter with a component."""

    SOUND = 0
    WANDERING = 1
    """A position wanders more than it states, as most receivers do under trees."""
    OUTGROWN = 2
    """Its calibration has left the usual."""
    STUCK = 3
    OFFSET = 4
    DRIFT = 5
    GAIN = 6
    CLOCK = 7
    MIRRORED = 8
    IN_THE_WORLD = 9
    WILD = 10
    DERIVED = 11
    """A heading is the sum of its own gyro's faulty readings."""
    ERRATIC = 12
    """A position is far worse than it states, yet of some use, as among tall buildings."""


class Traits(NamedTuple):
    """How a shape is read and charged."""

    form: Form
    rent: float
    """Per second while its error shows. It is what a shape's freedom costs."""
    idle_rent: float
    """Per second while it does not, so that a fault which has ended is dropped."""
    tolerance: float = 1.0
    """Times the usual limit from which its error is a fault."""


TRAITS = {
    Shape.SOUND: Traits(Form.AS_STATED, 0.0, 0.0),
    Shape.WANDERING: Traits(Form.AS_STATED, 0.7, 0.7, tolerance=2.5),
    Shape.OUTGROWN: Traits(Form.AS_STATED, 0.0, 0.5),
    Shape.STUCK: Traits(Form.IGNORED, 0.0, 0.1),
    Shape.OFFSET: Traits(Form.AS_STATED, 0.1, 0.5),
    Shape.DRIFT: Traits(Form.AS_STATED, 0.1, 0.5),
    Shape.GAIN: Traits(Form.AS_STATED, 0.0, 0.3),
    Shape.CLOCK: Traits(Form.AS_STATED, 0.1, 0.3),
    Shape.MIRRORED: Traits(Form.MIRRORED, 0.0, 0.3),
    Shape.IN_THE_WORLD: Traits(Form.IN_THE_WORLD, 0.0, 0.3),
    Shape.WILD: Traits(Form.IGNORED, 1.0, 1.0),
    Shape.DERIVED: Traits(Form.IGNORED, 0.1, 0.5),
    Shape.ERRATIC: Traits(Form.AS_STATED, 1.0, 1.0),
}
IS_FREE = np.isin(np.arange(len(Shape)), [Shape.WANDERING, Shape.STUCK, Shape.WILD, Shape.ERRATIC])
"""By shape: whether it holds no figure, so that supposing it again would change nothing."""

MARGIN = 10.0
"""A filter that costs less than this more than the best one is plausible."""
ORDINARY, UNUSUAL, SELDOM = 3.0, 6.0, 12.0
COMMON_FAULT, FAULT, RARE_FAULT = 16.0, 18.0, 21.0
JOLT = 7.0
"""What it tells against a speed that it has changed faster than ever. Two are less than a fault."""
SLIPS = Shape.STUCK, Shape.OFFSET, Shape.GAIN
"""The shapes that begin and end with a jolt."""

WIDER = 4.0
"""Times its std by which a wandering position does so."""
_MULTIPATH_SECONDS = 20.0
_FAR_WIDER, _ERRATIC_SECONDS = 12.0, 10.0  # the same for an erratic one, and its memory
WIDTHS = {Shape.WANDERING: WIDER, Shape.ERRATIC: _FAR_WIDER}
_ANYWHERE = 1e3  # m
_OFFSET_WALK = {Role.POSITION: 0.1, Role.HEADING: 0.1, Role.SPEED: 0.03, Role.TURN: 0.01}
"""In a second: a share of its std for a pose, and m/s or rad/s."""
_DRIFT_WALK = {Role.POSITION: 0.02, Role.HEADING: 0.002}
_OFFSET = {Role.POSITION: _ANYWHERE, Role.HEADING: 2.0, Role.SPEED: 3.0, Role.TURN: 1.0}
_GROWTH = {Role.POSITION: 2.0, Role.HEADING: 0.2, Role.SPEED: 1.5, Role.TURN: 1.5}
_MOTION = {VX: 10.0, VY: 2.0, VYAW: 2.0}
"""The stds of velocities that are unknown."""
_WIDENED = {budgets.GYRO_SCALE: 0.0, budgets.COMPASS_OFFSET: 0.5, budgets.LATENCY: 2.5}
"""Of their usual stds, by which these may change of a sudden. For the others it is 1.5."""
_CLOCK = 1.5  # s
_QUARTER = math.pi / 2


class Event(Enum):
    """What a move stands for, where that decides when it is offered and at what cost."""

    OTHER = auto()
    REPEAT = auto()
    HEALING = auto()
    REZEROING = auto()
    """A gyro has recovered, and the heading that was derived from it is taken as it now is."""
    MULTIPATH = auto()
    """A position that wanders takes a step, which may as well be towards the truth."""
    RELOCATION = auto()
    TURN = auto()
    MISLED = auto()
    """The heading is far off, since the compass has been so all along."""
    WATCH = auto()
    """Does without a sensor for a fixed time, whatever that costs, to bound the error."""


@dataclass(eq=False)
class Move:
    """One change to the best filter."""

    event: Event
    cost: float
    shapes: dict[int, Shape] = field(default_factory=dict)
    """By component."""
    doubts: dict[int, float] = field(default_factory=dict)
    """By state: the least std that it gets; or, if negative, so many of its sensor's are added."""
    turn: float = 0.0
    """Added to the heading."""
    forgets: list[int] = field(default_factory=list)
    """States that are set to 0, besides those of the faults that it replaces."""
    is_gradual: bool = False
    """Whether it has been under way for a while, and takes seconds more to show."""


def moves(anatomy: Anatomy) -> list[Move]:
    """Return all that can happen to a robot."""
    found = [*_ordinary(anatomy), *_wrong_heading(anatomy), *_wrong_first_heading(anatomy)]
    found += _wrong_clocks(anatomy)
    for sensor in range(len(anatomy.network)):
        parts = anatomy.of_sensor(sensor)
        checked = [part for part in parts if anatomy.is_checked(part)]
        for part in checked:
            found += _faults(anatomy, part)
        for part in parts:
            if part.role is Role.POSITION and part not in checked:
                poses = [each for each in parts if not each.role.is_rate]
                found.append(Move(Event.REPEAT, SELDOM, _all(poses, Shape.STUCK)))
        if len(checked) > 1:
            found += _whole_faults(anatomy, checked)
        for some in [[part] for part in parts] + [parts] * (len(parts) > 1):
            own = anatomy.term[list(_all(some, Shape.SOUND))].ravel().tolist()
            doubts = {state: anatomy.usual[state].std for state in own if state in anatomy.usual}
            found.append(Move(Event.HEALING, ORDINARY, _all(some, Shape.SOUND), doubts))
        found += _watches(checked)
    slow = [each for each in found if each.event in {Event.OTHER, Event.TURN, Event.MISLED}]
    return found + [
        _gradual(anatomy, each) for each in slow if each.shapes or VX not in each.doubts
    ]


def _watches(parts: list[Part]) -> Iterator[Move]:
    """Yield a pair for each part of a sensor. A localiser's heading goes with its position."""
    poses = [part for part in parts if not part.role.is_rate]
    poses.sort(key=lambda part: part.role.value)
    for some in [[part] for part in parts if part.role.is_rate] + [poses] * bool(poses):
        yield from [Move(Event.WATCH, RARE_FAULT, _all(some, Shape.WILD), _misled(some))] * 2


def _gradual(anatomy: Anatomy, move: Move) -> Move:
    """Return a move for an error that has been growing, so that a drift has an offset by now."""
    drifting = [index for index, shape in move.shapes.items() if shape is Shape.DRIFT]
    grown = {
        anatomy.term.item(i, Term.OFFSET): _OFFSET[anatomy.components[i].role] for i in drifting
    }
    for shape, stds in WIDTHS.items():
        if shape in move.shapes.values():  # so the pose that it gave was no better
            grown = {X: -stds / 2, Y: -stds / 2}
            if not anatomy.having(Role.HEADING):  # or a compass's jump would pass for that
                grown[YAW] = stds / 40
    return replace(move, doubts=move.doubts | grown, is_gradual=True)


def _all(parts: list[Part], shape: Shape) -> dict[int, Shape]:
    return {component: shape for part in parts for component in part.components}


def _terms(anatomy: Anatomy, part: Part, term: Term, std: float) -> dict[int, float]:
    return dict.fromkeys(anatomy.term[part.components, term].tolist(), std)


def _misled(parts: list[Part]) -> dict[int, float]:
    """Return doubts about the velocities that some parts have told the filter."""
    told = {state for part in parts for state in part.role.value}
    return {state: std for state, std in _MOTION.items() if state in told and state != VY}


def _ordinary(anatomy: Anatomy) -> Iterator[Move]:
    yield Move(Event.OTHER, ORDINARY, doubts={VX: 1.0, VY: 0.5, VYAW: 1.5})
    yield Move(Event.OTHER, FAULT, doubts=_MOTION)  # faster than tyres allow
    wider = {state: _WIDENED.get(each, 1.5) * each.std for state, each in anatomy.usual.items()}
    yield Move(Event.OTHER, UNUSUAL, doubts=wider)
    levers = set(anatomy.term[:, Term.GEOMETRY].tolist()) - {NOTHING}
    # Three positions that agree would all have to lack the same lever arm.
    if levers and not anatomy.has_peers[anatomy.state == X].any():
        yield Move(Event.OTHER, UNUSUAL, doubts=dict.fromkeys(levers, budgets.LEVER_ARM))
    for part in anatomy.having(Role.POSITION):
        if anatomy.is_checked(part):
            doubts = _terms(anatomy, part, Term.OFFSET, -WIDER / 2)
            yield Move(Event.OTHER, UNUSUAL, _all([part], Shape.WANDERING), doubts)
            either = _terms(anatomy, part, Term.OFFSET, -WIDER) | {X: -WIDER, Y: -WIDER}
            yield Move(Event.MULTIPATH, UNUSUAL, doubts=either)
    poses = anatomy.having(Role.POSITION)
    poses += [p for p in anatomy.having(Role.HEADING) if p.sensor in {q.sensor for q in poses}]
    if poses:
        doubts = {X: _ANYWHERE, Y: _ANYWHERE}
        if len(poses) > len(anatomy.having(Role.POSITION)):
            doubts[YAW] = math.pi
        yield Move(Event.RELOCATION, UNUSUAL, _all(poses, Shape.SOUND), doubts)
    elif headings := anatomy.having(Role.HEADING):
        yield Move(Event.RELOCATION, UNUSUAL, _all(headings, Shape.SOUND), {YAW: math.pi})


def _wrong_heading(anatomy: Anatomy) -> Iterator[Move]:
    """Yield a move for each quarter turn, since no linearised filter finds a heading far off."""
    if not (places := anatomy.having(Role.POSITION)):
        return
    learnt = [each.term[Term.SCALE] for each in anatomy.components if each.role is Role.SPEED]
    learnt += [each.latency for each in anatomy.components if each.latency != NOTHING]
    doubts = {state: usual.std for state, usual in anatomy.usual.items()}
    doubts |= {X: _ANYWHERE, Y: _ANYWHERE, YAW: _QUARTER / 2}
    turns, sound = (0.0, _QUARTER, -_QUARTER, math.pi), _all(places, Shape.SOUND)
    for turn in turns:
        yield Move(Event.TURN, UNUSUAL, sound, doubts, turn, learnt)
    headings = anatomy.having(Role.HEADING)
    if len(headings) == 1 and anatomy.is_checked(part := headings[0]):
        doubts = doubts | _terms(anatomy, part, Term.OFFSET, math.pi)
        for shape, cost in ((Shape.OFFSET, COMMON_FAULT), (Shape.MIRRORED, FAULT)):
            shapes = sound | _all([part], shape)
            yield from (Move(Event.MISLED, cost, shapes, doubts, turn, learnt) for turn in turns)


def _wrong_first_heading(anatomy: Anatomy) -> Iterator[Move]:
    """Of several headings, the one that came first has set the estimate's, and may be wrong."""
    if len(headings := anatomy.having(Role.HEADING)) > 1:
        for part in headings:
            others = [each for each in headings if each is not part]
            doubts = {YAW: math.pi} | _terms(anatomy, part, Term.OFFSET, math.pi)
            shapes = _all(others, Shape.SOUND) | _all([part], Shape.OFFSET)
            yield Move(Event.MISLED, COMMON_FAULT, shapes, doubts)


def _faults(anatomy: Anatomy, part: Part) -> Iterator[Move]:
    role, first = part.role, anatomy.components[part.components[0]]

    def fault(cost: float, shape: Shape, doubts: dict[int, float] | None = None) -> Move:
        return Move(Event.OTHER, cost, _all([part], shape), doubts or {})

    # Wheels slip and compasses swing far more often than gyros and receivers go wrong.
    cost = COMMON_FAULT if role is Role.HEADING or (role.is_rate and first.on_wheels) else FAULT
    offset = _terms(anatomy, part, Term.OFFSET, _OFFSET[role])
    growth = _terms(anatomy, part, Term.GROWTH, _GROWTH[role])
    yield Move(Event.REPEAT, SELDOM, _all([part], Shape.STUCK), _misled([part]))
    yield fault(RARE_FAULT if role is Role.POSITION else cost + 1, Shape.WILD, _misled([part]))
    if role is Role.SPEED:
        for component, state in zip(part.components, offset, strict=True):
            own = cost if anatomy.state[component] == VX else RARE_FAULT
            yield Move(Event.OTHER, own, {component: Shape.OFFSET}, {state: _OFFSET[role]})
        if len(part.components) > 1:
            yield fault(RARE_FAULT, Shape.IN_THE_WORLD)
    else:
        yield fault(COMMON_FAULT if role is Role.POSITION else cost, Shape.OFFSET, offset)
    if role.is_rate:
        yield fault(cost, Shape.GAIN, growth)
    else:
        yield fault(RARE_FAULT if role is Role.POSITION else FAULT, Shape.DRIFT, growth)
    if role is Role.POSITION:
        yield fault(FAULT, Shape.ERRATIC, _terms(anatomy, part, Term.OFFSET, -_FAR_WIDER))


def _wrong_clocks(anatomy: Anatomy) -> Iterator[Move]:
    for clock in sorted({each.clock for each in anatomy.components} - {NOTHING}):
        timed = [c for c, each in enumerate(anatomy.components) if each.clock == clock]
        yield Move(Event.OTHER, FAULT, dict.fromkeys(timed, Shape.CLOCK), {clock: _CLOCK})


def _whole_faults(anatomy: Anatomy, parts: list[Part]) -> Iterator[Move]:
    yield Move(Event.REPEAT, SELDOM, _all(parts, Shape.STUCK), _misled(parts))
    yield Move(Event.OTHER, RARE_FAULT, _all(parts, Shape.WILD), _misled(parts))
    roles = {part.role for part in parts}
    if roles == {Role.SPEED, Role.TURN}:  # a wrong wheel radius, or swapped encoder wires
        doubts = [_terms(anatomy, part, Term.GROWTH, _GROWTH[part.role]) for part in parts]
        yield Move(Event.OTHER, FAULT, _all(parts, Shape.GAIN), doubts[0] | doubts[1])
    if roles == {Role.HEADING, Role.TURN}:
        gyro, heading = sorted(parts, key=lambda part: part.role is Role.HEADING)
        derived = _all([heading], Shape.DERIVED)
        for shape, term, std in (
            (Shape.OFFSET, Term.OFFSET, _OFFSET),
            (Shape.GAIN, Term.GROWTH, _GROWTH),
        ):
            doubts = [_terms(anatomy, gyro, term, std[Role.TURN])]
            yield Move(Event.OTHER, FAULT, _all([gyro], shape) | derived, doubts[0])
        if not anatomy.having(Role.POSITION):  # so it defines the world's axes, and may move them
            yield Move(Event.REZEROING, ORDINARY, _all(parts, Shape.SOUND), {YAW: math.pi})
    if roles == {Role.POSITION, Role.HEADING}:
        doubts = [_terms(anatomy, part, Term.OFFSET, _OFFSET[part.role]) for part in parts]
        yield Move(Event.OTHER, FAULT, _all(parts, Shape.OFFSET), doubts[0] | doubts[1])


def ageing(anatomy: Anatomy) -> tuple[np.ndarray, np.ndarray]:
    """Return each state's rate of decay and its variance per second, as (shapes, states).

    Those of a pose's wander and offset are in units of its slow and of its whole variance.
    """
    decay, noise = np.zeros((2, len(Shape), anatomy.size))
    for state, usual in anatomy.usual.items():
        noise[:, state] = usual.walk**2
    forgetting = 1 / budgets.WANDER_SECONDS
    for each in anatomy.components:
        wander, offset, growth = each.term[Term.WANDER :]
        noise[Shape.OFFSET, offset] = _OFFSET_WALK[each.role] ** 2
        if not each.role.is_rate:
            decay[:, wander], noise[:, wander] = forgetting, 2 * forgetting
            decay[Shape.WANDERING, offset] = 1 / _MULTIPATH_SECONDS
            noise[Shape.WANDERING, offset] = 2 * WIDER**2 / _MULTIPATH_SECONDS
            decay[Shape.ERRATIC, offset] = 1 / _ERRATIC_SECONDS
            noise[Shape.ERRATIC, offset] = 2 * _FAR_WIDER**2 / _ERRATIC_SECONDS
            noise[Shape.DRIFT, growth] = _DRIFT_WALK[each.role] ** 2
    return decay, noise
