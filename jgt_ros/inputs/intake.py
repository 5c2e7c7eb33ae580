"""Messages to readings. Taking a message only queues it; the work is done on whole queues."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jgt_ros.config.settings import Config
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.messages.batches import BATCH_TYPE, BatchReader, ages
from jgt_ros.inputs.messages.conversion import Conversion
from jgt_ros.inputs.messages.definitions import Definition, full_type_name
from jgt_ros.inputs.messages.fields import Fields, ObjectFields
from jgt_ros.inputs.messages.frames import FrameTree, bare
from jgt_ros.inputs.messages.geodesy import LocalTangent
from jgt_ros.inputs.messages.sheet import Surroundings
from jgt_ros.inputs.messages.topics import Recipe, Topic, Wiring
from jgt_ros.inputs.messages.wire import WireFields, WireFormat, encoding_problem, is_xcdr2
from jgt_ros.inputs.skips import Skips
from jgt_ros.inputs.timing.clocks.receive import ReceiveClock
from jgt_ros.inputs.timing.clocks.watch import ClockWatch
from jgt_ros.inputs.timing.cycles import Sorter
from jgt_ros.inputs.timing.latency import backdated, latencies

__all__ = ["Intake", "Topic", "Traced"]

MOST_READINGS = 2_000_000
"""Held between two calls of `take`. Beyond it, sensors keep `queue_size` readings each."""

_LONGEST_QUEUE = 8192
_LARGE_MESSAGE = 16_384  # bytes; such a one is not left in a queue
_UNSOUND = (AttributeError, LookupError, TypeError, ValueError, OverflowError)


class Traced(NamedTuple):
    """Readings with the messages that they came from."""

    readings: Readings
    messages: list[tuple[str, Any]]
    """Topic and message, both as they were given, in the order received. Each gave a reading."""
    origin: Ints
    """For each reading, an index into `messages`."""
    whole: Bools
    """For each message, whether none of its readings was skipped."""


class _Yield(NamedTuple):
    """Readings, and what is known of the message behind each."""

    readings: Readings
    received: Ints
    unstamped: Bools
    source: NDArray[np.object_] | None
    """Topic, message, and how many readings the message holds."""

    @classmethod
    def join(cls, parts: list[_Yield]) -> _Yield:
        if len(parts) == 1:
            return parts[0]
        readings, received, unstamped, sources = zip(*parts, strict=True)
        source = None if any(each is None for each in sources) else np.concatenate(sources)
        return cls(
            Readings.join(readings), np.concatenate(received), np.concatenate(unstamped), source
        )

    def at(self, which: Ints | Bools) -> _Yield:
        source = None if self.source is None else self.source[which]
        return _Yield(self.readings[which], self.received[which], self.unstamped[which], source)


class _Queue:
    """The messages of all topics that have one type and the same recipes."""

    def __init__(self, type_name: str, conversions: list[Conversion]) -> None:
        self.type_name, self.conversions = type_name, conversions
        self.topics: list[str] = []
        self.raw: list[tuple[bytes, int, int]] = []
        self.objects: list[tuple[Any, int, int]] = []
        """Each with its receive time and its index into `topics`."""


class Intake:
    """Takes rclpy's and rosbags' messages alike, serialised or not. No message makes it raise.

    Only the `final` one, which feeds the estimator, applies `latency` and judges the clocks. So a
    reading that comes through a gateway is moved once.
    """

    def __init__(
        self, config: Config, network: Network, skips: Skips, *, final: bool = False
    ) -> None:
        self.tracing = False
        """Whether to keep the messages, for `take_traced`."""
        self.frames = FrameTree(config.frames)
        self._latency = latencies(config, network) if final else None
        self._clocks = ClockWatch(config, network.names, skips, self._latency) if final else None
        self.receive_clock = ReceiveClock(len(network), self._latency)
        self._config, self._network, self._skips = config, network, skips
        self.tangent = LocalTangent(config.frames.datum, config.frames.heading)
        self._around = Surroundings(network, skips, self.frames, self.tangent)
        self.origins = self._around.origins
        self._wiring, self._sorter = Wiring(config, network), Sorter(network, skips)
        self._batches = BatchReader(network, skips)
        self._wires: dict[str, WireFormat] = {}
        self._queues: dict[tuple[str, tuple[Recipe, ...]], _Queue] = {}
        self._routes: dict[tuple[str, str], tuple[_Queue, int]] = {}
        self._raw_routes: dict[tuple[str, str], tuple[_Queue, int]] = {}
        self._ready: list[_Yield] = []
        self._ready_count = 0

    @cached_property
    def _topics(self) -> dict[str, Topic]:
        return self._wiring.topics()

    @cached_property
    def topics(self) -> dict[str, Topic]:
        """The topics that the config names, as it spells them."""
        return {topic.name: topic for topic in self._topics.values()}

    def find(self, topic: str) -> Topic | None:
        """Return a configured topic, with or without a leading slash."""
        return self._topics.get(bare(topic))

    @property
    def datum(self) -> tuple[float, float, float] | None:
        """Latitude, longitude and altitude of the world's origin, once known."""
        return self._around.tangent.datum

    @property
    def lever_arms(self) -> Floats:
        """Each sensor's x, y, z on the body, where that came from transforms; else zeros."""
        return self._around.offsets

    def clock_errors(self) -> dict[int, int]:
        """Return how far ahead of their arrival the readings of sensors with a wrong clock are."""
        return self._clocks.errors if self._clocks else {}

    def define(self, type_name: str, definition: Definition | None, *, ros1: bool = False) -> None:
        """Say how a type is serialised, so that `accept_raw` can take it."""
        type_name = full_type_name(type_name)
        wire = (
            None if definition is None or type_name == BATCH_TYPE else WireFormat(definition, ros1)
        )
        if wire != self._wires.get(type_name):
            self._convert_all()
            self._raw_routes.clear()
            self._wires.pop(type_name, None)
            if wire is not None:
                self._wires[type_name] = wire

    def accept_raw(self, topic: str, type_name: str, cdr_bytes: bytes, received_ns: int) -> bool:
        """Queue a serialised message. If this returns False, deserialise it and call `accept`."""
        route = self._raw_routes.get((topic, type_name))
        if route is None:
            if full_type_name(type_name) not in self._wires:
                return False
            if (route := self._route(topic, type_name)) is None:
                return True
            self._raw_routes[topic, type_name] = route
        queue, size = route[0], len(cdr_bytes)
        is_plain = size < 2 or cdr_bytes[1] < 2
        if not (is_plain or self._wires[queue.type_name].ros1 or is_xcdr2(cdr_bytes)):
            return False
        queue.raw.append((cdr_bytes, received_ns, route[1]))
        if len(queue.raw) >= _LONGEST_QUEUE or size > _LARGE_MESSAGE:
            self._convert_all()
        return True

    def accept(self, topic: str, type_name: str, message: object, received_ns: int) -> None:
        """Queue a message. A ReadingBatch names its own sensors, and may come on any topic."""
        route = self._routes.get((topic, type_name))
        if route is None and full_type_name(type_name) == BATCH_TYPE:
            self._accept_batch(topic, message, received_ns)
        elif route := route or self._route(topic, type_name):
            route[0].objects.append((message, received_ns, route[1]))
            if len(route[0].objects) >= _LONGEST_QUEUE:
                self._convert_all()

    def add_static_transforms(self, tf_message: Any) -> None:  # noqa: ANN401
        """Take a TFMessage from `/tf_static`. It also serves the messages that are queued."""
        for transform in getattr(tf_message, "transforms", None) or ():
            try:
                self.frames.add(transform)
            except _UNSOUND as error:  # noqa: PERF203  (one bad link must not cost the others)
                self._skips.count("malformed", "/tf_static", 1, f"a transform is unsound: {error}")

    def take(self) -> Readings:
        """Return the readings of all messages since the last call, in the order received."""
        return self._take().readings

    def take_traced(self) -> Traced:
        """Do as `take`, and say which message gave which reading. Set `tracing` beforehand."""
        taken = self._take()
        if taken.source is None:
            raise RuntimeError("set tracing before the messages are accepted")
        sources = taken.source.tolist()
        messages = {id(source): source for source in sources}
        index = {key: i for i, key in enumerate(messages)}
        origin = np.fromiter((index[id(source)] for source in sources), np.int64)
        whole = np.bincount(origin) == [owed for _, _, owed in messages.values()]
        return Traced(taken.readings, [each[:2] for each in messages.values()], origin, whole)

    def _take(self) -> _Yield:
        self._convert_all()
        ready, self._ready, self._ready_count = self._ready, [], 0
        if not ready:
            nothing = Readings.empty(self._network.width)
            return _Yield(nothing, nothing.stamp, np.empty(0, np.bool_), np.empty(0, object))
        taken = _Yield.join(ready)
        if (taken.received[1:] < taken.received[:-1]).any():
            taken = taken.at(taken.received.argsort(kind="stable"))
        if self._clocks:
            self._clocks.hear(taken.readings, taken.received, taken.unstamped)
        self.receive_clock.convert(taken.readings, taken.received, taken.unstamped)
        return taken._replace(readings=backdated(taken.readings, self._latency))

    def _route(self, topic_name: str, given_type: str) -> tuple[_Queue, int] | None:
        """Return the queue for a message and its topic's number there, or count it as skipped."""
        if route := self._routes.get((topic_name, given_type)):
            return route
        topic, type_name = self.find(topic_name), full_type_name(given_type)
        if topic is None:
            self._skips.count("unknown_sensor", topic_name, 1, "no sensor has this topic")
            return None
        if problem := self._wiring.problem(topic, type_name):
            self._skips.count("wrong_type", topic.name, 1, problem)
            return None
        taps = self._wiring.taps(topic)
        key = type_name, tuple(tap.recipe for tap in taps)
        if (queue := self._queues.get(key)) is None:
            conversions = [Conversion(type_name, r, self._around, self._config.lag) for r in key[1]]
            queue = self._queues[key] = _Queue(type_name, conversions)
        for conversion, tap in zip(queue.conversions, taps, strict=True):
            conversion.listen(tap)
        route = self._routes[topic_name, given_type] = queue, len(queue.topics)
        queue.topics.append(topic_name)
        return route

    def _convert_all(self) -> None:
        # Oldest first, so that the automatic datum is the first fix of any receiver.
        queues = [queue for queue in self._queues.values() if queue.raw or queue.objects]
        with np.errstate(all="ignore"):  # messages hold any bits; what is not finite is skipped
            for queue in sorted(queues, key=lambda each: (each.raw or each.objects)[0][1]):
                if queue.raw:
                    self._convert(queue, queue.raw, self._wires[queue.type_name])
                if queue.objects:
                    self._convert(queue, queue.objects, None)

    def _convert(
        self, queue: _Queue, items: list[tuple[Any, int, int]], wire: WireFormat | None
    ) -> None:
        messages, times, numbers = zip(*items, strict=True)
        items.clear()
        fields: Fields = ObjectFields(messages) if wire is None else WireFields(messages, wire)
        received, topic = _receive_times(times), np.array(numbers, np.int64)
        if wire and not fields.intact.all():
            for broken in np.flatnonzero(~fields.intact).tolist():
                cause = "" if wire.ros1 else encoding_problem(messages[broken])
                self._skips.count("malformed", queue.topics[numbers[broken]], 1, cause)
        owed, source = np.zeros(len(topic), np.int64) if self.tracing else None, None
        parts = [
            part
            for conversion in queue.conversions
            for part in conversion.convert(fields, topic, received, owed)
        ]
        if owed is not None:
            source = _sources([queue.topics[n] for n in numbers], messages, owed.tolist())
        for readings, row, unstamped in parts:
            traced = None if source is None else source[row]
            self._keep(_Yield(readings, received[row], unstamped, traced))

    def _accept_batch(self, topic: str, batch: object, received_ns: int) -> None:
        try:
            with np.errstate(all="ignore"):
                readings = self._batches.read(batch, topic)
        except _UNSOUND as error:
            self._skips.count("malformed", topic, 1, f"a batch is unsound: {error}")
            return
        received = _receive_times((received_ns,)).repeat(len(readings))
        unstamped = self._wiring.uses_receive_time[readings.sensor]
        readings.stamp[unstamped] = received[unstamped] - ages(batch, readings.stamp[unstamped])
        count = len(readings)
        source = _sources([topic], (batch,), [count]).repeat(count) if self.tracing else None
        self._keep(_Yield(readings, received, unstamped, source))

    def _keep(self, part: _Yield) -> None:
        if (unfit := self._sorter.unfit(part.readings)) is not None:
            part = part.at(~unfit)
        self._ready.append(part)
        self._ready_count += len(part.readings)
        if self._ready_count > max(MOST_READINGS, 4 * len(self._network)):
            self._shed()

    def _shed(self) -> None:
        """Make room at the cost of the sensors that have sent the most."""
        held = _Yield.join(self._ready)
        order = held.readings.sensor.argsort(kind="stable")
        sensor = held.readings.sensor[order]
        rank = np.arange(len(sensor)) - sensor.searchsorted(sensor)
        most = min(self._config.queue_size, max(1, int(np.median(rank))))
        self._skips.count_each("overflow", self._network.names, sensor[rank >= most])
        self._ready = [held.at(np.sort(order[rank < most]))]
        self._ready_count = len(self._ready[0].readings)


def _sources(topics: list[str], messages: tuple[Any, ...], owed: list[int]) -> NDArray[np.object_]:
    return np.fromiter(list(zip(topics, messages, owed, strict=True)), object, len(topics))


def _receive_times(times: tuple[int, ...]) -> Ints:
    """Convert times that may lie beyond int64, as those of a bag are unsigned."""
    try:
        return np.array(times, np.int64)
    except OverflowError:
        return np.array([max(-(2**63), min(time, 2**63 - 1)) for time in times], np.int64)
