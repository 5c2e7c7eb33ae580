"""A config for a bag."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from jgt_ros.analysis.init.bags.anchors import RangeFields, draft_anchors
from jgt_ros.analysis.init.bags.batches import draft_batches
from jgt_ros.analysis.init.bags.links import draft_links
from jgt_ros.analysis.init.bags.robot import draft_robot
from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.bags.screening import (
    bad_clocks,
    copies,
    objection_to_data,
    objection_to_name,
)
from jgt_ros.analysis.init.draft import Draft, plain_name
from jgt_ros.analysis.init.inertial import draft_inertial_bag
from jgt_ros.analysis.init.labels import labels_of
from jgt_ros.analysis.init.likeness import UNLIKE, Candidate
from jgt_ros.analysis.init.network import Member, draft_network
from jgt_ros.analysis.init.peers import choose_peers
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.inputs.messages.adapters import ADAPTERS, TF_TYPES, components_of
from jgt_ros.inputs.messages.batches import BATCH_TYPE
from jgt_ros.inputs.recordings import RecordingError
from jgt_ros.inputs.recordings.bags import BagRecording
from jgt_ros.inputs.recordings.bags.codec import Codec
from jgt_ros.inputs.recordings.bags.storage import Channel

_STANDARD = re.compile(
    r"(std|sensor|geometry|nav2?|tf2?|visualization|diagnostic|rosgraph|lifecycle|action)_msgs/"
    r"|rcl_interfaces/|rosbag2_interfaces/|.*/(srv|action)/"
)
_QUANTITIES = {
    "Temperature": ("temperature", "°C"),
    "FluidPressure": ("pressure", "Pa"),
    "RelativeHumidity": ("humidity", ""),
    "Illuminance": ("illuminance", "lx"),
    "Range": ("distance", "m"),
}


def draft_for_bag(recording: BagRecording, model: str = "") -> Draft:
    """Find the sensors in a bag: those of a robot, or else a network of like ones."""
    recording.require_messages()
    draft, counts = Draft(wanted=model), recording.bag.counts()
    topics: dict[str, Topic] = {}
    for channel in sorted(recording.bag.channels, key=lambda each: -counts[each]):
        if channel.topic not in topics:
            found = _candidate(channel) if counts[channel] else "no messages"
            if isinstance(found, Topic):
                topics[channel.topic] = found
            elif found:
                draft.left_out.setdefault(channel.topic, found)
    for name, why in _of_other_robots(recording, list(topics)).items():
        draft.left_out[name] = why
        del topics[name]
    sample = BagSample(recording, list(topics.values()), counts)
    heard = [topic for _, topic in sorted(topics.items()) if topic.data]
    motion = [topic for topic in heard if topic.kind in {"Odometry", "Imu"}]
    for topic in heard:
        if objection := objection_to_data(topic, motion):
            draft.left_out[topic.name] = objection
    usable = [topic for topic in heard if topic.name not in draft.left_out]
    _choose(draft, sample, usable)
    if not draft.sensors and model != "inertial" and (moving := _transform_topics(counts)):
        draft_links(draft, BagSample(recording, moving, counts), moving)
    draft.left_out = dict(sorted(draft.left_out.items()))
    channels = (each for each in counts if counts[each] and each.type not in TF_TYPES)
    measuring = {each.topic for each in channels if components_of(each.type)}
    draft.caveat_left_out(measuring | {topic.name for topic in heard})
    return draft


def _of_other_robots(recording: BagRecording, topics: Sequence[str]) -> dict[str, str]:
    """Robots whose frames have the same names differ by namespace. Keep the best equipped."""
    robots = recording.statics.robots(topics)
    ours = max(sorted(robots), key=lambda namespace: len(robots[namespace]), default="")
    return {
        topic: f"it is of another robot than '/{ours.rstrip('/')}'"
        for held in robots.values()
        for topic in held
        if topic not in robots[ours]
    }


def _transform_topics(counts: Counter[Channel]) -> list[Topic]:
    topics = []
    for channel in +counts:
        if channel.type in TF_TYPES and not channel.topic.endswith("tf_static"):
            with suppress(RecordingError):
                topics.append(Topic(channel, Codec(channel)))
    return topics


def _candidate(channel: Channel) -> Topic | str:
    """Return a topic that is worth sampling, or why it is not."""
    if channel.type in TF_TYPES:
        is_static = channel.topic.endswith("tf_static")
        return "" if is_static else "transforms that other nodes have worked out, not measurements"
    unread = f"{channel.type or 'its type'} is not read"
    if channel.type not in ADAPTERS and _STANDARD.match(channel.type):
        return unread
    if channel.type != BATCH_TYPE and (objection := objection_to_name(channel)):
        return objection
    try:
        topic = Topic(channel, Codec(channel))
    except RecordingError:
        return f"its type {channel.type} cannot be decoded"
    if channel.type in {*ADAPTERS, BATCH_TYPE} or RangeFields.of(topic):
        return topic
    return f"{unread} unless a sensor names its fields"


def _choose(draft: Draft, sample: BagSample, topics: Sequence[Topic]) -> None:
    """One config has one model, so the first kind of sensor that the bag has is taken."""
    clocks = bad_clocks(topics)
    sources: dict[Topic, dict[str, Any]] = {
        topic: {"topic": topic.name, "type": topic.channel.type}
        | ({"use_receive_time": True} if topic in clocks else {})
        for topic in topics
    }
    kinds = {"inertial": [draft_inertial_bag], "planar": [draft_robot]}.get(draft.wanted)
    for kind in kinds or (
        draft_anchors,
        draft_inertial_bag,
        draft_robot,
        draft_batches,
        _draft_scalars,
    ):
        kind(draft, sample, sources)
        if draft.sensors:
            break
    why = {topic.name: reason for topic, reason in clocks.items()}
    for name, sensor in draft.sensors.items():
        if reason := why.get(sensor.values.get("topic", "")):
            sensor.add_reason("use_receive_time", reason)
            draft.caveats.append(f"{name}: {reason}, so use_receive_time is set for it.")
        if sensor.values.get("differential"):
            draft.caveats.append(f"{name} is differential, so an offset of its pose goes unseen.")
    used = set(_topics_in(draft))
    for topic in topics:
        if topic.name not in used and not (
            topic.channel.type == BATCH_TYPE and "batched" in draft.top.values
        ):
            draft.left_out.setdefault(topic.name, "it measures no state of this model")


def _topics_in(draft: Draft) -> Iterator[str]:
    for sensor in draft.sensors.values():
        for i in range(sensor.values.get("count", 1)):
            yield sensor.values.get("topic", "").replace("{i}", str(i))


def _draft_scalars(draft: Draft, sample: BagSample, sources: dict[Topic, dict[str, Any]]) -> None:
    """Take the largest group of topics that each hold one number of the same kind."""
    groups: dict[str, list[Topic]] = defaultdict(list)
    for topic in sources:
        if topic.channel.type in ADAPTERS and not components_of(topic.channel.type):
            groups[topic.kind if topic.kind in _QUANTITIES else ""].append(topic)
    if not groups:
        return
    kind = max(groups, key=lambda each: (len(groups[each]), each))
    state, unit = _QUANTITIES.get(kind, ("value", ""))
    settings = {
        topic.name: sources[topic] | ({"unit": unit} if unit else {}) for topic in groups[kind]
    }
    series, causes = sample.probe(
        {name: {**each, "measures": [state]} for name, each in settings.items()},
        ModelSettings(type="random_walk", axes=(state,)),
        FrameSettings(),
    )
    draft.left_out |= {name: causes.get(name, "no readings") for name in settings.keys() - series}
    for name, repeated in copies(series).items():
        draft.left_out[name] = f"the same values as {repeated[0]}"
        del series[name]
    if series and kind in {"", "Range"}:  # the type does not say that they measure one thing
        labelled = zip(series.items(), labels_of(list(series)), strict=True)
        candidates = [Candidate(name, label, each) for (name, each), label in labelled]
        if not (group := choose_peers(draft, candidates, "name the topics in a config")):
            draft.left_out |= dict.fromkeys(series, UNLIKE)
            return
        series = {each.name: each.series for each in group.members}
        if not kind:
            state, unit = group.state, group.unit
            settings = {name: settings[name] | ({"unit": unit} if unit else {}) for name in series}
    members = [
        Member(plain_name(name), (state,), each, settings[name]) for name, each in series.items()
    ]
    if members:
        draft_network(draft, members, [state])
