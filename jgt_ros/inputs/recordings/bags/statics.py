"""The static transforms of a bag, which may hold those of several robots."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeAlias

from jgt_ros.inputs.messages.adapters import TF_TYPES
from jgt_ros.inputs.messages.frames import bare
from jgt_ros.inputs.recordings.bags.bag import Bag
from jgt_ros.inputs.recordings.bags.codec import Codec, UndecodableError
from jgt_ros.inputs.recordings.bags.storage import Channel
from jgt_ros.inputs.recordings.base import RecordingError, listing, shown

_TOPIC = "tf_static"
_ROOT = ""
_Links: TypeAlias = dict[str, tuple[str, tuple[float, ...]]]


class StaticTransforms:
    """Every `tf_static` topic, by its namespace, such as `a/`. Log times do not matter."""

    def __init__(self, bag: Bag, warn: Callable[[str], None]) -> None:
        self._bag, self._warn = bag, warn
        self._read: dict[str, _Links] = {}
        self._channels: dict[str, list[Channel]] = defaultdict(list)
        for channel in bag.channels:
            if channel.type in TF_TYPES and channel.topic.split("/")[-1] == _TOPIC:
                self._channels[bare(channel.topic).removesuffix(_TOPIC)].append(channel)

    def of_robot(self, topics: Collection[str]) -> Iterator[Any]:
        """Yield the messages that hold for the robot with these sensors. Later ones win."""
        for namespace in self._namespaces_of(topics):
            yield from self._messages(namespace)

    def robots(self, topics: Collection[str]) -> dict[str, list[str]]:
        """Return the topics of each namespace that is one of several like robots'."""
        held = self._holding(topics)
        return {
            one: held[one]
            for one in held
            if any(self._is_twin(other, one, held[one]) for other in held)
        }

    def _holding(self, topics: Collection[str]) -> dict[str, list[str]]:
        within = {
            namespace: [topic for topic in topics if bare(topic).startswith(namespace)]
            for namespace in self._channels
            if namespace != _ROOT
        }
        return {namespace: held for namespace, held in within.items() if held}

    def _is_twin(self, other: str, own: str, sensors: list[str]) -> bool:
        """Tell another robot by the names of its topics or of its frames."""
        if own.startswith(other) or other.startswith(own):
            return False
        mirrored = {other + bare(topic).removeprefix(own) for topic in sensors}
        if any(bare(channel.topic) in mirrored for channel in self._bag.channels):
            return True
        return bool(self._links(own).keys() & self._links(other).keys())

    def _namespaces_of(self, topics: Collection[str]) -> list[str]:
        if len(self._channels) < 2:
            return list(self._channels)
        own = self._holding(topics)
        ours = [_ROOT, *sorted(own, key=lambda namespace: len(own[namespace]))]
        rest = [
            each
            for each in self._channels
            if each not in ours and not any(self._is_twin(each, *item) for item in own.items())
        ]
        rivals = [
            each
            for each in rest
            if any(_contradict(self._links(each), self._links(other)) for other in ours + rest)
        ]
        if rivals:
            self._warn(
                f"Left out: {listing((shown(f'/{each}{_TOPIC}') for each in rivals), 3)}, where no"
                " sensor's topic is, and whose frames another tf_static places differently. Give"
                " any mount that is missing under frames.static."
            )
        return [each for each in rest if each not in rivals] + ours

    def _links(self, namespace: str) -> _Links:
        """Return the parent and the place of each frame."""
        if namespace not in self._read:
            self._read[namespace] = {
                bare(link.child_frame_id): (bare(link.header.frame_id), _numbers(link.transform))
                for message in self._messages(namespace)
                for link in message.transforms
            }
        return self._read[namespace]

    def _messages(self, namespace: str) -> Iterator[Any]:
        try:
            codecs = {channel: Codec(channel) for channel in self._channels.get(namespace, ())}
        except RecordingError as error:
            self._warn(f"The static transforms are left out: {error}.")
            return
        previous = b""
        for batch in self._bag.read(codecs):
            for _, codec, data in batch:
                try:
                    if data != previous:
                        yield codec.decode(data)
                except UndecodableError as error:
                    self._warn(f"A message on /{namespace}{_TOPIC} is left out: {error}.")
                previous = data


def _numbers(transform: Any) -> tuple[float, ...]:  # noqa: ANN401
    shift, turn = transform.translation, transform.rotation
    return shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w


def _contradict(one: _Links, other: _Links) -> bool:
    return any(one[frame] != other[frame] for frame in one.keys() & other.keys())
