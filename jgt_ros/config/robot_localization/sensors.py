"""A filter's inputs as sensors of ours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from jgt_ros.config.robot_localization.inputs import POSE, TWIST, TYPES, Input
from jgt_ros.config.robot_localization.topics import is_of_satellites
from jgt_ros.config.robot_localization.values import IMU

# robot_localization takes a variance of zero for 1e-9, at which every reading would be an outlier.
_USUAL_STD = {
    **dict.fromkeys(("x", "y", "z"), 0.1),
    **dict.fromkeys(("vx", "vy", "vz"), 0.05),
    **dict.fromkeys(("roll", "pitch", "yaw", "vroll", "vpitch", "vyaw"), 0.05),
}
_FIX_STD = {"x": 2.5, "y": 2.5, "z": 5.0}


def sensors_of(
    source: Input, states: Sequence[str], *, body: str, correction: float
) -> dict[str, dict[str, Any]]:
    """Return the sensors, by name, that read what the model can take of an input.

    As in robot_localization, an Odometry's pose and twist are judged apart, and so neither is
    lost if the other is in a frame that cannot be placed.
    """
    if source.kind == "imu" and set(IMU) <= set(states):
        return {source.key: _whole_imu(source, correction)}
    pose = [name for name in source.states if name in POSE and name in states]
    twist = [name for name in source.states if name in TWIST and name in states]
    if source.mode == "differential":  # or one device would vote twice on the same velocity
        pose = [name for name in pose if f"v{name}" not in twist]
    of_pose: dict[str, Any] = {} if source.mode == "absolute" else {source.mode: True}
    if source.kind == "odom" and not source.uses_child_frame:
        of_pose["child_frame"] = body
    if source.kind == "imu" and source.mode == "absolute" and correction and pose:
        of_pose["bias"] = [-correction] + [0.0] * len(twist)
    if not (pose and twist) or (source.kind == "imu" and source.mode != "differential"):
        parts = {source.key: (pose + twist, of_pose if pose else {})}
    else:
        parts = {f"{source.key}_pose": (pose, of_pose), f"{source.key}_twist": (twist, {})}
    return {
        name: _sensor(source, measures, more)
        for name, (measures, more) in parts.items()
        if measures
    }


def _whole_imu(source: Input, correction: float) -> dict[str, Any]:
    """Return an IMU that drives the model. Differences of its angles would repeat its rates."""
    angles = [] if source.mode == "differential" else [n for n in source.states if n in POSE]
    sensor = {"topic": source.topic, "type": TYPES[source.kind], "measures": [*angles, *IMU]}
    if angles and source.mode == "relative":
        return sensor | {"relative": True}
    if correction and "yaw" in angles:
        return sensor | {"bias": [-correction if n == "yaw" else 0.0 for n in (*angles, *IMU)]}
    return sensor


def _sensor(source: Input, measures: list[str], more: dict[str, Any]) -> dict[str, Any]:
    prefix = "v" if "differential" in more else ""
    usual = _USUAL_STD | _FIX_STD if is_of_satellites(source) else _USUAL_STD
    return {
        "topic": source.topic,
        "type": TYPES[source.kind],
        "measures": measures,
        # A pose's covariance says little of its differences. robot_localization multiplies it by
        # Δt, and so follows them closely; dividing by Δt² would make the estimate lag by seconds.
        "covariance": "learnt" if prefix else "message",
        "std": [usual[prefix + name] for name in measures],
        **more,
    }
