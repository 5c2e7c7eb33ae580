"""Descriptions of sensors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import SetupError, within
from jgt_ros.core.matrices import as_covariance, as_matrix
from jgt_ros.core.models import MEASUREMENTS, InertialModel, Model
from jgt_ros.core.models.inertial import DERIVED, IMU, USUAL_STD
from jgt_ros.core.models.measurement import AXES
from jgt_ros.wording import nearest

__all__ = ["AXES", "RANGE", "Layout", "Sensor"]

RANGE = "range"


@dataclass(frozen=True)
class Sensor:
    """One sensor, z = Hx + w with w ~ N(0, R). With `count`, like ones named NAME0 and up."""

    name: str
    measures: Sequence[str] = ()
    """State names, or `range`. With `matrix`, the names of its rows."""
    std: ArrayLike | None = None
    covariance: ArrayLike | None = None
    """R, in place of `std`. With neither, each reading must bring its own."""
    matrix: ArrayLike | None = None
    """H, in place of state names."""
    anchor: ArrayLike | None = None
    """For `range`: the far end, or one for each sensor. Axes that the model lacks are 0."""
    offset: ArrayLike | None = None
    """x, y, z of the sensor in the body frame."""
    count: int | None = None
    unit: str = ""
    timeout: float | None = None
    jitter: ArrayLike | None = None
    """The part of the noise that is new in each reading. The rest is slow. Default: learnt."""
    relative_std: float = 0.0
    """Adds this share of the measured value to each `std`, in quadrature."""
    bias: ArrayLike | None = None
    """A known error: it reads `scale` times the truth, plus `bias`."""
    scale: ArrayLike | None = None
    world_velocity: bool = False
    """For the inertial model: its `vx`, `vy` and `vz` are along the world's axes."""

    @property
    def names(self) -> list[str]:
        """The name of each sensor described."""
        if self.count is None:
            return [self.name]
        return [f"{self.name}{i}" for i in range(self.count)]

    @property
    def is_range(self) -> bool:
        """Whether it measures the distance to an anchor."""
        return self.matrix is None and self.anchor is not None and RANGE in self.measures


@dataclass(frozen=True)
class Layout:
    """A sensor description, checked against a model."""

    components: tuple[str, ...]
    units: tuple[str, ...]
    matrix: Floats
    """H; zero for a `measurement`."""
    covariance: Floats | None
    anchors: Floats | None
    """(1 or count, 3)."""
    offset: Floats
    jitter: Floats
    """For each component, as are `bias` and `scale`. NaN where it is to be learnt."""
    bias: Floats
    scale: Floats
    measurement: str = ""
    """Its key in `MEASUREMENTS`, if it is not linear."""

    @classmethod
    def of(cls, sensor: Sensor, model: Model) -> Layout:
        """Resolve names and sizes, or say what does not fit."""
        with within(f"sensors.{sensor.name}"):
            return cls._resolve(sensor, model)

    @classmethod
    def _resolve(cls, sensor: Sensor, model: Model) -> Layout:
        components, anchors, kind = tuple(sensor.measures), None, ""
        is_inertial = isinstance(model, InertialModel)
        if sensor.matrix is not None:
            if is_inertial:
                raise SetupError("the inertial model takes no H; name what it measures")
            matrix = as_matrix("H", sensor.matrix, columns=len(model.states))
            components = _row_names(components, len(matrix))
            units = [""] * len(matrix)
        elif kind := _measurement(sensor, model):
            matrix, units = np.zeros((1, len(model.states))), [MEASUREMENTS[kind].unit]
            if sensor.anchor is not None:
                anchors = _points("anchor", sensor.anchor, sensor.count or 1)
        else:
            matrix, units = _rows(components, model)
        size = len(matrix)
        noise = _noise(sensor, size)
        if not (scale := _each("scale", sensor.scale, size, 1.0)).all():
            raise SetupError("scale must not be 0")
        return cls(
            components,
            tuple(sensor.unit or unit for unit in units),
            matrix,
            _usual_noise(components) if is_inertial and noise is None else noise,
            anchors,
            _points("offset", [0.0] if sensor.offset is None else sensor.offset, 1)[0],
            _each("jitter", sensor.jitter, size, np.nan),
            _each("bias", sensor.bias, size, 0.0),
            scale,
            kind,
        )


def _row_names(given: tuple[str, ...], rows: int) -> tuple[str, ...]:
    if not given:
        return ("value",) if rows == 1 else tuple(f"value{row}" for row in range(rows))
    if len(given) != rows:
        raise SetupError(f"H has {rows} rows, but measures names {len(given)}")
    return given


def _rows(components: tuple[str, ...], model: Model) -> tuple[Floats, list[str]]:
    """Return H and the units of some components."""
    derived = DERIVED if isinstance(model, InertialModel) else {}
    _check_names(components, model, [*model.states, *derived])
    matrix, units = np.zeros((len(components), len(model.states))), []
    for row, name in zip(matrix, components, strict=True):
        unit, state, slope = derived.get(name) or (model.units[model.states.index(name)], name, 1.0)
        row[model.states.index(state)] = slope
        units.append(unit)
    return matrix, units


def _usual_noise(components: tuple[str, ...]) -> Floats | None:
    """Return a noise for an IMU, a barometer or a magnetometer that has none configured."""
    names = set(components)
    if names <= USUAL_STD.keys() and (names >= set(IMU) or names & DERIVED.keys()):
        return np.diag([USUAL_STD[name] ** 2 for name in components])
    return None


def _check_names(components: tuple[str, ...], model: Model, known: list[str]) -> None:
    choices = [*known, *MEASUREMENTS]
    if not components:
        raise SetupError(f"say what it measures: some of {', '.join(choices)}, or give H")
    if len(set(components)) < len(components):
        raise SetupError(f"measures names a component twice: {', '.join(components)}")
    for name in components:
        if name not in known:
            near = nearest(name, choices)
            hint = f"did you mean {near!r}? " if near else ""
            if other := _model_with(name, model):
                hint = f"set model: {other} to fuse it, or leave it out; "
            raise SetupError(f"measures has {name!r}; {hint}the model offers {', '.join(choices)}")


def _model_with(state: str, model: Model) -> str:
    """Return the settings of a stock model that has this state, if there is one."""
    if state in {"yaw", "vyaw"}:
        return "{type: planar}"
    if state in {"roll", "pitch", "vroll", "vpitch", *DERIVED}:
        return "{type: inertial}"
    kind = {"": "constant_velocity", "v": "constant_velocity", "a": "constant_acceleration"}
    order, axis = state[:-1], state[-1:]
    if order not in kind or axis not in AXES:
        return ""
    if order != "a" and f"a{model.states[0]}" in model.states:
        order = "a"
    axes = ", ".join(each for each in AXES if each == axis or each in model.states)
    return f"{{type: {kind[order]}, axes: [{axes}]}}"


def _measurement(sensor: Sensor, model: Model) -> str:
    """Return the kind of a sensor that is not linear, or say what it lacks."""
    has_anchor = sensor.anchor is not None
    named = [e for e in sensor.measures if e in MEASUREMENTS and e not in model.states]
    if not (named or has_anchor):
        return ""
    name = named[0] if named else RANGE
    kind = MEASUREMENTS[name]
    if tuple(sensor.measures) != (name,) or has_anchor != kind.needs_anchor:
        if kind.needs_anchor:
            raise SetupError(f"a {name} sensor needs both measures: [{name}] and anchor: [x, y, z]")
        raise SetupError(f"a {name} sensor has measures: [{name}] alone, and no anchor")
    if not set(kind.of) & set(model.states):
        states = " or ".join(filter(None, [", ".join(kind.of[:-1]), kind.of[-1]]))
        raise SetupError(f"a {name} needs a model with a state named {states}")
    if name != RANGE and isinstance(model, InertialModel):
        raise SetupError(f"the inertial model takes no {name}; choose another model.type")
    return name


def _points(name: str, values: ArrayLike, count: int) -> Floats:
    """Read one point of up to three coordinates, or `count` points of three."""
    flat = as_matrix(name, values, rows=1)
    if flat.size <= len(AXES):
        return np.pad(flat, ((0, 0), (0, len(AXES) - flat.size)))
    return as_matrix(name, flat, rows=count, columns=len(AXES))


def _each(name: str, values: ArrayLike | None, size: int, default: float) -> Floats:
    """Read one number for all components, or one for each."""
    if values is None:
        return np.full(size, default)
    given = as_matrix(name, values, rows=1)[0]
    if len(given) not in {1, size}:
        raise SetupError(
            f"{name} must be one number or {size}, one per component, not {len(given)}"
        )
    return np.broadcast_to(given, size).copy()


def _noise(sensor: Sensor, size: int) -> Floats | None:
    if sensor.covariance is not None:
        if sensor.std is not None:
            raise SetupError("give std or R, not both")
        return as_covariance("R", sensor.covariance, size, definite=True)
    if sensor.std is None:
        return None
    std = _each("std", sensor.std, size, np.nan)
    if std.min() < 1e-50 or std.max() > 1e50:
        raise SetupError("std must be positive, and between 1e-50 and 1e50")
    return np.diag(std**2)
