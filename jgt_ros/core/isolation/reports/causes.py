"""The known mistakes that a fault may be, each with the setting that mends it."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.findings import Cause
from jgt_ros.core.isolation.anatomy import Anatomy, Component, Role, Term
from jgt_ros.core.isolation.bank import SURE
from jgt_ros.core.isolation.budgets import LATE
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.models.planar import wrap

REPEATED_FIX = Cause(
    "its driver repeats the last fix with new stamps",
    "have it publish new fixes only, or set skip_repeats: true for it",
)
_DEGREES = math.degrees(1)
_GAINS = {
    Role.TURN: {
        -1.0: "its sign is flipped, as by an upside-down mount",
        _DEGREES: "it reports degrees for radians",
        -_DEGREES: "it reports degrees for radians, with the sign flipped",
        1 / _DEGREES: "radians were converted once more, as if they were degrees",
    },
    Role.SPEED: {
        -1.0: "its sign is flipped",
        2.0: "it reads double, as with a wheel's diameter for its radius",
        0.5: "it reads half, as with a wheel's radius for its diameter",
        3.6: "it reports km/h for m/s",
        2.237: "it reports mph for m/s",
        0.447: "its m/s were converted once more, as if they were mph",
    },
}
_ALIKE = 0.12  # the share by which a gain must differ from 1, and be known to
_SAME_GAIN = 0.05  # the share by which it may miss a familiar one, as by an ordinary scale error
_SAME_ANGLE = 0.15  # rad
_MOST_DECLINATION = math.radians(30)


def cause_of(
    anatomy: Anatomy, index: int, shape: Shape, state: Floats, covariance: Floats
) -> Cause | None:
    """Return the mistake that a filter's account of a component amounts to, if it is one."""
    component = anatomy.components[index]
    role = component.role
    if shape is Shape.STUCK and role is Role.POSITION:
        return REPEATED_FIX
    if shape is Shape.IN_THE_WORLD:
        text = "its twist is along the world's axes, and not the body's"
        return Cause(text, "set world_velocity: true for it, and drop vy unless it is an Odometry")
    if shape is Shape.CLOCK:
        return _clock(component, state, covariance)
    if role.is_rate and shape in {Shape.GAIN, Shape.OUTGROWN}:
        return _gain(anatomy, component, state, covariance)
    if role is Role.HEADING and shape in {Shape.OFFSET, Shape.OUTGROWN, Shape.MIRRORED}:
        angle = wrap(float(state[component.term[Term.BIAS]] + state[component.term[Term.OFFSET]]))
        return _heading(anatomy, component, angle, is_mirrored=shape is Shape.MIRRORED)
    return None


def _clock(component: Component, state: Floats, covariance: Floats) -> Cause | None:
    late = float(state[component.latency] + state[component.clock])
    if abs(late) - SURE * math.sqrt(abs(covariance[component.clock, component.clock])) < LATE:
        return None
    return wrong_clock(late)


def wrong_clock(late: float) -> Cause:
    """Return the cause of stamps that are so many seconds late."""
    return Cause(
        f"its clock is off: its stamps are {abs(late):.2g} s {'late' if late > 0 else 'early'}",
        f"synchronise it, set use_receive_time: true, or add {late:.2g} to latency",
    )


def _gain(
    anatomy: Anatomy, component: Component, state: Floats, covariance: Floats
) -> Cause | None:
    """Return the gain of a component, with a remedy for all of its sensor's that have one."""
    rates = [each for each in anatomy.components if each.sensor == component.sensor]
    found = {each: _gain_of(each, state, covariance) for each in rates if each.role.is_rate}
    gains = {each.column: gain for each, gain in found.items() if gain}
    if not (gain := found[component]):
        return None
    text = f"it reads {gain:.3g} times the truth"
    if component.role is Role.TURN and component.on_wheels and gain > 1 and len(gains) == 1:
        text = f"it overstates turns {gain:.3g} times, as wheels do that skid"
    text = _GAINS[component.role].get(gain, text)
    return Cause(text, f"mend its driver, or set {_line(anatomy, component, gains)} for it")


def _gain_of(component: Component, state: Floats, covariance: Floats) -> float | None:
    """Return a gain that is well known and clearly not 1, as a familiar one if it is near one."""
    terms = [component.term[Term.SCALE], component.term[Term.GROWTH]]
    truth = 1 - float(state[terms].sum())  # per unit that it reads
    doubt = math.sqrt(abs(covariance[terms][:, terms].sum()))
    if not doubt < _ALIKE * abs(truth) or abs(1 - truth) < _ALIKE:
        return None
    nearest = min(_GAINS[component.role], key=lambda known: abs(known * truth - 1))
    is_alike = abs(nearest * truth - 1) < _SAME_GAIN + doubt / abs(truth)
    return nearest if is_alike else 1 / truth


def _heading(anatomy: Anatomy, component: Component, angle: float, *, is_mirrored: bool) -> Cause:
    quarters = round(angle / (math.pi / 2)) * math.pi / 2
    is_square = abs(angle - quarters) < _SAME_ANGLE and (is_mirrored or bool(quarters))
    angle = quarters if is_square else angle
    text = f"its zero is {-math.degrees(angle):+.0f}° from the world's x axis"
    if is_mirrored:
        is_bearing = abs(angle - math.pi / 2) < _MOST_DECLINATION
        text = "it gives a bearing, clockwise from north," if is_bearing else "it turns clockwise"
        text += " in place of a yaw" * is_bearing
    elif abs(angle) < _MOST_DECLINATION:
        text += ", as by magnetic declination or iron nearby"
    line = _line(anatomy, component, {component.column: -1.0} if is_mirrored else {}, angle)
    return Cause(text, f"if it always is so, set {line} for it")


def _line(
    anatomy: Anatomy, component: Component, gains: dict[int, float], bias: float = 0.0
) -> str:
    """Return config keys, composed with the ones in force."""
    layout, column = anatomy.network.layout(component.sensor), component.column
    scales, biases = layout.scale.tolist(), layout.bias.tolist()
    biases[column] += scales[column] * bias
    scales = [scale * gains.get(each, 1.0) for each, scale in enumerate(scales)]

    def key(name: str, values: list[float]) -> str:
        numbers = ", ".join(repr(float(f"{value:.4g}")) for value in values)
        return f"{name}: {numbers if len(values) == 1 else f'[{numbers}]'}"

    keys = [key("scale", scales)] * bool(gains) + [key("bias", biases)] * bool(bias)
    if layout.covariance is not None and any(abs(gain) != 1 for gain in gains.values()):
        stds = enumerate(np.sqrt(layout.covariance.diagonal()).tolist())  # in the sensor's units
        keys.append(key("std", [std * abs(gains.get(each, 1.0)) for each, std in stds]))
    return " and ".join(keys)
