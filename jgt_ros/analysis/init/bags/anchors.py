"""Topics of ranges to anchors, in a driver's own type or as `Range` messages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.draft import Draft, plain_name
from jgt_ros.analysis.init.network import Member
from jgt_ros.analysis.init.pauses import allow_landmarks
from jgt_ros.analysis.init.ranging import (
    anchor_names,
    draft_ranging,
    fixed_place,
    id_name,
    range_name,
)
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.sensors import RANGE
from jgt_ros.inputs.messages import FrameTree
from jgt_ros.inputs.messages.definitions import STRING, Definition

_EACH = "[*]"
_FRAME = "header.frame_id"
_WORLDS = ("map", "world", "earth")
_FEWEST = 3  # anchors that fix a position in the plane


@dataclass(frozen=True)
class RangeFields:
    """Where a type has a distance, the anchor that it is to, and that anchor's place."""

    distance: str
    id: str
    place: tuple[str, ...]

    @classmethod
    def of(cls, topic: Topic) -> RangeFields | None:
        """Recognise them by their names."""
        if topic.kind == "Range":
            return cls("range", _FRAME, ())
        paths = dict(_paths(topic.definition or ()))
        numbers = [path for path, kind in paths.items() if kind != STRING]
        if not (distance := range_name(sorted(numbers, key=lambda path: _EACH not in path))):
            return None
        beside = [path for path in paths if path.count(_EACH) == distance.count(_EACH)]
        anchor = id_name(beside)
        place = anchor_names([path for path in beside if path in numbers])
        return cls(distance, anchor, tuple(place)) if anchor else None


def _paths(definition: Definition, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the path and the kind of every field that is within at most one array."""
    for member in definition:
        path = prefix + member.name + _EACH * (member.length is not None)
        if path.count(_EACH) > 1:
            continue
        if isinstance(member.kind, str):
            yield path, member.kind
        else:
            yield from _paths(member.kind, f"{path}.")


def draft_anchors(draft: Draft, sample: BagSample, sources: dict[Topic, dict[str, Any]]) -> None:
    """Add a range sensor for each anchor whose place the messages or the transforms give."""
    members, world = find_anchors(draft, sample, sources)
    if not members:
        return
    draft_ranging(draft, members)
    allow_landmarks(draft, {member.name: member.series for member in members})
    if world:
        draft.frames.set("world", world, "the frame of the anchors")
    for name in {topic.name for topic in sources} - {each.source["topic"] for each in members}:
        draft.left_out.setdefault(name, "nothing ties it to the frame of the anchors")


def find_anchors(
    draft: Draft, sample: BagSample, sources: dict[Topic, dict[str, Any]]
) -> tuple[list[Member], str]:
    """Return the ranges to anchors, if there are enough, and their frame, if the bag names it."""
    world = next((frame for frame in _WORLDS if frame in sample.frames), "")
    sensors: dict[str, dict[str, Any]] = {}
    for topic, source in sources.items():
        if fields := RangeFields.of(topic):
            placed = dict(_placed(topic, fields, sample.tree, world))
            sensors = {name: source | own for name, own in placed.items()} | sensors
            if not placed and topic.kind != "Range":
                draft.left_out[topic.name] = (
                    "the bag does not say where its anchors are; add a sensor for each, with"
                    f" fields: [{fields.distance}], id_field: {fields.id}, its id and its anchor"
                )
    if len(sensors) < _FEWEST:
        return [], world
    series, _ = sample.probe(
        {name: {**each, "measures": [RANGE]} for name, each in sensors.items()},
        ModelSettings(axes=("x", "y")),
        FrameSettings(),
    )
    return [Member(name, (RANGE,), series[name], sensors[name]) for name in sorted(series)], world


def _placed(
    topic: Topic, fields: RangeFields, tree: FrameTree, world: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the settings of each anchor on a topic that has a fixed place."""
    own = {} if topic.kind == "Range" else {"fields": [fields.distance]}
    for anchor, stated in _anchors(topic, fields).items():
        matrix = tree.between(world, anchor) if world and not fields.place else None
        places = stated if matrix is None else matrix[None, :3, 3]
        if places.size and (place := fixed_place(places)):
            name = plain_name(f"A{anchor}" if anchor[0].isdigit() else anchor)
            yield name, {**own, "id_field": fields.id, "id": anchor, "anchor": place}


def _anchors(topic: Topic, fields: RangeFields) -> dict[str, Floats]:
    """Return the places that the messages state for each anchor."""
    found: dict[str, list[Floats]] = defaultdict(list)
    for index in count() if _EACH in fields.id else [0]:
        ids, *place = (path.replace(_EACH, f"[{index}]") for path in (fields.id, *fields.place))
        if not topic.fields.has(ids).any():
            break
        labels = topic.fields.labels(ids)
        places = np.reshape(
            [topic.fields.numbers(path) for path in place], (-1, len(labels.codes))
        ).T
        for code, label in enumerate(labels.values[:1000]):
            if label.lstrip("/"):
                found[label.lstrip("/")].append(places[labels.codes == code])
    return {anchor: np.concatenate(parts) for anchor, parts in sorted(found.items())}
