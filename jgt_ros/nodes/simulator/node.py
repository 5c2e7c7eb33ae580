"""The simulator node: plays the config's scenario on the sensors' topics, and on `jgt/truth`."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

from rclpy.node import Node

from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.core.errors import SetupError
from jgt_ros.msg import Truth
from jgt_ros.nodes.common import Alarm, Log, Parameters
from jgt_ros.nodes.common.conversions import packed, to_header
from jgt_ros.nodes.common.runtime import KEPT_QOS, run_node, stop
from jgt_ros.nodes.simulator.outlets import Outlets
from jgt_ros.nodes.simulator.routes import plan_routes
from jgt_ros.sim import Scenario, Tick
from jgt_ros.wording import joined

TRUTH_QOS = KEPT_QOS
"""Kept, so that a scorer that is discovered a moment late still gets the first cycles."""

# A publisher learns of a match before the subscriber does, and what it sends till then is lost.
_SETTLING, _SETTLING_PER_TOPIC = 0.5, 0.002
_LONGEST_LEAD = SECOND // 5
_SPREAD = 0.7  # of the time that is left
_STALE = SECOND  # after a stall, readings this old are no longer sent
_MOST_CAUGHT_UP = 1000  # cycles; a longer leap of the clock starts the scenario anew
_MOST_SKIPPED = 10_000_000
_LINGERING = SECOND // 2  # for the last messages to be delivered
_PATIENCE = 3.0


class SimulatorNode(Node):
    """Publishes each cycle's readings together, shortly before that cycle ends."""

    def __init__(self, on_failure: Callable[[SetupError], None]) -> None:
        super().__init__("jgt_simulator")
        self._log = Log(self)
        self._config = config = Parameters(self).load()
        settings = config.simulation
        if settings.shards > 1 and settings.start_time is None:
            raise SetupError("shards must start together; give each the same simulation.start_time")
        self._scenario = Scenario(config)
        self._period = period = self._scenario.period
        # Just after the fusion node has closed the cycle before, which leaves it the most time.
        free = period - period // 10 - nanoseconds(config.grace)
        self._lead = min(max(free, period // 2), _LONGEST_LEAD)
        routes = plan_routes(config)
        if routes.unfit:
            self._log.info(
                f"no message that the simulator can make fits {joined(routes.unfit)}, so their "
                f"readings go to {config.batch_topic}; list them under `batched` to say so"
            )
        self._outlets = Outlets(self, self._scenario, routes)
        self._truth = self.create_publisher(Truth, "jgt/truth", TRUTH_QOS)
        self._created = time.monotonic()
        self._heard_at: float | None = None
        self._playing = False
        self._on_failure = on_failure
        self._alarm = Alarm(self, self._ring)

    def _ring(self, now: int) -> int | None:
        if stop.is_set:
            return None
        try:
            return self._play(now)
        except SetupError as error:  # the executor would turn it into a traceback
            self._on_failure(error)
            stop.set()
            return None

    def _play(self, now: int) -> int | None:
        if not self._playing and not self._begin(now):
            return None
        scenario = self._scenario
        due = scenario.end + self._period - self._lead
        stepped_back = now < scenario.end - self._lead - SECOND and scenario.end > scenario.start
        if stepped_back or now > due + _MOST_CAUGHT_UP * self._period + _STALE:
            self._log.warning("the clock has jumped; starting the scenario anew")
            self._playing = False
            return now
        if scenario.is_over:
            if now >= scenario.end + _LINGERING:
                stop.set()
                return None
            return scenario.end + _LINGERING
        if now < due:
            return due
        self._publish(scenario.step(), now)
        return due + self._period

    def _begin(self, now: int) -> bool:
        """Start the scenario, if its time has come."""
        period, start_time = self._period, self._config.simulation.start_time
        if not now or (start_time is None and not self._is_heard()):  # 0: no /clock yet
            return False
        start = -(-(now if start_time is None else nanoseconds(start_time)) // period) * period
        if now - start > _MOST_SKIPPED * period:
            raise SetupError(
                f"simulation.start_time is {(now - start) / SECOND:.0f} s ago; give a time on the "
                "ROS clock, such as $(date +%s) plus a few seconds"
            )
        self._scenario = scenario = Scenario(self._config, self._scenario.network, start=start)
        # A shard that comes late finds the target where the others have it.
        while scenario.end + period < self.get_clock().now().nanoseconds and not scenario.is_over:
            if stop.is_set:
                return False
            scenario.skip()
        self._playing = True
        self._log.info(
            f"playing {len(scenario.sensors):,} sensors on {len(self._outlets):,} topics "
            f"with seed {self._config.simulation.seed}"
        )
        return True

    def _is_heard(self) -> bool:
        moment = time.monotonic()
        unheard = self._outlets.unheard()
        if self._config.simulation.wait_for_scorer and not self._truth.get_subscription_count():
            unheard = [*unheard, self._truth.topic_name]
        if unheard:
            if moment - self._created > _PATIENCE + len(self._outlets) / 100:
                self._log.notice(
                    f"waiting for a subscriber to {joined(unheard)}; is the fusion node active, "
                    "with the same config and namespace?",
                    "waiting",
                )
            return False
        self._heard_at = self._heard_at or moment
        return moment - self._heard_at > _SETTLING + _SETTLING_PER_TOPIC * len(self._outlets)

    def _publish(self, tick: Tick, now: int) -> None:
        network = self._scenario.network
        truth = Truth(
            header=to_header(tick.end, self._config.frames.world),
            state_names=list(network.model.states),
            state=packed("d", tick.state),
        )
        if now > tick.end + _STALE:
            self._log.warning("the simulator has fallen behind, and leaves out readings", "behind")
        else:
            within = min(tick.end - now, self._lead) * _SPREAD / SECOND
            self._outlets.publish(tick.readings, tick.end, within)
            attacked = tick.readings[tick.corrupted]
            truth.readings = len(tick.readings)
            truth.attacked_sensors = [network.names[i] for i in attacked.sensor.tolist()]
            truth.attacked_stamp_ns = packed("q", attacked.stamp)
        self._truth.publish(truth)


def main() -> int:
    """Run the node until `simulation.duration` is over, or SIGINT or SIGTERM."""
    failures: list[SetupError] = []
    status = run_node("simulator", lambda: SimulatorNode(failures.append))
    for error in failures:
        sys.stderr.write(f"simulator: {error}\n")
    return status or len(failures)
