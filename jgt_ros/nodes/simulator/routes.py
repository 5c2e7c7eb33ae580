"""Which message carries each simulated sensor's readings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rclpy.serialization import deserialize_message

from jgt_ros.config import Config
from jgt_ros.config.build import build_network
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.errors import SetupError
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs import Intake, Skips
from jgt_ros.nodes.common.topics import TopicError
from jgt_ros.nodes.simulator.messages import FORMATS, Template, UnfitError


@dataclass(frozen=True, slots=True)
class Route:
    """Consecutive sensors of one entry, whose messages differ only in their numbers."""

    entry: str
    first: int
    topics: list[str]
    """One for each sensor."""
    template: Template


@dataclass(frozen=True, slots=True)
class Routes:
    """The sensors that get messages of their own. All others go in batches."""

    own: list[Route]
    unfit: list[str]
    """Entries that go in batches although the config does not list them under `batched`."""


def plan_routes(config: Config) -> Routes:
    """Give each entry its configured type, or else the simplest standard one that fits.

    A type fits if a trial reading comes back unchanged through the fusion node's own intake. So
    whatever the intake would turn, shift, difference or refuse goes in a batch instead.
    """
    own: list[Route] = []
    unfit = []
    if set(config.sensors) - set(config.batched):
        planner = _Planner(config)
        for entry, name in enumerate(config.sensors):
            if name not in config.batched:
                routes = planner.routes(entry, name)
                own += routes
                unfit += [] if routes else [name]
    if (unfit or config.batched) and not config.batch_topic:
        name = (*unfit, *config.batched)[0]
        raise SetupError(f"the simulator can send {name!r} only in batches; set batch_topic")
    return Routes(own, unfit)


class _Planner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._network: Network = build_network(config)  # the intake may mount its sensors anew
        self._intake = Intake(config, self._network, Skips())
        self._topic = {
            int(sensor): name
            for name, each in self._intake.topics.items()
            for sensor in each.sensors
        }
        self._stamp = 1000 * SECOND

    def routes(self, entry: int, name: str) -> list[Route]:
        settings = self._config.sensors[name]
        if self._config.frames.static and (settings.frame or settings.child_frame):
            return []  # the fusion node would add a lever arm that the scenario lacks
        first, last = self._network.first[entry : entry + 2].tolist()
        configured = self._intake.topics[self._topic[first]].type
        for type_name in [configured] if configured else FORMATS:
            try:
                routes = list(self._candidates(name, type_name, range(first, last)))
            except (UnfitError, TopicError):
                continue
            if self._survives(routes[0]):
                return routes
        return []

    def _candidates(self, name: str, type_name: str, sensors: range) -> Iterator[Route]:
        network, settings = self._network, self._config.sensors[name]
        layout = network.layout(sensors[0])
        for group in [range(i, i + 1) for i in sensors] if settings.id_field else [sensors]:
            number = str(group[0] - sensors[0])
            identity = settings.id.replace("{i}", number) or network.names[group[0]]
            template = Template(type_name, settings, layout, self._config, identity)
            yield Route(name, group[0], [self._topic[i] for i in group], template)

    def _survives(self, route: Route) -> bool:
        network, template = self._network, route.template
        size, stated = network.dimension[route.first], not network.has_noise[route.first]
        value = np.cos(np.arange(1, network.width + 1)) ** 2 * network.present[route.first]
        covariance = np.diag(value / 10)[None] if stated else None
        if network.observations:  # no driver would send a third of a pascal, or of a tesla
            state = np.cos(np.arange(1, len(network.model.states) + 1)) ** 2
            value = network.expect(state, np.array([route.first]))[0][0]
        self._stamp += SECOND
        (data,) = template.fill(Readings.of(self._stamp, route.first, value[None], covariance))
        message = deserialize_message(data, template.message_type)
        self._intake.accept(route.topics[0], template.type_name, message, self._stamp)
        heard = self._intake.take()
        if heard.sensor.tolist() != [route.first] or not np.allclose(heard.value[0], value):
            return False
        return covariance is None or np.allclose(
            heard.covariance_or_nan()[0, :size, :size], covariance[0, :size, :size]
        )
