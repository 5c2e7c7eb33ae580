"""A fault as it is typed on the command line: `gps:offset=20,start=60,end=90`."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any, get_args

from jgt_ros.config.settings.simulation import FaultKind, FaultSettings
from jgt_ros.core.errors import SetupError, within
from jgt_ros.sim.selection import bounds, unknown

_FORM = "write SENSOR:KIND=SIZE[,start=SECONDS][,end=SECONDS], such as gps:offset=20,start=60"
_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)
_OPTIONS = ("start", "end", "components", "probability", "share")
_LIMITS = {each.name: each.metadata["bounds"] for each in fields(FaultSettings)}


def parse_fault(text: str) -> FaultSettings:
    """Read `SENSORS:KIND[=SIZE][,KEY=VALUE]…`. A slash separates sizes and components.

    Several sensors are separated by commas, and `*` stands for all.
    """
    with within(f"fault {text!r}"):
        return _parse(text)


def _parse(text: str) -> FaultSettings:
    who, _, what = text.rpartition(":")
    sensors = tuple(name.strip() for name in who.split(","))
    if not (all(sensors) and what.strip()):
        raise SetupError(_FORM)
    (kind, size), *options = [
        (key.strip().lower(), value.strip())
        for key, _, value in (part.partition("=") for part in what.split(","))
    ]
    values: dict[str, Any] = {"kind": kind.replace("-", "")}
    if values["kind"] not in _KINDS:
        raise unknown("kind", kind, _KINDS, listed=len(_KINDS))
    if size:
        values["size"] = tuple(_number("size", each) for each in size.split("/"))
    elif kind not in {"stuck", "silent"}:
        raise SetupError(f"{kind} needs a size, such as {who}:{kind}=2")
    for key, value in options:
        if key[:1].isdigit():
            raise SetupError("use a point for decimals, and a slash between sizes: offset=1.5/0")
        if key not in _OPTIONS:
            raise unknown("key", key, _OPTIONS)
        if key in values:
            raise SetupError(f"{key} is given twice")
        names = tuple(name.strip() for name in value.split("/"))
        values[key] = names if key == "components" else _number(key, value)
    settings = FaultSettings(sensors=() if sensors == ("*",) else sensors, **values)
    bounds(settings)
    return settings


def _number(key: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        raise SetupError(f"{key} must be a number with no unit, not {text!r}") from None
    limits = _LIMITS[key]
    low, high = limits.get("minimum", limits.get("exclusiveMinimum")), limits["maximum"]
    if not (math.isfinite(number) and low <= number <= high):
        raise SetupError(f"{key} must be between {low:g} and {high:g}, not {text}")
    if number == limits.get("exclusiveMinimum"):
        raise SetupError(f"{key} must be above {low:g}")
    return number
