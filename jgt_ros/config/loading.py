"""From a file, a text or a mapping to a checked `Config`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from jgt_ros.config.declarations import ListOf, Named, Scalar, Shape, join, section_of
from jgt_ros.config.document import Document, overlay, read_document
from jgt_ros.config.errors import ConfigError
from jgt_ros.config.limits import MAX_FILE_BYTES, MAX_SENSORS, MAX_STATES
from jgt_ros.config.normalising import normalise
from jgt_ros.config.robot_localization import (
    Filter,
    Translation,
    choose_filter,
    has_inputs,
    translate,
)
from jgt_ros.config.robot_localization.values import Values
from jgt_ros.config.schema import validate
from jgt_ros.config.settings import Config
from jgt_ros.config.text import decode_text
from jgt_ros.config.wrappers import Block, unwrap, without_ros_parameters
from jgt_ros.core.errors import JgtError
from jgt_ros.wording import quote

T = TypeVar("T")

NODE_KEY = "config_node"
"""Among the overrides, it chooses one of the filters in robot_localization's parameter file."""


class Loaded(NamedTuple):
    """A config, and where it came from."""

    config: Config
    translation: Translation | None
    """How it was made, if the file is robot_localization's."""


def load_config(path: str | PathLike[str], overrides: Mapping[str, object] | None = None) -> Config:
    """Read a config file. `overrides` replace its settings by dotted key; None replaces nothing."""
    return load_file(path, overrides).config


def load_file(
    path: str | PathLike[str],
    overrides: Mapping[str, object] | None = None,
    *,
    recorded: Mapping[str, str] | None = None,
) -> Loaded:
    """Do as `load_config`, and tell more. `recorded` is the type of each topic in a bag."""
    return _load_text(_read(path), _given(overrides), str(path), recorded)


def config_from_text(
    text: str, overrides: Mapping[str, object] | None = None, *, source: str = "config"
) -> Config:
    """Read a config from YAML. Errors begin with `source` and the line."""
    return _load_text(text, _given(overrides), source, None).config


def parse_config(mapping: object, overrides: Mapping[str, object] | None = None) -> Config:
    """Check a config that is already a mapping, nested or with dotted keys, wrapped or not."""
    return load_mapping(mapping, overrides).config


def load_mapping(mapping: object, overrides: Mapping[str, object] | None = None) -> Loaded:
    """Do as `parse_config`, and tell more."""
    given = _given(overrides)
    return _load(mapping, given, choose_filter(mapping, str(given.get(NODE_KEY, ""))), None)


def _load_text(
    text: str, given: dict[str, object], source: str, recorded: Mapping[str, str] | None
) -> Loaded:
    document, chosen = Document(None, {}), None
    try:
        document = read_document(text, repeats=True)
        chosen = choose_filter(document.content, str(given.get(NODE_KEY, "")))
        if document.repeat and not chosen:
            raise document.repeat
        return _load(document.content, given, chosen, recorded)
    except ConfigError as error:
        if any(_covers(key, error.key) for key in given):
            raise
        node = chosen.node.rpartition("/")[2] if chosen else ""
        line = error.line or document.line_of(error.key, node)
        raise ConfigError(error.problem, key=error.key, source=source, line=line) from error


def _load(
    content: object,
    given: dict[str, object],
    chosen: Filter | None,
    recorded: Mapping[str, str] | None,
) -> Loaded:
    given = {key: value for key, value in given.items() if key != NODE_KEY}
    if chosen is None and not content and has_inputs(given):
        chosen = Filter("", {})
    layers: list[Block]
    if chosen is None:
        translation, layers = None, [*map(without_ros_parameters, _blocks(content)), given]
    else:
        translation = translate(chosen, given, recorded)
        layers = [translation.settings, *translation.own]
    config = parse_settings(Config, *layers)
    _check_sizes(config)
    return Loaded(config, translation)


def parse_settings(cls: type[T], *layers: Mapping[str, object]) -> T:
    """Make any dataclass of settings from mappings, of which later ones override earlier ones."""
    declared: type = cls
    section = section_of(declared)
    empty: object = {}
    settings = reduce(overlay, (normalise(layer, section) for layer in layers), empty)
    validate(settings, cls)
    return cast("T", _construct(settings, section, ""))


def count_key(path: str | PathLike[str]) -> str:
    """Return the dotted key that sets how many sensors a config has, such as `sensors.s.count`."""
    groups = [name for name, sensor in load_config(path).sensors.items() if sensor.count]
    if len(groups) != 1:
        raise ConfigError(
            f"has {len(groups)} entries with `count`, so one number cannot set its sensors; "
            "set the counts in the config instead",
            source=str(path),
        )
    return f"sensors.{groups[0]}.count"


def asks_for_sim_time(path: str | PathLike[str], node: str = "") -> bool:
    """Whether a config file sets ROS's `use_sim_time`, which is no part of a `Config`."""
    asked: object = False
    try:
        content = read_document(_read(path), repeats=True).content
        if chosen := choose_filter(content, node):
            return Values(chosen.parameters).flag("use_sim_time")
        for block in _blocks(content):
            asked = normalise(block.get("use_sim_time", asked), Scalar(bool))
    except ConfigError as error:
        raise ConfigError(
            error.problem, key=error.key, source=str(path), line=error.line
        ) from error
    if not isinstance(asked, bool):
        problem = f"must be true or false, not {quote(asked)}"
        raise ConfigError(problem, key="use_sim_time", source=str(path))
    return asked


def _read(path: str | PathLike[str]) -> str:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        problem = f"cannot be read ({error.strerror}); give the path of a YAML config"
        raise ConfigError(problem, source=str(path)) from error
    if len(data) > MAX_FILE_BYTES:
        problem = (
            f"is over {MAX_FILE_BYTES >> 20} MiB; if it is a config, group sensors with `count`"
        )
        raise ConfigError(problem, source=str(path))
    return decode_text(data)


def _blocks(content: object) -> list[Block]:
    if content is None:
        return []
    if not isinstance(content, Mapping):
        raise ConfigError(f"expected `key: value` pairs, not {quote(content)}; give a YAML config")
    return unwrap(content)


def _given(overrides: Mapping[str, object] | None) -> dict[str, object]:
    return {key: value for key, value in (overrides or {}).items() if value is not None}


def _covers(override: str, key: str) -> bool:
    return key == override or key.startswith((f"{override}.", f"{override}["))


def _construct(value: Any, shape: Shape, key: str) -> object:  # noqa: ANN401
    if value is None or isinstance(shape, Scalar):
        return value
    if isinstance(shape, ListOf):
        return tuple(_construct(item, shape.item, join(key, i)) for i, item in enumerate(value))
    if isinstance(shape, Named):
        return {name: _construct(value[name], shape.entry, join(key, name)) for name in value}
    given = {
        name: _construct(value[name], shape.settings[name].shape, join(key, name)) for name in value
    }
    try:
        return shape.type(**given)
    except JgtError as error:  # A section may check itself in __post_init__.
        raise ConfigError(str(error), key=key) from error


def _check_sizes(config: Config) -> None:
    total = sum(sensor.count or 1 for sensor in config.sensors.values())
    if total == 0:
        raise ConfigError("is empty; add one, such as `a: {measures: [x], std: 1}`", key="sensors")
    if total > MAX_SENSORS:
        raise ConfigError(f"{total:,} are too many; the limit is {MAX_SENSORS:,}", key="sensors")
    if not all(name.strip() for name in config.sensors):
        raise ConfigError("one has an empty name; name it", key="sensors")
    if (states := len(config.model.states)) > MAX_STATES:
        raise ConfigError(f"{states} are too many; the limit is {MAX_STATES}", key="model.states")
