"""A bounded sample of a bag: stretches spread over it, of the topics that may be sensors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jgt_ros.analysis.init.series import Series, quantile
from jgt_ros.config.build import build_network
from jgt_ros.config.settings import Config
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.config.settings.sensors import FrameSettings, SensorSettings
from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.core.readings import Readings
from jgt_ros.inputs import Intake, Skips
from jgt_ros.inputs.messages.definitions import Definition
from jgt_ros.inputs.messages.fields import Fields, ObjectFields
from jgt_ros.inputs.messages.frames import FrameTree, bare
from jgt_ros.inputs.messages.wire import WireFields, WireFormat
from jgt_ros.inputs.recordings.bags import BagRecording
from jgt_ros.inputs.recordings.bags.codec import Codec, UndecodableError
from jgt_ros.inputs.recordings.bags.routes import feed, routes_to
from jgt_ros.inputs.recordings.bags.storage import Batch, Channel

_WINDOWS = 6
_MESSAGES, _BYTES = 100_000, 48 << 20  # kept in all
_READ = 300 << 20  # bytes of the files that may be read, cameras included
_RARE = 50  # messages of a topic that no window has
_UNSTATED = 777.0
"""The std that a probe configures, by which a reading shows that it brought none of its own."""


@dataclass(eq=False)
class Topic:
    """The sampled messages of one channel."""

    channel: Channel
    codec: Codec
    logged: list[int] = field(default_factory=list)
    data: list[bytes] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The topic's name."""
        return self.channel.topic

    @property
    def kind(self) -> str:
        """The type without its package, such as `Imu`."""
        return self.channel.type.rpartition("/")[2]

    @property
    def definition(self) -> Definition | None:
        """The type's fields."""
        return self.codec.definition

    @cached_property
    def fields(self) -> Fields:
        """The messages as columns."""
        if self.definition:
            return WireFields(self.data, WireFormat(self.definition, self.codec.is_ros1))
        return ObjectFields(self.messages())

    def messages(self) -> list[Any]:
        """Return the messages that can be decoded."""
        decoded = []
        for data in self.data:
            with suppress(UndecodableError):
                decoded.append(self.codec.decode(data))
        return decoded

    def frame(self, path: str = "header.frame_id") -> str:
        """Return the frame that most of its messages name."""
        labels = self.fields.labels(path)
        return bare(labels.values[int(np.bincount(labels.codes).argmax())])

    def vector(self, path: str, axes: str = "xyz") -> Floats:
        """Return (messages, axes) of a point, vector or quaternion."""
        return np.column_stack([self.fields.numbers(f"{path}.{axis}") for axis in axes])

    @cached_property
    def clock_offset(self) -> float:
        """How far its stamps are ahead of the log times, in seconds; NaN if it has none."""
        for path in ("header.stamp", "stamp", "transforms[0].header.stamp"):
            seconds, rest = (self.fields.numbers(f"{path}.{each}") for each in ("sec", "nanosec"))
            stamps = seconds + rest / SECOND
            if np.isfinite(stamps).any():
                moves = quantile(stamps, 0.75) > quantile(stamps, 0.25)
                return quantile(stamps - np.array(self.logged) / SECOND, 0.5) if moves else np.inf
        return np.nan


class BagSample:
    """A small bag is read whole. A large one costs no more than a small one."""

    def __init__(
        self, recording: BagRecording, topics: Sequence[Topic], counts: Counter[Channel]
    ) -> None:
        self._bag, self._topics = recording.bag, topics
        self._transforms = list(recording.statics.of_robot([topic.name for topic in topics]))
        self.tree = FrameTree(FrameSettings())
        self.frames: set[str] = set()
        """Those that the static transforms name."""
        for transform in (each for message in self._transforms for each in message.transforms):
            with suppress(ValueError):
                self.tree.add(transform)
                self.frames |= {bare(transform.child_frame_id), bare(transform.header.frame_id)}
        self._windows: list[Batch[Topic]] = []
        self._origin: int | None = None
        size = sum(path.stat().st_size for path in recording.paths)
        self._read_windows(sum(counts[topic.channel] for topic in topics), size)
        self._read_rare()

    def _read_windows(self, messages: int, size: int) -> None:
        bag, wanted = self._bag, {topic.channel: topic for topic in self._topics}
        share = min(1.0, _MESSAGES / max(messages, 1), _READ / size)
        count, span = 1 if share == 1 else _WINDOWS, bag.last - bag.first + 1
        length = max(int(span * share / count), min(5 * SECOND, span // count))
        for number in range(count):
            first, kept, weight = bag.first + number * span // count, [], 0
            for batch in bag.read(wanted, first, first + length - 1):
                kept += batch
                weight += sum(len(data) for _, _, data in batch)
                if len(kept) > 2 * _MESSAGES / count or weight > _BYTES / count:
                    break
            self._keep(kept)

    def _read_rare(self) -> None:
        rare = {topic.channel: topic for topic in self._topics if len(topic.data) < 3}
        if len(self._windows) > 1 and rare:
            kept: Batch[Topic] = []
            for topic in rare.values():
                topic.logged, topic.data = [], []
            self._windows = [
                [m for m in each if m[1].channel not in rare] for each in self._windows
            ]
            for batch in self._bag.read(rare):
                kept += batch
                if len(kept) > _RARE * len(rare):
                    break
            self._keep(kept)

    def _keep(self, window: Batch[Topic]) -> None:
        self._windows.append(window)
        for time, topic, data in window:
            topic.logged.append(time)
            topic.data.append(data)

    def probe(
        self, sensors: Mapping[str, Mapping[str, Any]], model: ModelSettings, frames: FrameSettings
    ) -> tuple[dict[str, Series], dict[str, str]]:
        """Return the readings that replay would get with these settings, and why any has none."""
        entries = {
            name: replace(SensorSettings(**_frozen(own)), std=(_UNSTATED,), covariance="message")
            for name, own in sensors.items()
        }
        config = Config(sensors=entries, model=model, frames=frames)
        network, skips = build_network(config), Skips()
        intake = Intake(config, network, skips)
        for transforms in self._transforms:
            intake.add_static_transforms(transforms)
        routes = routes_to(
            intake, [each.channel for each in self._topics if intake.find(each.name)]
        )
        route_of = {
            topic: routes[topic.channel] for topic in self._topics if topic.channel in routes
        }
        parts = []
        for window in self._windows:
            batch = [
                (time, route_of[each], data) for time, each, data in window if each in route_of
            ]
            feed(batch, intake, skips)
            parts.append(intake.take())
        series = self.split(parts, network.dimension)
        causes = {note.source: note.sentence.partition(": ")[2] for note in skips.notes()[::-1]}
        return {name: series[i] for i, name in enumerate(network.names) if i in series}, causes

    def split(self, windows: Sequence[Readings], dimension: Ints) -> dict[int, Series]:
        """Return each sensor's series."""
        readings = Readings.join(windows)
        if not len(readings):
            return {}
        if self._origin is None:
            self._origin = int(np.sort(readings.stamp)[len(readings) // 2])
        time = (readings.stamp - self._origin) / SECOND
        window = np.repeat(np.arange(len(windows)), [len(part) for part in windows])
        covariance = readings.covariance_or_nan()
        stated = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
        stated[np.isnan(covariance[:, 0, 0])] = np.nan
        stated[stated == _UNSTATED] = np.nan
        order = readings.sensor.argsort(kind="stable")
        sensors, starts = np.unique(readings.sensor[order], return_index=True)
        found = {}
        for sensor, all_rows in zip(sensors.tolist(), np.split(order, starts[1:]), strict=True):
            rows, size = all_rows[_one_time_line(time[all_rows])], dimension[sensor]
            value = readings.value[rows, :size]
            found[sensor] = Series.of(time[rows], value, stated[rows, :size], window[rows])
        return {sensor: series for sensor, series in found.items() if len(series)}


def _one_time_line(time: Floats) -> Ints:
    """Return the readings before the clock steps back, if it does, less any with a wild stamp."""
    steady = np.median(sliding_window_view(np.pad(time, 2, "reflect"), 5), axis=1)
    steps = np.diff(steady, prepend=steady[0])
    slack = 2 + 10 * quantile(np.abs(steps), 0.5)
    stepped_back = np.maximum.accumulate(steps < -slack)
    return np.flatnonzero(~stepped_back & (np.abs(time - steady) < max(slack, 600)))


def _frozen(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(each) if isinstance(each, list) else each for key, each in settings.items()}
