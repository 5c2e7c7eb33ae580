"""Topics that look like sensors, but are not, or repeat another."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from jgt_ros.analysis.init.bags.sample import Topic
from jgt_ros.analysis.init.references import FILTERED, kind_of_reference, offer
from jgt_ros.analysis.init.series import Series
from jgt_ros.inputs.messages.adapters import components_of
from jgt_ros.inputs.messages.wire import encoding_problem
from jgt_ros.inputs.recordings.bags.storage import Channel

_BY_NAME = {
    "cmd|command|goal|setpoint|initialpose|clicked|desired|waypoint|lookahead|teleop|carrot": (
        "a command or a goal, not a measurement"
    ),
    "trusted": "the copy that guard mode makes of another topic",
}
_ANOTHER_CLOCK = 5.0  # seconds


def objection_to_name(channel: Channel) -> str | None:
    """Say why a topic with this name is no sensor, if so."""
    words = set(re.findall("[a-z]+", channel.topic.lower()))
    if why := next((why for key, why in _BY_NAME.items() if words & set(key.split("|"))), None):
        return why
    components = components_of(channel.type)
    is_pose = "x" in components and not channel.type.endswith("NavSatFix")
    if not (kind := kind_of_reference(channel.topic, is_pose=is_pose)):
        return None
    return offer(kind, channel.topic) if "x" in components or kind != FILTERED else kind


def objection_to_data(topic: Topic, others: Sequence[Topic]) -> str | None:
    """Say why a topic's messages are of no use, if so."""
    if not topic.fields.intact.any():
        problem = "" if topic.codec.is_ros1 else encoding_problem(topic.data[0])
        return problem or "its messages cannot be decoded"
    if len(topic.data) < 3:
        return "too few messages"
    has_raw_motion = any(
        each.kind in {"Odometry", "Imu"} and not _is_filter(each) for each in others
    )
    if _is_filter(topic) and has_raw_motion:
        kind = f"its covariance evolves as a filter's does, so it is taken for {FILTERED}"
        return offer(kind, topic.name)
    return None


def _is_filter(topic: Topic) -> bool:
    """Tell a filter by its covariance, which unlike a driver's is coupled and never repeats."""
    if topic.kind != "Odometry" or len(topic.data) < 3:
        return False
    for part in ("pose", "twist"):
        variance, coupling = (topic.fields.numbers(f"{part}.covariance[{i}]") for i in (0, 1))
        if np.mean(np.diff(variance) != 0) < 0.8 or np.mean(coupling != 0) < 0.5:
            return False
    return True


def bad_clocks(topics: Sequence[Topic]) -> dict[Topic, str]:
    """Return the topics whose stamps cannot be used, with the reason."""
    offsets = np.array([topic.clock_offset for topic in topics])
    finite = offsets[np.isfinite(offsets)]
    # The clock that most share; of two that are level, the recorder's.
    usual = max(
        np.unique(finite.round()),
        key=lambda each: ((np.abs(finite - each) < _ANOTHER_CLOCK).sum(), -abs(each)),
        default=0.0,
    )
    return {
        topic: "its stamps do not advance"
        if np.isinf(offset)
        else f"its stamps are {offset - usual:+.4g} s off the clock of the others"
        for topic, offset in zip(topics, offsets.tolist(), strict=True)
        if abs(offset - usual) > _ANOTHER_CLOCK
    }


def copies(series: Mapping[str, Series]) -> dict[str, dict[int, str]]:
    """Return, for each sensor, the components that repeat an earlier sensor, and which one.

    A relay keeps the order of the values and a throttle keeps their stamps. Coarse sensors agree
    by chance, but not in nearly every change.
    """
    seen: dict[tuple[bool, float, float], str] = {}
    found: dict[str, dict[int, str]] = {}
    for name, each in series.items():
        for component, column in enumerate(each.value[:2000].astype(np.float32).T):
            if len(levels := np.unique(column)) < 20:
                continue
            changes = np.flatnonzero(np.diff(column, prepend=np.nan) != 0)
            values, times = column[changes].tolist(), each.time[changes].round(6).tolist()
            keys = [[(True, *pair) for pair in zip(times, values, strict=True)]]
            if len(levels) > len(values) / 2:
                keys.append([(False, *pair) for pair in pairwise(values)])
            for alike in keys:
                owner, count = Counter(seen.setdefault(key, name) for key in alike).most_common(1)[
                    0
                ]
                if owner != name and count > 0.95 * len(alike):
                    found.setdefault(name, {})[component] = owner
    return found
