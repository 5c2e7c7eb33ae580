"""An inertial config for a bag."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.anchors import find_anchors
from jgt_ros.analysis.init.bags.placing import Placing, Source, of_motion
from jgt_ros.analysis.init.bags.robot import add_sources, caveat_dropped
from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.bags.sources import Sources
from jgt_ros.analysis.init.bags.trust import settle_noise
from jgt_ros.analysis.init.draft import Draft
from jgt_ros.analysis.init.inertial import flight
from jgt_ros.analysis.init.inertial.common import add_ranges, choose_model
from jgt_ros.analysis.init.inertial.devices import (
    INERTIAL,
    Devices,
    as_sent,
    objection_to_barometer,
    objection_to_imu,
)
from jgt_ros.analysis.init.network import Member
from jgt_ros.analysis.init.references import FILTERED, offer
from jgt_ros.analysis.init.series import Series, quantile
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.models.inertial import IMU
from jgt_ros.inputs.messages.adapters import components_of
from jgt_ros.inputs.messages.quantities import POSITION, VELOCITY

_Settings = dict[Topic, dict[str, Any]]
_AUTOPILOTS = re.compile(
    r"(^|/)(local_position/|global_position/(global|local|gp_.*)$)"
)  # MAVROS's
_PRECISE_FIX = 0.2  # m; the height of a plain fix wanders by metres, even at rest
_UNFILLED = 1e-9  # what rounding leaves of a constant, once a mount has turned it


def draft_inertial_bag(draft: Draft, sample: BagSample, settings: _Settings) -> None:
    """Add an IMU and all that aids it, if that is asked for or the bag clearly leaves the plane."""
    if draft.wanted not in {"", "inertial"} or not any(each.kind == "Imu" for each in settings):
        return
    sent = as_sent(sample, settings)
    objections = {each: objection_to_imu(sent[each]) for each in sent if each.kind == "Imu"}
    imus = [topic for topic, objection in objections.items() if not objection]
    if draft.wanted and not imus:
        draft.left_out |= {topic.name: str(why) for topic, why in objections.items()}
    evidence = _evidence(sample, settings, sent, imus) if imus and not draft.wanted else ""
    if imus and (draft.wanted or evidence):
        choose_model(draft, evidence)
        _add_sensors(draft, sample, settings, sent)


def _evidence(
    sample: BagSample, settings: _Settings, sent: dict[Topic, Series], imus: Sequence[Topic]
) -> str:
    """Say what shows that it leaves the plane, if anything does."""
    on_wheels = any(map(_is_of_wheels, settings))
    tilt = flight.tilting({topic.name: sent[topic] for topic in imus}, on_wheels=on_wheels)
    if tilt or on_wheels:
        return tilt
    heights = {
        topic.name: flight.height_of(series)
        for topic, series in sent.items()
        if topic.kind == "FluidPressure" and not objection_to_barometer(topic, series)
    }
    speeds = []
    receivers = {topic.name for topic in settings if topic.kind == "NavSatFix"}
    for name, path in _paths(sample, settings).items():
        speeds.append(flight.speed_along(path))
        height = path.only([2])
        is_rough = name in receivers and not quantile(height.stated, 0.95) < _PRECISE_FIX
        if not (is_rough or np.isinf(height.stated).any()):
            heights[name] = height
    return flight.climbing(heights, speeds)


def _is_of_wheels(topic: Topic) -> bool:
    """Tell odometry that moves, but never up or down."""
    if topic.kind != "Odometry":
        return False
    velocity, place = map(topic.vector, ("twist.twist.linear", "pose.pose.position"))
    moves = np.ptp(np.nan_to_num(np.hstack([velocity, place])), axis=0) > 0
    return bool(moves.any() and not moves[2::3].any())


def _paths(sample: BagSample, settings: _Settings) -> dict[str, Series]:
    """Return the positions as sent, but not those of something that a camera sees."""
    frames = FrameSettings()
    sensors = {
        topic.name: own | {"measures": POSITION, "frame": frames.world}
        for topic, own in settings.items()
        if "z" in components_of(topic.channel.type)
        and (topic.kind == "NavSatFix" or not re.search("optical|cam", topic.frame()))
    }
    return sample.probe(sensors, INERTIAL, frames)[0] if sensors else {}


def _add_sensors(
    draft: Draft, sample: BagSample, settings: _Settings, sent: dict[Topic, Series]
) -> None:
    ranges, of_anchors = find_anchors(draft, sample, settings)
    ranging = {member.source["topic"] for member in ranges}
    devices = [topic for topic in sent if topic.name not in ranging]
    aids = [each for each in _without_autopilots(draft, of_motion(settings)) if each.kind != "Imu"]
    placing = Placing(draft, sample, [*aids, *devices], spatial=True)
    reader = Sources(draft, sample, placing)
    own = {topic: sent[topic] for topic in devices if topic in placing.topics}
    known = reader.read(Devices(draft, sample, placing).find(settings, own))
    whole = {source: source.components for source in known}
    sources = reader.find({topic: settings[topic] for topic in aids}, known)
    for source in sources:
        if source not in whole:
            _drop_unfilled(source)
            if not source.components:
                reader.leave_out(source, "its values never change")
        elif source.components != whole[source]:
            reader.leave_out(source, next(iter(source.dropped.values())))
    sources = [e for e in sources if e.topic.name not in draft.left_out]
    if not any(source.of(*IMU) for source in sources):
        draft.model.values.clear()
        return
    _tie_heights(draft, sources)
    sources = _with_one_world(draft, placing, sources, ranges, of_anchors)
    caveat_dropped(draft, sources)
    settle_noise([source for source in sources if source not in whole])
    add_sources(draft, sources)
    add_ranges(draft, [each for each in ranges if each.source["topic"] not in draft.left_out])


def _without_autopilots(draft: Draft, topics: Sequence[Topic]) -> list[Topic]:
    """Leave out an autopilot's own estimate, unless nothing else gives a position."""
    raw = [topic for topic in topics if not _AUTOPILOTS.search(topic.name)]
    if not any("x" in components_of(topic.channel.type) for topic in raw):
        return list(topics)
    for topic in topics:
        if topic not in raw:
            has_pose = "x" in components_of(topic.channel.type)
            draft.left_out[topic.name] = offer(FILTERED, topic.name) if has_pose else FILTERED
    return raw


def _drop_unfilled(source: Source) -> None:
    """Leave out what a driver does not fill in. A stated 0 sideways or upwards is knowledge."""
    is_twist = not (source.is_world_velocity or source.section.values.get("differential"))
    unfilled = []
    for name, value, stated in zip(
        source.components, source.series.value.T, source.series.stated.T, strict=True
    ):
        if name == "z" and source.topic.kind == "NavSatFix":
            is_filled = bool(np.nan_to_num(source.topic.fields.numbers("altitude")).any())
        elif name in VELOCITY and is_twist:
            is_filled = np.ptp(value) > _UNFILLED or np.isfinite(stated).mean() > 0.5
        else:
            is_filled = np.ptp(value) > _UNFILLED or name in {"x", "y", "vx"}
        if not is_filled:
            unfilled.append(name)
    if unfilled:
        source.drop_all(unfilled, "the driver does not fill that in")


def _tie_heights(draft: Draft, sources: Sequence[Source]) -> None:
    """Give the datum the altitude at which the poses that were laid on the fixes have z = 0."""
    heights = {each.topic.kind == "NavSatFix": z for each in sources[::-1] if (z := each.of("z"))}
    if (datum := draft.frames.values.get("datum")) and True in heights:
        fix, pose = heights[True], heights.get(False)
        altitude = quantile(fix.value - (pose.at(fix.time) if pose else 0.0), 0.5)
        datum[2:] = [round(float(np.nan_to_num(altitude)), 2)]


def _with_one_world(
    draft: Draft, placing: Placing, sources: list[Source], ranges: Sequence[Member], frame: str
) -> list[Source]:
    """Keep ranges and positions together only where they are known to be in one frame."""
    placed = [source for source in sources if source.of("x")]
    if ranges and placing.fixes:
        for member in ranges:
            draft.left_out[member.source["topic"]] = "nothing ties its anchors to the fixes"
    elif ranges and not (placed and frame == placing.frames.world):
        draft.frames.set("world", frame or "map", "the frame of the anchors")
        for source in sources:
            if source in placed or source.is_world_velocity:
                draft.left_out[source.topic.name] = "nothing ties it to the frame of the anchors"
    return [source for source in sources if source.topic.name not in draft.left_out]
