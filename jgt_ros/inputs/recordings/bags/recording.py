"""Bags as one recording."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.core.readings import Readings
from jgt_ros.inputs.messages.batches import BATCH_TYPE
from jgt_ros.inputs.messages.definitions import full_type_name
from jgt_ros.inputs.recordings.bags.bag import Bag
from jgt_ros.inputs.recordings.bags.routes import Route, feed, routes_to
from jgt_ros.inputs.recordings.bags.statics import StaticTransforms
from jgt_ros.inputs.recordings.bags.storage import Batch, Channel
from jgt_ros.inputs.recordings.base import (
    Recording,
    RecordingError,
    listing,
    shown,
    suggestion,
    time_range,
)

if TYPE_CHECKING:
    from jgt_ros.inputs.pipeline import Inlet, Pipeline

_MESSAGES, _BYTES = 20_000, 1 << 22  # a chunk of readings is taken after this many of either


class BagRecording(Recording):
    """Any number of bag files, merged by log time. Only the topics in use are decoded."""

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__(paths)
        self.bag = Bag(paths, self.warn)
        self.statics = StaticTransforms(self.bag, self.warn)

    def describe(self) -> str:
        """Give the name, the number of topics and the length."""
        bag = self.bag
        topics = len({channel.topic for channel in bag.channels})
        length = max(bag.last - bag.first, 0) / 1e9
        return f"bag {Path(bag.name).name}: {topics} topic{'s' * (topics != 1)}, {length:.1f} s"

    def close(self) -> None:
        """Delete the unpacked copies of compressed files."""
        self.bag.close()

    def require_messages(self) -> None:
        """Refuse an empty bag."""
        if self.bag.first > self.bag.last:
            cut = " before it is cut off" if self.warnings else ""
            raise RecordingError(
                f"{self.bag.name} has no messages{cut}; it lists {self.bag.contents()}"
            )

    def near(self, topic: str) -> str:
        """Quote a topic that the bag lacks, with those of the bag that may be meant."""
        topics = [channel.topic for channel in self.bag.channels]
        moved = [each for each in topics if each.endswith("/" + topic.lstrip("/"))]
        return shown(topic) + suggestion(moved[0] if moved else topic, moved or topics)

    def channels(self, topic: str) -> list[Channel]:
        """Return the channels of a topic, with or without its leading slash."""
        return [each for each in self.bag.channels if each.topic.lstrip("/") == topic.lstrip("/")]

    def readings(
        self,
        pipeline: Pipeline | Inlet,
        *,
        start: float | None = None,
        end: float | None = None,
        batches: bool = True,
    ) -> Iterator[Readings]:
        """Yield readings in the order of logging. `start` and `end` count by log time.

        With `batches`, every topic of ReadingBatch messages is read, whatever its name.
        """
        self.require_messages()
        first, last = time_range(self.bag.first, self.bag.last, start, end)
        routes = self._routes(pipeline, batches=batches)
        for transforms in self.statics.of_robot({route.topic for route in routes.values()}):
            pipeline.intake.add_static_transforms(transforms)
        begins, ends = max(first, self.bag.first), min(last, self.bag.last)
        heard: set[Route] = set()
        is_first = True
        for batch in _regrouped(self.bag.read(routes, first, last)):
            feed(batch, pipeline.intake, pipeline.skips)
            heard.update(map(itemgetter(1), batch))
            readings = pipeline.intake.take()
            if is_first and len(readings):
                self.log_offset = batch[len(batch) // 2][0] - int(np.median(readings.stamp))
                is_first = False
            self.progress = min((batch[-1][0] - begins) / max(ends - begins, 1), 1.0)
            yield readings
        within = " in that time range" if start or end else ""
        if not heard:
            raise RecordingError(
                f"{self.bag.name} has no message on the configured topics{within};"
                f" it holds {self.bag.contents()}"
            )
        if quiet := {route.topic for route in routes.values()} - {route.topic for route in heard}:
            self.warn(f"The bag has no message on {listing(map(shown, sorted(quiet)))}{within}.")
        self.progress = 1.0

    def _routes(self, pipeline: Pipeline | Inlet, *, batches: bool) -> dict[Channel, Route]:
        intake, chosen, mistyped = pipeline.intake, [], []
        for channel in self.bag.channels:
            topic = intake.find(channel.topic)
            if (
                topic
                and topic.type
                and channel.type not in {full_type_name(topic.type), BATCH_TYPE}
            ):
                mistyped.append(self._wrong_type(channel, topic.type))
            elif topic or (batches and channel.type == BATCH_TYPE):
                chosen.append(channel)
        present = {channel.topic.lstrip("/") for channel in self.bag.channels}
        absent = [name for name in intake.topics if name.lstrip("/") not in present]
        if not chosen and mistyped:
            raise RecordingError(mistyped[0])
        if not chosen:
            raise RecordingError(
                f"{self.bag.name} has none of the configured topics, such as"
                f" {self.near(absent[0]) if absent else 'a batch of readings'};"
                f" it holds {self.bag.contents()}"
            )
        for problem in mistyped[:10]:
            self.warn(f"Left out: {problem}.")
        if absent and all(channel.type != BATCH_TYPE for channel in chosen):
            names = [*map(self.near, absent[:5]), *absent[5:]]
            self.warn(f"The bag lacks the configured topics {listing(names, 5)}.")
        return routes_to(intake, chosen)

    def _wrong_type(self, channel: Channel, wanted: str) -> str:
        others = [each.topic for each in self.bag.channels if each.type == full_type_name(wanted)]
        instead = f", or use {listing(map(shown, others), 3)}" if others else ""
        return (
            f"{shown(channel.topic)} has the type {shown(channel.type)} in the bag, not"
            f" {shown(wanted)}; change the sensor's type{instead}"
        )


def _regrouped(batches: Iterator[Batch[Route]]) -> Iterator[Batch[Route]]:
    """Join small batches and split large ones, so that chunks are worth their cost, but bounded."""
    held: Batch[Route] = []
    size = 0
    for batch in batches:
        weight = sum(map(len, map(itemgetter(2), batch))) / len(batch)
        step = int(min(_MESSAGES, _BYTES / (weight + 1) + 1))
        for at in range(0, len(batch), step):
            part = batch[at : at + step]
            held += part
            size += int(weight * len(part))
            if len(held) >= _MESSAGES or size >= _BYTES:
                yield held
                held, size = [], 0
    if held:
        yield held
