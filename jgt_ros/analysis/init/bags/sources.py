"""Which of a robot's topics give readings that no other topic gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.agreement import is_derived, rotation_between
from jgt_ros.analysis.init.bags.placing import POSE, Placing, Source
from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.bags.screening import copies
from jgt_ros.analysis.init.draft import Draft
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.inputs.messages.adapters import components_of

PLANAR = ModelSettings(type="planar")


class Sources:
    """Reads topics as replay would, and notes in the draft why any is left out."""

    def __init__(self, draft: Draft, sample: BagSample, placing: Placing) -> None:
        self._draft, self._sample, self._placing = draft, sample, placing

    def find(
        self, settings: dict[Topic, dict[str, Any]], known: Sequence[Source] = ()
    ) -> list[Source]:
        """Return which of some topics give independent readings, after those that are known."""
        placing = self._placing
        # Where two hold the same, the first is kept: the one nearer to the hardware.
        topics = sorted(
            filter(settings.__contains__, placing.topics),
            key=lambda each: (each.kind not in {"Imu", "NavSatFix"}, len(each.name)),
        )
        found = (placing.source(topic, settings[topic]) for topic in self._originals(topics))
        sources = self.read(list(filter(None, found)))
        sources = self.read(self._in_one_frame(sources))
        for source in sources:
            _drop_unmeasured(source)
        sources = [*known, *sources]
        by_name = {source.topic.name: source for source in sources}
        for name, repeated in copies({name: each.series for name, each in by_name.items()}).items():
            source, components = by_name[name], by_name[name].components
            varying = np.flatnonzero(np.ptp(source.series.value, axis=0))
            if set(varying) <= set(repeated):
                self.leave_out(source, f"the same values as {next(iter(repeated.values()))}")
            for column, original in repeated.items():
                source.drop(components[column], f"it repeats {original}")
        for source in sources:
            if _is_in_the_world(source) and not placing.is_velocimeter(source.topic):
                self.leave_out(source, "it never turns, yet moves sideways: not a body velocity")
            elif not source.components:
                self.leave_out(source, "it marks all that the model could use as unavailable")
        return [source for source in sources if source.topic.name not in self._draft.left_out]

    def _originals(self, topics: Sequence[Topic]) -> list[Topic]:
        """Leave out a second topic of one IMU, and poses that are satellite fixes converted."""
        positions = [each for each in topics if "x" in components_of(each.channel.type)]
        fixes = [each for each in positions if each.kind == "NavSatFix"]
        if fixes and len(positions) > len(fixes):
            frames = self._placing.frames
            as_they_are = {
                each.name: {"topic": each.name, "measures": POSE[:2], "frame": frames.world}
                for each in positions
            }
            series, _ = self._sample.probe(as_they_are, PLANAR, frames)
            for name in series.keys() - {fix.name for fix in fixes}:
                for fix in fixes:
                    if fix.name in series and is_derived(series[name], series[fix.name]):
                        self._draft.left_out[name] = f"it is {fix.name} in other coordinates"
        devices: dict[tuple[str, str, str], str] = {}
        for topic in topics:
            if topic.kind == "Imu":
                folder, _, leaf = topic.name.rpartition("/")
                key = topic.frame(), folder, leaf.removesuffix("raw").rstrip("_") or "data"
                if (first := devices.setdefault(key, topic.name)) != topic.name:
                    self._draft.left_out[topic.name] = f"the same device as {first}"
        return [topic for topic in topics if topic.name not in self._draft.left_out]

    def read(self, sources: list[Source]) -> list[Source]:
        """Give each source its series, and leave out those that yield none."""
        unread = {each.topic.name: each for each in sources if each.series is None}
        if unread:
            settings = {name: source.section.values for name, source in unread.items()}
            series, causes = self._sample.probe(settings, self._placing.model, self._placing.frames)
            for name, source in unread.items():
                if len(series.get(name, ())) > 1:
                    source.series = series[name]
                else:
                    self.leave_out(source, causes.get(name, "too few readings"))
        return [source for source in sources if source.series is not None]

    def _in_one_frame(self, sources: list[Source]) -> list[Source]:
        """Two frames may share a name. A path that is another one turned is in its own."""
        paths = {each: path for each in sources if (path := each.of("x", "y"))}
        poses = [each for each in paths if each.topic.kind != "NavSatFix"][:12]
        turns = {a: [rotation_between(paths[a], paths[b]) for b in poses] for a in poses}
        if not poses:
            return sources
        main = min(range(len(poses)), key=lambda i: np.count_nonzero(turns[poses[i]]))
        kept: list[Source | None] = []
        for source in sources:
            if source in turns and (angle := turns[source][main]):
                other, degrees = poses[main].topic.name, math.degrees(angle)
                why = f"its path is that of {other} turned by {degrees:.0f}°"
                kept.append(self._placing.relative(source, why))
            else:
                kept.append(source)
        return list(filter(None, kept))

    def leave_out(self, source: Source, why: str) -> None:
        """Say why a source is no sensor, unless that has been said."""
        self._draft.left_out.setdefault(source.topic.name, why)


def _drop_unmeasured(source: Source) -> None:
    marked = np.compress(np.isinf(source.series.stated).mean(axis=0) > 0.5, source.components)
    source.drop_all(marked.tolist(), "the messages mark it as unavailable")
    for name in source.components:
        series = source.of(name)
        if series and source.topic.kind == "Imu" and not np.ptp(series.value):
            source.drop(name, "it never changes")
    sideways = source.of("vy")
    if sideways and not sideways.value.any():
        source.section.add_reason("measures", "a vy of 0 keeps the robot from sliding sideways")


def _is_in_the_world(source: Source) -> bool:
    """Tell a twist that may be along the world's axes, though nothing says whose it is."""
    twist = source.of("vx", "vy", "vyaw")
    if not twist or not source.topic.kind.startswith("Twist") or twist.value[:, 2].any():
        return False
    forward, sideways = np.abs(twist.value[:, :2]).mean(axis=0)
    return bool(sideways > 0.3 * forward)
