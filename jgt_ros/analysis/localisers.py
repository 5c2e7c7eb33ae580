"""Localisers such as AMCL, which publish a pose only when the robot has moved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from jgt_ros.analysis.results.slots import Slots
from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.findings import HealthTable
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.pipeline import Pipeline

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings import Recording

LOOK = SECOND // 4
"""How often it is worth asking who may be silent."""

_POSE = {"x", "y", "z", "roll", "pitch", "yaw"}
_TYPE = "geometry_msgs/msg/PoseWithCovarianceStamped"
_LATCHED = "its pose from before the recording was latched, and is taken to hold at the start"
_AT_REST = 0.05  # m/s and rad/s
_SLOW = 2.0  # Hz; a source that is faster has a rate of its own, and its pauses are faults
_MOST_TOPICS = 20  # more poses than that are a network, and no robot's localisers


class _Topic(Protocol):
    @property
    def sensors(self) -> Sequence[int]: ...


_Kind = TypeVar("_Kind", bound=_Topic)


class Localisers:
    """Tells them from other sensors, and lets them be quiet at rest."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._network = pipeline, pipeline.network
        self._twist = Slots.of_twist(pipeline.network.model)

    def candidates(self, topics: Iterable[_Kind]) -> list[_Kind]:
        """Return the topics that carry nothing but poses."""
        layout = self._network.layout
        poses = [
            topic
            for topic in topics
            if topic.sensors and all(set(layout(i).components) <= _POSE for i in topic.sensors)
        ]
        return poses if len(poses) <= _MOST_TOPICS else []

    def on_motion(
        self, topic: _Topic, type_name: str, table: HealthTable, *, is_latched: bool
    ) -> list[int]:
        """Return those of a candidate's sensors that are expected to publish only on the move."""
        sensors = list(topic.sensors)
        is_localiser = type_name == _TYPE and self._network.model.heading is not None
        is_slow = table.rate[sensors].max() < _SLOW
        if not (table.readings[sensors].any() and (is_latched or (is_localiser and is_slow))):
            return []
        return self.untimed(topic)

    def untimed(self, topic: _Topic) -> list[int]:
        """Return those of a topic's sensors that the config gives no timeout."""
        network = self._network
        return [i for i in topic.sensors if not network.entries[network.entry[i]].timeout]

    def rests(self, state: Floats) -> bool:
        """Whether the robot does."""
        return bool(np.abs(self._twist.values(state)).max() < _AT_REST)

    def allow_silence(self, sensors: list[int], now: int) -> None:
        """Take no quiet up to now for silence."""
        if sensors:
            self._pipeline.allow_silence(np.array(sensors), now)


class RecordedLocalisers:
    """In a replay. A bag has each topic's type and QoS, but not when its publisher was there."""

    def __init__(self, recording: Recording, pipeline: Pipeline) -> None:
        self._pipeline, self._localisers = pipeline, Localisers(pipeline)
        topics = [
            (topic, channels[0].type, any(each.is_latched for each in channels))
            for topic in self._localisers.candidates(pipeline.intake.topics.values())
            if (channels := recording.channels(topic.name))
        ]
        self._topics = [each for each in topics if each[1] == _TYPE or each[2]]
        self._looked: int | None = None
        self.follows = any(self._localisers.untimed(topic) for topic, _, _ in self._topics)
        """Whether it has any to watch, and so has to see each cycle before the next is run."""

    def freshened(self, chunks: Iterator[Readings]) -> Iterator[Readings]:
        """Take a pose that was latched before the recording began to hold at its start."""
        latched = [i for topic, _, is_latched in self._topics if is_latched for i in topic.sensors]
        for chunk in chunks:
            if latched and len(chunk):
                self._restamp(chunk, latched)
                latched = []
            yield chunk

    def _restamp(self, first: Readings, latched: list[int]) -> None:
        others = first.stamp[~np.isin(first.sensor, latched) & (first.stamp > 0)]
        start = int(others.min()) if len(others) else 0
        for sensor in latched:
            old = np.flatnonzero((first.sensor == sensor) & (first.stamp < start - SECOND))
            if len(old) == 1:  # more are a clock that is behind
                first.stamp[old] = start
                name = self._pipeline.network.names[sensor]
                self._pipeline.skips.advise("latched", name, _LATCHED)

    def follow(self, end: int, state: Floats) -> None:
        """Take the latest cycle, before the next is run."""
        if not self.follows or (self._looked is not None and abs(end - self._looked) < LOOK):
            return
        self._looked, localisers = end, self._localisers
        if localisers.rests(state):
            table = self._pipeline.health()
            for topic, type_name, is_latched in self._topics:
                sensors = localisers.on_motion(topic, type_name, table, is_latched=is_latched)
                localisers.allow_silence(sensors, end)
