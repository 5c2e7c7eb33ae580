"""`odom0`, `imu0` and their like: what a filter is asked to fuse."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from jgt_ros.config.robot_localization.filters import INPUT_KEY
from jgt_ros.config.robot_localization.values import STATES, Values

POSE, TWIST = STATES[:6], STATES[6:12]
FIX = "fix"
"""The kind of an input that reads a receiver itself, in place of `navsat_transform_node`."""

TYPES = {
    "odom": "nav_msgs/msg/Odometry",
    "pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "twist": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "imu": "sensor_msgs/msg/Imu",
    FIX: "sensor_msgs/msg/NavSatFix",
}
_HELD = {"odom": POSE + TWIST, "pose": POSE, "twist": TWIST, "imu": POSE[3:] + STATES[9:]}
_TILT_RATES = {"vroll", "vpitch"}


@dataclass(frozen=True)
class Input:
    """One topic of a filter."""

    key: str
    kind: str
    topic: str
    states: tuple[str, ...]
    """Those that its `_config` picks and its type holds."""
    mode: Literal["absolute", "relative", "differential"] = "absolute"
    uses_child_frame: bool = False


def read_inputs(values: Values, *, is_flat: bool) -> list[Input]:
    """Return the inputs that robot_localization would subscribe to, in the file's order."""
    inputs = []
    for key in values.keys:
        if not (found := INPUT_KEY.fullmatch(key)):
            continue
        kind, number = found[1], int(found[2])
        if gap := next((f"{kind}{n}" for n in range(number) if f"{kind}{n}" not in values), ""):
            dismiss_input(values, key, f"there is no {gap}, where robot_localization stops too")
        elif (each := _read_input(values, key, kind, is_flat=is_flat)).states and each.topic:
            inputs.append(each)
        else:
            dismiss_input(values, key, "the input has no topic, or picks nothing that it holds")
    return inputs


def dismiss_input(values: Values, key: str, why: str) -> None:
    """Record why an input is left out, for all of its keys."""
    for each in values.keys:
        if each == key or each.startswith(f"{key}_"):
            values.dismiss(each, why)


def _read_input(values: Values, key: str, kind: str, *, is_flat: bool) -> Input:
    states = [state for state in values.chosen_states(f"{key}_config") if state in _HELD[kind]]
    # Their flags are along the sensor's axes, and ours along the body's. In the plane, a lone
    # rate about x or y makes sense only for an IMU on its side.
    is_lone_tilt = len(_TILT_RATES.intersection(states)) == 1 and "vyaw" not in states
    if kind == "imu" and is_flat and is_lone_tilt:
        states = ["vyaw" if state in _TILT_RATES else state for state in states]
    topic = values.name(key)
    if kind == "twist":
        return Input(key, kind, topic, tuple(states))
    is_differential = values.flag(f"{key}_differential")
    is_relative = values.flag(f"{key}_relative")
    if is_differential and is_relative:
        values.dismiss(f"{key}_relative", "_differential wins, as in robot_localization")
    return Input(
        key,
        kind,
        topic,
        tuple(states),
        "differential" if is_differential else "relative" if is_relative else "absolute",
        uses_child_frame=kind == "odom" and values.flag(f"{key}_pose_use_child_frame"),
    )
