"""What is done in every cycle, by the kernels where they are built."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Floats, Ints, Records
from jgt_ros.core.inertial.engine import output, stepping, strapdown
from jgt_ros.core.inertial.engine.filter import SHOWN, Filter, Stretch
from jgt_ros.core.inertial.engine.tables import MET, MOTION
from jgt_ros.core.readings import Readings

_NONE_MET = np.empty(0, MET)
_NOT_SHOWN = np.empty((0, 15)), np.empty((0, 15, 15))


def integrate(
    imus: Records, readings: Readings, steps: Records, starts: Ints, bounds: Ints
) -> Records:
    """Return what each IMU felt in each step, and bring the IMUs' records up to date.

    `starts` and `bounds` have where each cycle begins, among the readings and among the steps.
    """
    motions = np.empty((len(steps), len(imus)), MOTION)
    if compiled.kernels:
        columns = readings.sensor, readings.stamp, readings.value
        compiled.kernels.integrate_imus(imus, *columns, steps, motions, starts, bounds)
        return motions
    for rows, own in zip(_slices(starts), _slices(bounds), strict=True):
        part = readings[rows]
        strapdown.integrate(imus, part.sensor, part.stamp, part.value, steps[own], motions[own])
    return motions


def advance(one: Filter, stretch: Stretch) -> Records:
    """Run a filter through a stretch. Returns how it met each aid."""
    met = np.empty(len(stretch.aids), MET) if len(stretch.aids) else _NONE_MET
    if compiled.kernels:
        design = one.design
        compiled.kernels.navigate(
            design.tuning, design.parts, design.slowness, one.data, *stretch, met
        )
    else:
        stepping.navigate(one, stretch, met)
    return met


def trace(
    one: Filter,
    stretch: Stretch,
    bounds: Ints,
    trail: Floats,
    shown: tuple[Floats, Floats] = _NOT_SHOWN,
) -> Records:
    """Run a filter through cycles. Returns how it met each aid.

    After each cycle, `trail` takes its `shown_x`, `shown_y` and `reach` and its first IMU's
    position, and `shown` takes what `show` gives.
    """
    met = np.empty(len(stretch.aids), MET) if len(stretch.aids) else _NONE_MET
    if compiled.kernels:
        tables = one.design.tuning, one.design.parts, one.design.slowness
        compiled.kernels.trace_navigator(*tables, one.data, *stretch, met, bounds, trail, *shown)
        return met
    for cycle, count in enumerate(np.diff(bounds).tolist()):
        first = len(met) - len(stretch.aids)
        own, stretch = stretch.cut(count)
        stepping.navigate(one, own, met[first : first + len(own.aids)])
        trail[cycle] = *one.data[SHOWN : SHOWN + 3], *one.state[:3]
        if len(shown[0]):
            shown[0][cycle], shown[1][cycle] = output.show(one)
    return met


def show(one: Filter) -> tuple[Floats, Floats]:
    """Return the states of `InertialModel`, and their covariance."""
    if not compiled.kernels:
        return output.show(one)
    design, state, covariance = one.design, np.empty(15), np.empty((15, 15))
    compiled.kernels.show_navigator(
        design.tuning, design.parts, design.slowness, design.imus, one.data, state, covariance
    )
    return state, covariance


def _slices(starts: Ints) -> Iterator[slice]:
    return map(slice, starts[:-1], starts[1:])
