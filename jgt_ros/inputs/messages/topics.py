"""Which sensors are on which topic, and the recipe by which each reads its messages."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from jgt_ros.config.settings import Config
from jgt_ros.config.settings.operation import QosSettings
from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.arrays import Bools
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models import InertialModel
from jgt_ros.core.network import Network
from jgt_ros.inputs.messages.definitions import full_type_name
from jgt_ros.inputs.messages.fields import PATH_SYNTAX
from jgt_ros.inputs.messages.frames import bare, check_rotation
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION


@dataclass(slots=True)
class Topic:
    """A topic that the config names."""

    name: str
    """As it was first written, so that a relative name stays relative."""
    type: str
    """Empty if the config leaves it to the bag or the publisher."""
    qos: QosSettings
    sensors: list[int] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Recipe:
    """The settings that shape a conversion. Sensors with equal recipes are converted together."""

    components: tuple[str, ...]
    fields: tuple[str, ...]
    id_field: str
    covariance: str
    differential: bool
    use_receive_time: bool
    frame: str
    child_frame: str
    rotation: tuple[float, ...]
    has_offset: bool
    world_velocity: bool
    relative: bool


class Tap(NamedTuple):
    """One pass over a topic's messages."""

    recipe: Recipe
    sensors: dict[str, int]
    """By the value of `id_field`; without one, under ""."""
    topic: str
    known_ids: set[str]
    """Those of all passes. Only the first pass has them, and so a stranger is counted once."""


class Wiring:
    """The config's sensors, arranged by topic."""

    def __init__(self, config: Config, network: Network) -> None:
        self._config, self._network = config, network
        self._settings = list(config.sensors.values())
        self._recipes = [
            _recipe(f"sensors.{name}", settings, layout.components)
            for (name, settings), layout in zip(
                config.sensors.items(), network.layouts, strict=True
            )
        ]
        for name, settings in config.sensors.items():
            if settings.world_velocity:
                _check_world_velocity(f"sensors.{name}", settings, network)
        self.uses_receive_time: Bools = np.array([e.use_receive_time for e in self._settings])[
            network.entry
        ]

    def topics(self) -> dict[str, Topic]:
        """Return every topic, by its name without leading slashes."""
        topics: dict[str, Topic] = {}
        names, first = self._network.names, self._network.first.tolist()
        for settings, start, stop in zip(self._settings, first, first[1:], strict=False):
            type_name, qos = full_type_name(settings.type), settings.qos or self._config.qos
            for sensor in range(start, stop):
                name = settings.topic.replace("{i}", str(sensor - start)) or names[sensor]
                if (topic := topics.get(bare(name))) is None:
                    topic = topics[bare(name)] = Topic(name, type_name, qos)
                topic.type = topic.type or type_name
                topic.sensors.append(sensor)
        return topics

    def taps(self, topic: Topic) -> list[Tap]:
        """Return the passes that give each sensor on a topic its readings."""
        taps: dict[Recipe, list[Tap]] = {}
        first: dict[str, Tap] = {}
        for sensor, recipe, keys in self._listeners(topic):
            alike = taps.setdefault(recipe, [])
            if not alike or any(key in alike[-1].sensors for key in keys):
                alike.append(Tap(recipe, {}, topic.name, set()))
            alike[-1].sensors.update(dict.fromkeys(keys, sensor))
            first.setdefault(recipe.id_field, alike[-1]).known_ids.update(keys)
        return [tap for alike in taps.values() for tap in alike]

    def problem(self, topic: Topic, type_name: str) -> str:
        """Say why a topic's messages of some type cannot be read at all, if so."""
        if topic.type and topic.type != type_name:
            return f"it carries {type_name}, but the config expects {topic.type}; change its type"
        settings = self._settings[self._network.entry[topic.sensors[0]]]
        numbered = "{i}" in "".join([settings.topic or "{i}", *settings.fields])
        if (settings.count or 1) > 1 and not (numbered or settings.id_field):
            return "nothing tells the sensors on it apart; set id_field, or put {i} in the topic"
        return ""

    def _listeners(self, topic: Topic) -> Iterator[tuple[int, Recipe, set[str]]]:
        network = self._network
        for sensor in topic.sensors:
            entry = int(network.entry[sensor])
            recipe, member = self._recipes[entry], str(sensor - network.first[entry])
            if any("{i}" in path for path in recipe.fields):
                paths = tuple(path.replace("{i}", member) for path in recipe.fields)
                recipe = replace(recipe, fields=paths)
            name = self._settings[entry].id.replace("{i}", member) or network.names[sensor]
            yield sensor, recipe, _spellings(name) if recipe.id_field else {""}


def _spellings(name: str) -> set[str]:
    """Return an id as written and, if it is a number such as 0x1A2B or 07, in plain decimal."""
    try:
        return {name, str(int(name, 10 if name.isdecimal() else 0))}
    except ValueError:
        return {bare(name)}


def _check_world_velocity(key: str, settings: SensorSettings, network: Network) -> None:
    offered: tuple[str, ...] = ("vx", "vy", "vz")
    if isinstance(network.model, InertialModel):
        offered += () if settings.differential else POSITION + ANGLES
    elif network.model.heading is not None:
        may_turn = full_type_name(settings.type) in {"", "nav_msgs/msg/Odometry"}
        offered = ("vx", "vy", "vyaw") if may_turn else ("vx", "vyaw")
    if not set(settings.measures) <= set(offered):
        raise SetupError(
            f"{key} has world_velocity, which gives this model {', '.join(offered)} and no more;"
            " change its measures"
        )


def _recipe(key: str, settings: SensorSettings, components: tuple[str, ...]) -> Recipe:
    check_rotation(f"{key}.rotation", settings.rotation)
    if settings.fields and len(settings.fields) != len(components):
        raise SetupError(
            f"{key}.fields needs a path for each of {', '.join(components)}, "
            f"not {len(settings.fields)}"
        )
    for path in filter(None, (*settings.fields, settings.id_field)):
        if not PATH_SYNTAX.fullmatch(path):
            raise SetupError(f"{key}: {path!r} is no path of a field; write it as in a.b[2].c")
    if settings.id and not settings.id_field:
        raise SetupError(f"{key} has an id but no id_field; name the field that holds it")
    if settings.covariance in {"ignore", "learnt"} and not (settings.std or settings.R):
        raise SetupError(f"{key} ignores its messages' covariance, so it needs std or R")
    if settings.differential and settings.relative:
        raise SetupError(f"{key} is both differential and relative; keep one")
    if settings.differential and not settings.measures:
        raise SetupError(f"{key} is differential, so it needs measures")
    return Recipe(
        settings.measures if settings.differential else components,
        settings.fields,
        settings.id_field,
        settings.covariance,
        settings.differential,
        settings.use_receive_time,
        settings.frame,
        settings.child_frame,
        settings.rotation,
        bool(settings.offset),
        settings.world_velocity,
        settings.relative,
    )
