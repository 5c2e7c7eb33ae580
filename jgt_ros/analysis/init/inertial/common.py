"""What bags and tables share: the model's settings, the units of its sensors, and ranges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jgt_ros.analysis.init.draft import Draft, Section, one_or_all
from jgt_ros.analysis.init.network import ASKED, Member
from jgt_ros.analysis.init.pauses import allow_landmarks
from jgt_ros.analysis.init.series import Series, noise_of, quantile
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.inertial import GRAVITY, IMU, USUAL_STD
from jgt_ros.core.sensors import RANGE
from jgt_ros.wording import rounded

_PERIOD = 0.1
_RANGE_STD = 0.2  # m; with no trial run, nothing shows how far reflections lengthen them
_FORCE_UNITS = {"m/s²": 1.0, "g": 1 / GRAVITY}
_PRESSURE_UNITS = {"Pa": 1.0, "hPa": 1e-2, "kPa": 1e-3}
_FIELD_UNITS = {"T": 1.0, "gauss": 1e4, "µT": 1e6, "mG": 1e7, "nT": 1e9}
_AIR = (5e4, 1.1e5)  # Pa, from 5,500 m up to the deepest valley
_EARTH = (1.5e-5, 1.5e-4)  # T, with room for what the vehicle adds


def choose_model(draft: Draft, evidence: str) -> None:
    """Set the model. `evidence` says why, unless the user has asked for it."""
    draft.top.set("period", _PERIOD, "between estimates; every IMU reading is used at any period")
    draft.model.set("type", "inertial", evidence or ASKED)
    if evidence:
        draft.guess(
            f"The model is inertial, since {evidence}. For a robot on level ground, give"
            " --model planar."
        )


def force_unit(imu: Series) -> tuple[str, float] | None:
    """Return the unit in which an IMU's force has about the size of gravity, and its scale."""
    return _unit(_size(imu.value[:, 3:]), (GRAVITY / 2, 3 * GRAVITY), _FORCE_UNITS)


def settle_units(section: Section, components: Sequence[str], series: Series) -> str | None:
    """Set `scale` for a sensor that is not in SI. Returns why it is of no use, if so."""
    if tuple(components) == IMU:
        found, first = force_unit(series), 3
        problem = "its accelerations hold no gravity, as REP 145 has them do"
    elif tuple(components) == ("pressure",):
        found, first = _unit(_size(series.value), _AIR, _PRESSURE_UNITS), 0
        problem = "it is not the pressure of the open air"
    else:
        found, first = _unit(_size(series.value), _EARTH, _FIELD_UNITS), 0
        problem = "it has not the size of the Earth's field"
    if found is None:
        return problem
    unit, scale = found
    if scale != 1:
        scales = np.where(np.arange(len(components)) < first, 1.0, scale)
        section.set("scale", one_or_all(scales, 5), f"by its size, it is in {unit}")
        usual = scales * [USUAL_STD[name] for name in components]
        section.set("std", one_or_all(usual), "the usual, in that unit")
    return None


def _size(vectors: Floats) -> float:
    return quantile(np.linalg.norm(vectors, axis=1), 0.5)


def _unit(
    size: float, usual: tuple[float, float], units: dict[str, float]
) -> tuple[str, float] | None:
    return next((each for each in units.items() if usual[0] < size / each[1] < usual[1]), None)


def add_ranges(draft: Draft, members: Sequence[Member]) -> None:
    """Add ranges to anchors. They share a std, so that a noisy one sets no bar for itself."""
    if not members:
        return
    std = rounded(max(float(noise_of([each.series for each in members], least=0.0)[0]), _RANGE_STD))
    for member in members:
        section = Section()
        for key, value in {**member.source, "measures": [RANGE]}.items():
            section.set(key, value)
        section.set("std", std, "a guess: its scatter, and at least the usual for radio ranges")
        draft.add_sensor(member.name, section)
    allow_landmarks(draft, {member.name: member.series for member in members})
