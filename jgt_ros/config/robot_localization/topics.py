"""Where the inputs really are: the file does not show a launch file's namespace and remappings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from jgt_ros.config.robot_localization.inputs import FIX, POSE, TYPES, Input
from jgt_ros.config.robot_localization.navsat import FIX_TOPIC, ODOMETRY_TOPIC

_WHEELS = re.compile(r"^/?odom$|wheel|encoder|controller|diff_drive|odometry/local")


def reading_fixes(inputs: Sequence[Input]) -> list[Input]:
    """Let the input that `navsat_transform_node` feeds read the receiver itself."""
    positions = [
        each for each in inputs if each.kind == "odom" and {"x", "y"}.issubset(each.states)
    ]
    fed = [each for each in positions if f"/{each.topic}".endswith(f"/{ODOMETRY_TOPIC}")]
    fed = fed or [each for each in positions if is_of_satellites(each)]
    if not fed:
        return list(inputs)
    prefix = fed[0].topic.removesuffix(ODOMETRY_TOPIC) if ODOMETRY_TOPIC in fed[0].topic else ""
    states = tuple(state for state in fed[0].states if state in POSE[:3])
    fix = Input(fed[0].key, FIX, prefix + FIX_TOPIC, states)
    # A pose from the start has axes of its own, which the earth's now replace.
    return [
        fix
        if each is fed[0]
        else replace(each, mode="differential")
        if each.mode == "relative"
        else each
        for each in inputs
    ]


def with_drifting_wheels(inputs: Sequence[Input]) -> list[Input]:
    """For a world that is not odom: difference the poses that, by their topics, are in odom.

    robot_localization places them by the very transform that it estimates, which comes to the same.
    """
    return [
        replace(each, mode="differential")
        if each.kind == "odom" and each.mode == "absolute" and _WHEELS.search(each.topic)
        else each
        for each in inputs
    ]


def is_of_satellites(source: Input) -> bool:
    """Whether an input's name says that its positions come from a receiver."""
    return any(word in source.topic.lower() for word in ("gps", "gnss", "navsat"))


def recorded_topic(source: Input, namespace: str, recorded: Mapping[str, str]) -> str | None:
    """Return the topic of a bag that an input must mean, given the type of each; None if unsure."""
    offered = [topic for topic, kind in recorded.items() if kind == TYPES[source.kind]]
    name = "/" + source.topic.strip("/")
    choices = [
        [topic for topic in offered if _absolute(topic) == namespace + name],
        [topic for topic in offered if _absolute(topic) == name],
        [topic for topic in offered if _absolute(topic).endswith(name)],
    ]
    if source.kind == FIX:
        choices.append([topic for topic in offered if "filtered" not in topic])
    return next((found[0] for found in choices if len(found) == 1), None)


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")
