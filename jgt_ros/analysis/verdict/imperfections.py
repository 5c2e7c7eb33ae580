"""The ordinary errors of a robot's sensors, and the config lines that take them out."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jgt_ros.config import Config
from jgt_ros.config.dumping import to_yaml
from jgt_ros.core.filtering.redundancy import imus
from jgt_ros.core.findings import Imperfection
from jgt_ros.core.models.inertial import FIELD, IMU
from jgt_ros.core.models.rotations import from_angles, to_angles
from jgt_ros.core.network import Network
from jgt_ros.wording import listed, rounded, short_name
from jgt_ros.wording.calibration import phrases

_BEYOND_DOUBT = 3.0  # stds
_MATTERS = {
    "scale": 0.01,
    "side_slip": 0.05,
    "off_axis": 0.05,
    "latency": 0.02,
    "wander": 0.5,
    "tilt": 0.01,
    "lever_arm": 0.1,
    "noise": math.inf,  # the filter measures it anew each time
}
_BIAS_MATTERS = {
    "yaw": 0.01,  # 1 m sideways in 100
    **dict.fromkeys(IMU[:3], 0.002),  # 7° a minute
    **dict.fromkeys(IMU[3:], 0.1),  # as much as a tilt of 0.6°
    **dict.fromkeys(FIELD, 1e-6),  # 3° of heading
    "pressure": math.inf,  # the weather
}
_MOST_SLIP = 0.3  # metres; beyond it, a lever arm that the config lacks is likelier
_LEVERS = ("side_slip", "off_axis")
_MOST_ALTERNATIVES = 3


@dataclass(frozen=True, slots=True)
class SensorCalibration:
    """What is worth telling of one sensor."""

    sensor: str
    finding: str
    """Such as "left to itself, it reads vyaw 0.021 rad/s high"."""
    lines: Mapping[str, Mapping[str, Any]]
    """By key under `sensors`: its own, and that of a sensor whose lever arm is missing."""
    remedy: str
    """Sentences; empty if there is nothing to set."""

    @property
    def sentence(self) -> str:
        """All of it."""
        return f"{short_name(self.sensor)}: {self.finding}. {self.remedy}".rstrip()


def is_notable(error: Imperfection) -> bool:
    """Whether it is beyond doubt, and large enough to matter."""
    is_bias = error.name == "bias"
    least = _BIAS_MATTERS.get(error.component, 0.0) if is_bias else _MATTERS.get(error.name, 0.0)
    return _BEYOND_DOUBT * error.std < abs(error.value) < math.inf and abs(error.value) >= least


def inline_keys(lines: Mapping[str, Any]) -> str:
    """Return "bias: 0.4, scale: 1.03"."""
    return to_yaml(lines, inline=True)[1:-1]


def tell_imperfections(
    network: Network, config: Config, errors: Iterable[Imperfection]
) -> list[SensorCalibration]:
    """Return an account of each sensor that has a notable one."""
    by_sensor: dict[str, list[Imperfection]] = defaultdict(list)
    for error in filter(is_notable, _of_own_mounts(network, list(errors))):
        by_sensor[error.sensor].append(error)
    return [_account(network, config, network.index[name], own) for name, own in by_sensor.items()]


def _of_own_mounts(network: Network, errors: list[Imperfection]) -> list[Imperfection]:
    """Restate tilts and lever arms so that each sensor's line can be followed with the others'.

    The filter has them for the first IMU, against the vehicle and against each body velocity.
    All IMUs move as one, and a velocity's sensor is turned by what that leaves.
    """
    names = [network.names[sensor] for sensor in np.flatnonzero(imus(network))]
    shared = [e for e in errors if e.name in {"tilt", "lever_arm"} and e.sensor in names[:1]]
    turned = {e.component: e.value for e in shared if e.name == "tilt" and is_notable(e)}
    own = [
        replace(each, value=turned.get(each.component, 0.0) - each.value)
        if each.name == "tilt" and each.sensor not in names
        else each
        for each in errors
    ]
    return own + [replace(each, sensor=name) for name in names[1:] for each in shared]


def _account(
    network: Network, config: Config, sensor: int, errors: Sequence[Imperfection]
) -> SensorCalibration:
    entry = network.entries[int(network.entry[sensor])]
    finding = f"left to itself, it {', and '.join(phrases(errors))}"
    settings = config.sensors[entry.name]
    own = _lines(network, sensor, errors, settings.latency)
    mount = _remounted(settings.rotation, errors)
    if mount and settings.rotation:
        own["rotation"] = mount
    shift = _shift(errors)
    arms = _lever_arms(network, sensor, shift) if math.hypot(*shift) > _MOST_SLIP else {}
    lines: dict[str, Mapping[str, Any]] = {}
    remedies, afterthought = [], ""
    if arms:
        names, sentence = listed(list(arms), _MOST_ALTERNATIVES), _setting(arms)
        if _is_unmounted(network, list(arms)):
            lines |= arms
            remedies.append(
                f"Most likely the config lacks the lever arm of {names}; set {sentence}"
            )
            instead = inline_keys({"offset": own.pop("offset")})
            afterthought = f"If {names} is at the origin, set instead on this sensor: {instead}"
        else:
            afterthought = (
                f"A wrong lever arm of {names} would look the same; "
                f"if that is it, set instead {sentence}"
            )
    if own and (entry.count or 1) > 1:  # the lines would spoil the others of its entry
        remedies.append(f"To fix it for good, give it an entry of its own with: {inline_keys(own)}")
    elif own:
        lines[entry.name] = own
        remedies.append(f"To fix it for good, set on it: {inline_keys(own)}")
    if mount and not settings.rotation:  # a line would replace a mount that /tf_static may give
        remedies.append(
            "Turn its mount by that tilt where its transform is given; if it has none, set on it: "
            + inline_keys({"rotation": mount})
        )
    remedies.insert(1, afterthought)
    remedy = ". ".join(filter(None, remedies))
    return SensorCalibration(network.names[sensor], finding, lines, remedy)


def _lines(
    network: Network, sensor: int, errors: Sequence[Imperfection], latency: float
) -> dict[str, Any]:
    """Compose with the config's scale and bias, which act on a reading with its imperfections."""
    layout, found = network.layout(sensor), {each.name for each in errors}
    bias, scale = layout.bias.tolist(), layout.scale.tolist()
    for error in errors:
        if error.name == "latency":
            latency = round(latency + error.value, 3)
        elif error.name in {"bias", "scale"}:
            at = layout.components.index(error.component)
            change = float(layout.scale[at]) * error.value
            values = bias if error.name == "bias" else scale
            values[at] = rounded(values[at] + change, 4)
    lines = {"bias": bias, "scale": scale, "latency": latency}
    lines = {key: value for key, value in lines.items() if key in found}
    if found.intersection(_LEVERS):
        lines["offset"] = _moved(network, sensor, *_shift(errors))
    if "lever_arm" in found:
        arm = {each.component: each.value for each in errors if each.name == "lever_arm"}
        place = network.offset(sensor) + [arm.get(axis, 0.0) for axis in "xyz"]
        lines["offset"] = (place.round(3) + 0.0).tolist()
    return lines


def _remounted(rotation: Sequence[float], errors: Sequence[Imperfection]) -> list[float]:
    """Return the roll, pitch and yaw of a mount with its tilt; nothing if it has none."""
    tilt = {each.component: each.value for each in errors if each.name == "tilt"}
    if not tilt:
        return []
    turn = from_angles(*(tilt.get(name, 0.0) for name in ("roll", "pitch", "yaw")))
    return [round(e, 4) + 0.0 for e in to_angles(turn @ from_angles(*rotation or (0.0, 0.0, 0.0)))]


def _shift(errors: Sequence[Imperfection]) -> tuple[float, float]:
    """Return how far forward and left of its configured place a sensor seems to be."""
    found = {each.name: each.value for each in errors}
    return found.get("side_slip", 0.0), -found.get("off_axis", 0.0)


def _moved(network: Network, sensor: int, forward: float, left: float) -> list[float]:
    # The mount may have come from /tf_static, which `offset` then replaces as a whole.
    x, y, z = network.offset(sensor).tolist()
    return [round(x + forward, 3) + 0.0, round(y + left, 3) + 0.0, z]


def _lever_arms(
    network: Network, sensor: int, shift: tuple[float, float]
) -> dict[str, Mapping[str, Any]]:
    """Give the other reading: the estimate follows an antenna, and the wheels seem misplaced."""
    firsts = network.first[:-1]
    plane = [i for i, state in enumerate(network.model.states) if state in {"x", "y"}]
    places = np.flatnonzero(network.measures[firsts][:, plane].any(axis=1) & (firsts != sensor))
    return {
        network.entries[each].name: {
            "offset": _moved(network, int(firsts[each]), -shift[0], -shift[1])
        }
        for each in places.tolist()
    }


def _is_unmounted(network: Network, entries: Sequence[str]) -> bool:
    """Whether one entry gives the position, and is taken to be above the origin."""
    firsts = zip(network.entries, network.first.tolist(), strict=False)
    arms = [network.offset(first)[:2] for entry, first in firsts if entry.name in entries]
    return len(arms) == 1 and not arms[0].any()


def _setting(lines: Mapping[str, Mapping[str, Any]]) -> str:
    """Return "on gps: offset: [0.6, 0.0, 0.0]"."""
    told = [f"on {short_name(name)}: {inline_keys(keys)}" for name, keys in lines.items()]
    others = ["on the others likewise"] * (len(told) > _MOST_ALTERNATIVES)
    return "; ".join([*told[:_MOST_ALTERNATIVES], *others])
