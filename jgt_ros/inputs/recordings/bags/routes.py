"""From a bag's channels to the intake."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.inputs.intake import Intake
from jgt_ros.inputs.recordings.bags.codec import Codec, UndecodableError
from jgt_ros.inputs.recordings.bags.storage import Batch, Channel
from jgt_ros.inputs.skips import Skips


@dataclass(frozen=True, eq=False)
class Route:
    """How one channel's messages reach the intake."""

    topic: str
    type: str
    codec: Codec
    is_raw: bool
    """Whether the intake knows the layout of its bytes."""


def routes_to(intake: Intake, channels: list[Channel]) -> dict[Channel, Route]:
    """Tell the intake each type's layout. Of two versions of a type, it gets the first."""
    routes, defined = {}, dict[str, Codec]()
    for channel in channels:
        codec = Codec(channel)
        if channel.type not in defined:
            defined[channel.type] = codec
            intake.define(channel.type, codec.definition, ros1=codec.is_ros1)
        first = defined[channel.type]
        is_raw = first.store is codec.store and first.is_ros1 == codec.is_ros1
        routes[channel] = Route(channel.topic, channel.type, codec, is_raw)
    return routes


def feed(batch: Batch[Route], intake: Intake, skips: Skips) -> None:
    """Hand messages to the intake. Most need no decoding here."""
    accept_raw = intake.accept_raw
    for time, route, data in batch:
        if route.is_raw and accept_raw(route.topic, route.type, data, time):
            continue
        try:
            message = route.codec.decode(data)
        except UndecodableError as error:
            skips.count("malformed", route.topic, 1, str(error))
        else:
            intake.accept(route.topic, route.type, message, time)
