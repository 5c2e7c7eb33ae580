"""The gateway node: the topics of one host in, one `ReadingBatch` for each cycle out."""

from __future__ import annotations

import gc
import time
from dataclasses import replace

from rclpy.node import Node

from jgt_ros.config.build import build_network
from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.core.readings import Readings
from jgt_ros.inputs import Intake, Skips
from jgt_ros.msg import ReadingBatch
from jgt_ros.nodes.common import Log, Parameters, SensorSubscriptions, run_node
from jgt_ros.nodes.common.alarm import LONGEST_SLEEP, Alarm
from jgt_ros.nodes.common.batches import BatchMaker
from jgt_ros.nodes.common.diagnostics import DiagnosticsPublisher, InputsWatch
from jgt_ros.nodes.common.feeds import sensor_feeds
from jgt_ros.nodes.common.topics import offered_qos, resolve
from jgt_ros.nodes.gateway.sensors import Portability, served_sensors
from jgt_ros.nodes.tf import Transforms

_FAREWELL = 0.1  # seconds for the last batch to leave


class Gateway:
    """Sends halfway through `grace`: one half is for the drivers, the other for the network."""

    def __init__(self, node: Node) -> None:
        self._clock, self._log = node.get_clock(), (log := Log(node))
        self._config = config = Parameters(node).load()
        network, self._skips = build_network(config), Skips()
        served = served_sensors(config, network)
        self._intake = intake = Intake(config, network, self._skips)
        intake.receive_clock.offset = 0  # this host's clock is taken to be the fusion node's
        feeds = sensor_feeds(config, intake, served, "share them among more gateways")
        self._portability = Portability(config, network, served, feeds, intake, self._skips)
        self._period, self._wait = nanoseconds(config.period), nanoseconds(config.grace / 2)
        self._round = min(self._period, LONGEST_SLEEP) / SECOND
        self._held: list[Readings] = []
        self._sent_end: int | None = None
        self._sent = 0

        # Named after its sensors, since the gateways of several hosts may share a node name.
        names = [network.names[i] for i in served.nonzero()[0].tolist()]
        source = f"gateway of {names[0]}" + f"..{names[-1]}" * (len(names) > 1)
        self._maker = BatchMaker(network, source, config.frames.world)
        topic = resolve(node, config.batch_topic, "batch_topic")
        qos = offered_qos(config.batch_qos or config.qos)
        self._batches = node.create_publisher(ReadingBatch, config.batch_topic, qos)
        self._diagnostics, self._watch = DiagnosticsPublisher(node), InputsWatch(self._skips)
        self._reported = time.monotonic()
        self._transforms = Transforms(
            node, replace(config, publish_tf="none"), network.model, intake, log
        )
        self._subscriptions = SensorSubscriptions(
            node, feeds, intake, self._skips, per_round=config.max_rate * self._round, log=log
        )
        self._subscriptions.open()
        self._alarm = Alarm(node, self._ring)
        log.info(f"gathering {len(names):,} sensors from {len(feeds):,} topics into {topic}")
        gc.collect()
        gc.freeze()  # a full collection would make a batch late

    def close(self) -> None:
        """Send what has been heard, and end."""
        self._alarm.close()
        self._collect()
        if self._held:
            self._send()
            time.sleep(_FAREWELL)

    def _ring(self, now: int) -> int:
        end = (now - self._wait) // self._period * self._period
        try:
            # A straggler of a cycle already sent must not sit out a long period, beyond `lag`.
            fresh = self._collect()
            if end != self._sent_end or (fresh.stamp <= end).any():
                self._sent_end = end
                self._send()
            self._look_around(now)
        except Exception as error:  # noqa: BLE001  (the next cycle is needed all the same)
            self._log.unexpected("gathering a cycle", error)
        return end + self._period + self._wait

    def _collect(self) -> Readings:
        readings = self._portability.screen(self._intake.take())
        if len(readings):
            self._held.append(readings)
        return readings

    def _send(self) -> None:
        """Publish what is held. An empty batch still carries the counts."""
        held, self._held = self._held, []
        readings = Readings.join(held) if held else Readings.empty(1)
        now, dropped = self._clock.now().nanoseconds, sum(self._skips.totals().values())
        for batch in self._maker.make(readings, now, dropped):
            self._batches.publish(batch)
        self._sent += len(readings)

    def _look_around(self, now: int) -> None:
        self._subscriptions.new_round()
        self._subscriptions.survey(self._round / 3)
        for note in self._skips.news():
            self._log.warning(note.sentence)
        if time.monotonic() - self._reported >= self._config.diagnostics.period:
            self._reported = time.monotonic()
            status = self._watch.status(self._subscriptions.problems, self._watch.recent())
            counts = {"readings sent": self._sent, "batches sent": self._maker.sequence}
            self._diagnostics.publish([replace(status, values={**counts, **status.values})], now)


class GatewayNode(Node):
    """Holds a `Gateway`, and closes it in time."""

    _gateway: Gateway | None = None

    def __init__(self) -> None:
        super().__init__("jgt_gateway")
        self._gateway = Gateway(self)

    def destroy_node(self) -> None:
        """Send the last batch, and end."""
        gateway, self._gateway = self._gateway, None
        if gateway:
            gateway.close()
        super().destroy_node()


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run_node("gateway", GatewayNode)
