"""Names of what is no sensor, but something to score the estimate against."""

from __future__ import annotations

import re

TRUTH = "looks like a reference"
FILTERED = "another filter's output, which holds its sensors' information again"
_TRUTH = {"truth", "groundtruth", "gt", "reference"}
_FILTERS = {"filtered", "fused", "fusion", "ekf", "ukf", "eskf", "kalman", "combined", "jgt"}
_SIMULATORS = {"gazebo", "gz", "ign", "ignition", "webots", "isaac", "airsim", "carla"}
_PERFECT = {"ideal", "perfect", "exact", "actual"}


def kind_of_reference(name: str, *, is_pose: bool = False) -> str:
    """Say what a topic, file, frame or column with this name is, if it is no sensor.

    A simulator also sends its noisy IMUs and fixes under its name, so that counts only for poses.
    """
    words = set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    is_true = "true" in words and not words & {"heading", "course", "wind"}  # as north is
    if words & _TRUTH or "truth" in name.lower() or is_true:
        return TRUTH
    if is_pose and (words & (_SIMULATORS | _PERFECT) or "p3d" in name.lower()):
        return "looks like a simulator's truth"
    return FILTERED if words & _FILTERS else ""


def offer(kind: str, source: str = "") -> str:
    """Return the reason for leaving a reference out, with how to use it."""
    return f"{kind}; score against it with replay --truth {source}".rstrip()
