"""What the paths show of the frames: which stand still, and where they lie on the Earth."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from jgt_ros.analysis.init.bags.agreement import is_velocity_of, rigid_fit
from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.series import Series, consensus, noise_of, quantile
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.config.settings.sensors import FrameSettings, TransformSettings

ENU = "enu"
_MOST_COMPARED = 12
_NEAR = 3.0  # standard deviations


def steady_frames(sample: BagSample, poses: Sequence[Topic], body: str) -> dict[str, Series]:
    """Return the frames in which two poses keep together, the busiest first, and their path.

    Poses that drift would part, whatever their frame is called.
    """
    by_frame: dict[str, list[Topic]] = defaultdict(list)
    for topic in poses:
        by_frame[topic.frame()].append(topic)
    steady = {}
    for frame, topics in sorted(by_frame.items(), key=lambda item: -len(item[1])):
        if len(topics) < 2:
            break
        frames = FrameSettings(world=frame or "map", body=body)
        paths = _paths(sample, topics[:_MOST_COMPARED], frames)
        pairs = combinations(range(len(paths)), 2)
        if agreed := {k for i, j in pairs if keep_together(paths[i], paths[j]) for k in (i, j)}:
            group = [paths[k] for k in sorted(agreed)]
            steady[frame] = consensus(group, min(each.interval for each in group))
    return steady


def with_a_fix(sample: BagSample, receivers: Sequence[Topic], body: str) -> list[Topic]:
    """Return the satellite receivers that give positions, as none does indoors."""
    frames = FrameSettings(world=ENU, body=body)
    return [topic for topic in receivers if _paths(sample, [topic], frames, least=2)]


def follows_fixes(sample: BagSample, twist: Topic, fixes: Sequence[Topic], body: str) -> bool:
    """Tell whether a twist holds the east and north speeds of some receiver's fixes."""
    frames = FrameSettings(world=ENU, body=body)
    if not (paths := _paths(sample, fixes, frames) if fixes else []):
        return False
    sensor = {"topic": twist.name, "measures": ("vx", "vy"), "world_velocity": True}
    series, _ = sample.probe({"twist": sensor}, ModelSettings(axes=("x", "y")), frames)
    return bool(series) and any(is_velocity_of(series["twist"], path) for path in paths)


def tie_to_earth(
    sample: BagSample, fixes: Sequence[Topic], frame: str, path: Series, body: str
) -> FrameSettings | None:
    """Return the frames in which a path lies on a receiver's fixes, if some turn and shift do."""
    for topic in fixes:
        places = [topic.fields.numbers(each) for each in ("latitude", "longitude")]
        datum = tuple(round(quantile(each[each != 0], 0.5), 7) for each in places)
        if not (abs(datum[0]) <= 90 and abs(datum[1]) <= 360):
            continue
        frames = FrameSettings(world=ENU, body=body, datum=datum)
        for fix in _paths(sample, [topic], frames):
            turn, shift, left = rigid_fit(path, fix)
            if left < _NEAR * np.fmax(_scatter(fix), quantile(fix.stated, 0.5)):
                place = TransformSettings(
                    parent=ENU,
                    offset=(round(shift.real, 3), round(shift.imag, 3), 0.0),
                    rotation=(0.0, 0.0, round(cmath.phase(turn), 6)),
                )
                return replace(frames, static={frame: place})
    return None


def _paths(
    sample: BagSample, topics: Sequence[Topic], frames: FrameSettings, least: int = 10
) -> list[Series]:
    sensors = {
        each.name: {"topic": each.name, "measures": ("x", "y"), "child_frame": frames.body}
        for each in topics
    }
    series, _ = sample.probe(sensors, ModelSettings(type="planar"), frames)
    return [each for each in series.values() if len(each) >= least]


def keep_together(one: Series, other: Series) -> bool:
    """Tell whether they are within their scatter most of the time. A relay proves nothing."""
    apart = quantile(np.linalg.norm(one.value - other.at(one.time), axis=1), 0.5)
    return 0 < apart < _NEAR * math.hypot(_scatter(one), _scatter(other))


def _scatter(path: Series) -> float:
    return float(noise_of([path], least=0.0).max())
