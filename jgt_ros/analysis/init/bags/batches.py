"""Sensors whose readings come in ReadingBatch messages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.draft import Draft
from jgt_ros.analysis.init.network import Member, draft_network
from jgt_ros.analysis.init.series import LARGEST, Series
from jgt_ros.config.limits import MAX_SENSORS
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import AXES
from jgt_ros.inputs.messages.batches import BATCH_TYPE

_STUDIED = 100  # members of each entry


def draft_batches(draft: Draft, _: BagSample, sources: dict[Topic, dict[str, Any]]) -> None:
    """Add the entries that the batches name. They do not say what they measure."""
    parts: dict[str, list[Readings]] = defaultdict(list)
    for topic in sources:
        for batch in topic.messages() if topic.channel.type == BATCH_TYPE else ():
            for name, readings in _by_entry(batch):
                parts[name].append(readings)
    members, counts = [], {}
    for name, own in parts.items():
        readings = Readings.join(own)
        size = 1 + max(np.flatnonzero(readings.value.any(axis=0)), default=0)  # less the padding
        counts[name] = int(readings.sensor.max()) + 1
        for number in np.unique(readings.sensor)[:_STUDIED]:
            one = readings[readings.sensor == number]
            members.append(
                Member(name, AXES[:size], Series.of(one.stamp / SECOND, one.value[:, :size]))
            )
    if not members:
        return
    draft_network(draft, members, AXES[: max(len(member.measures) for member in members)])
    draft.sensors = {name: draft.sensors[name] for name in counts}
    for name, count in counts.items():
        draft.sensors[name].add_reason("measures", "a guess: a batch does not say what it holds")
        if count > 1:
            draft.sensors[name].set("count", count)
    draft.top.set("batched", list(counts), "their readings come in ReadingBatch messages")


def _by_entry(batch: Any) -> Iterator[tuple[str, Readings]]:  # noqa: ANN401
    """Yield each entry's finite readings, with their member numbers as the sensors."""
    width = int(batch.width)
    if not 0 < width <= len(AXES):
        return
    count = len(batch.values) // width
    sent = batch.header.stamp.sec * SECOND + batch.header.stamp.nanosec
    entry, member, stamp = (
        np.asarray(given, np.int64) if len(given) == count else np.full(count, default)
        for given, default in ((batch.entry, 0), (batch.member, 0), (batch.stamp_ns, sent))
    )
    value = np.zeros((count, len(AXES)))
    value[:, :width] = batch.values[: count * width].reshape(count, width)
    sound = (np.abs(value) < LARGEST).all(axis=1) & (member < MAX_SENSORS)
    for number, name in enumerate(batch.entries):
        if name and (own := sound & (entry == number)).any():
            yield name, Readings(stamp, member, value)[own]
