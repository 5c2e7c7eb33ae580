"""The three things that are done in every cycle, by the kernels where they are built."""

from __future__ import annotations

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Floats, Records
from jgt_ros.core.inertial.engine import output, stepping, strapdown
from jgt_ros.core.inertial.engine.filter import Filter, Stretch
from jgt_ros.core.inertial.engine.tables import MET, MOTION
from jgt_ros.core.readings import Readings

_NONE_MET = np.empty(0, MET)


def integrate(imus: Records, readings: Readings, steps: Records) -> Records:
    """Return what each IMU felt in each step, and bring the IMUs' records up to date."""
    motions = np.empty((len(steps), len(imus)), MOTION)
    run = compiled.kernels.integrate_imus if compiled.kernels else strapdown.integrate
    run(imus, readings.sensor, readings.stamp, readings.value, steps, motions)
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


def show(one: Filter) -> tuple[Floats, Floats]:
    """Return the states of `InertialModel`, and their covariance."""
    if not compiled.kernels:
        return output.show(one)
    design, state, covariance = one.design, np.empty(15), np.empty((15, 15))
    compiled.kernels.show_navigator(
        design.tuning, design.parts, design.slowness, design.imus, one.data, state, covariance
    )
    return state, covariance
