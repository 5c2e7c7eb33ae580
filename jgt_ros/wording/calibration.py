"""The ordinary errors of healthy sensors, in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from jgt_ros.wording.numbers import figure
from jgt_ros.wording.text import listed, short_name

if TYPE_CHECKING:
    from jgt_ros.core.findings import Calibration, Imperfection


LABELS = {"range_offset": "range offset", "range_scale": "range scale", "tag_height": "tag height"}
_MOST_TOLD_APART = 2


def amount(error: Calibration | Imperfection) -> str:
    """Return "+0.41 ± 0.05 m" or "+3.0 ± 0.4%", with the digits that the uncertainty allows."""
    if error.name == "noise":  # a size, which has no sign
        return figure(error.value, error.unit, 2)
    if error.unit == "T":
        error = replace(error, value=1e6 * error.value, std=1e6 * error.std, unit="µT")
    factor, unit = (1, f" {error.unit}") if error.unit else (100, "%")
    value, std = factor * error.value, factor * error.std
    if not 1e-9 < std < 1e9:
        return f"{figure(value)} ± {figure(std)}{unit}"
    decimals = max(-math.floor(math.log10(std / 3)), 0)
    return f"{round(value, decimals) + 0.0:+.{decimals}f} ± {std:.{decimals}f}{unit}"


def label(error: Imperfection) -> str:
    """Return "bias in vyaw" or "side slip"."""
    name = error.name.replace("_", " ")
    is_whole = error.name in {"side_slip", "off_axis", "latency"} or not error.component
    return name if is_whole else f"{name} in {short_name(error.component)}"


def phrases(errors: Sequence[Imperfection]) -> list[str]:
    """Return one for each error, or for the biases of an IMU's many axes, one for all."""
    biases = [_words(each).removeprefix("reads ") for each in errors if each.name == "bias"]
    if len(biases) <= _MOST_TOLD_APART:
        return list(map(_words, errors))
    others = [_words(each) for each in errors if each.name != "bias"]
    return [f"reads {listed(biases, len(biases))}", *others]


def _words(error: Imperfection) -> str:
    component, is_positive = short_name(error.component), error.value > 0
    size = figure(abs(error.value), short_name(error.unit), 2)
    if error.unit == "T":
        size = figure(1e6 * abs(error.value), "µT", 2)
    degrees, sign = figure(math.degrees(abs(error.value)), digits=2), "+" if is_positive else "-"
    high = "high" if is_positive else "low"
    ahead, right = ("ahead of", "right of") if is_positive else ("behind", "left of")
    return {
        "bias": f"reads {component} {size} {high}",
        "scale": f"reads {component} {figure(100 * abs(error.value), digits=2)}% {high}",
        "side_slip": f"slips sideways in turns, as if it were {size} {ahead} its place",
        "off_axis": f"misreads the speed in turns, as if it were {size} {right} its place",
        "latency": f"stamps its readings {size} {'late' if is_positive else 'early'}",
        "wander": f"reads {component} {size} {high} for the moment (wander, which passes)",
        "tilt": f"is turned by {sign}{degrees}° in {component} from its configured mount",
        "lever_arm": f"is {sign}{size} in {component} from its configured place",
    }.get(error.name, f"has a {label(error)} of {sign}{size}")
