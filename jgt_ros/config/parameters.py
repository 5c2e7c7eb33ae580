"""A `Config` as flat ROS 2 parameters, and back. Free of ROS itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from jgt_ros.config.declarations import (
    ListOf,
    Named,
    Scalar,
    Section,
    Setting,
    Shape,
    join,
    section_of,
)
from jgt_ros.config.dumping import to_plain, to_yaml
from jgt_ros.config.errors import ConfigError
from jgt_ros.config.loading import Loaded, load_file, load_mapping
from jgt_ros.config.reference import describe
from jgt_ros.config.settings import Config
from jgt_ros.config.wrappers import without_ros_parameters

Value: TypeAlias = bool | int | float | str | list[bool] | list[int] | list[float] | list[str]

CONFIG_PARAMETER = "config"
"""The parameter that holds the path of a config file."""


class Parameter(NamedTuple):
    """One setting as ROS can hold it. Its value is None where it is unset or an empty list."""

    name: str
    value: Value | None
    description: str


def flatten(config: Config, *, max_entries: int | None = None) -> list[Parameter]:
    """Return every setting, defaults included, under its dotted name.

    ROS declares parameters slowly, so `max_entries` can limit them to the first few sensors.
    """
    return list(_section(config, section_of(Config), "", max_entries))


def config_from_parameters(parameters: Mapping[str, object]) -> Config:
    """Return the config of a node: the file that `config` names, if any, under the other values."""
    return load_parameters(parameters).config


def load_parameters(parameters: Mapping[str, object]) -> Loaded:
    """Do as `config_from_parameters`, and tell more."""
    settings = without_ros_parameters(parameters)
    if path := settings.pop(CONFIG_PARAMETER, None):
        return load_file(str(path), settings)
    if not settings:
        raise ConfigError(f"no settings were given; add `--ros-args -p {CONFIG_PARAMETER}:=FILE`")
    return load_mapping({}, settings)


def _section(value: object, section: Section, key: str, limit: int | None) -> Iterator[Parameter]:
    for name, setting in section.settings.items():
        yield from _parameters(getattr(value, name), setting.shape, setting, join(key, name), limit)


def _parameters(
    value: Any,  # noqa: ANN401
    shape: Shape,
    setting: Setting,
    key: str,
    limit: int | None,
) -> Iterator[Parameter]:
    if isinstance(shape, Scalar | ListOf):
        yield Parameter(key, _value(value, shape), describe(setting))
    elif value is None:
        return
    elif isinstance(shape, Named):
        for name, entry in islice(value.items(), limit):
            yield from _parameters(entry, shape.entry, setting, join(key, name), limit)
    else:
        yield from _section(value, shape, key, limit)


def _value(value: object, shape: Scalar | ListOf) -> Value | None:
    plain: Value | None = to_plain(value, shape)
    if plain == []:
        return None  # ROS cannot tell the type of an empty list.
    if plain and isinstance(shape, ListOf) and not isinstance(shape.item, Scalar):
        return to_yaml(plain, inline=True)  # Nor can it hold a list of sections.
    return plain
