"""From a `Config` back to what a file would hold."""

from __future__ import annotations

import re
from typing import Any

import yaml

from jgt_ros.config.declarations import ListOf, Named, Scalar, Shape, section_of
from jgt_ros.config.document import CURLY_QUOTES
from jgt_ros.config.settings import Config
from jgt_ros.config.text import UNDECODABLE

_ESCAPES = {"\xa0": r"\xA0", UNDECODABLE: r"\uFFFD"}


class _Dumper(yaml.SafeDumper):
    """Writes YAML that ROS's own parser reads the same way."""

    def ignore_aliases(self, data: object) -> bool:  # noqa: ARG002
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        """Quote what the loader would take for a slip of an editor."""
        quoted = text.startswith(CURLY_QUOTES) or any(char in text for char in _ESCAPES)
        return self.represent_scalar("tag:yaml.org,2002:str", text, '"' if quoted else None)


_Dumper.add_representer(str, _Dumper.represent_text)
# To ROS, a bare `y` is true and a bare `1e3` a number. Text that a resolver matches gets quotes.
_Dumper.add_implicit_resolver("tag:yaml.org,2002:bool", re.compile(r"[yYnN]$"), list("yYnN"))
_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+.\d]"), None)


def config_to_dict(config: Config) -> dict[str, Any]:
    """Return the settings that differ from their defaults. `parse_config` undoes it."""
    settings: dict[str, Any] = to_plain(config, section_of(Config))
    return settings


def dump_config(config: Config) -> str:
    """Return the settings that differ from their defaults as YAML. `config_from_text` undoes it."""
    return to_yaml(config_to_dict(config))


def to_plain(value: Any, shape: Shape) -> Any:  # noqa: ANN401
    """Return a setting's value as dicts, lists and scalars, without what is default."""
    if value is None:
        return None
    if isinstance(shape, Scalar):
        return shape.type(value)
    if isinstance(shape, ListOf):
        return [to_plain(item, shape.item) for item in value]
    if isinstance(shape, Named):
        return {name: to_plain(entry, shape.entry) for name, entry in value.items()}
    return {
        name: to_plain(getattr(value, name), setting.shape)
        for name, setting in shape.settings.items()
        if getattr(value, name) != setting.default
    }


def to_yaml(plain: object, *, inline: bool = False) -> str:
    """Write dicts, lists and scalars as YAML, in blocks or on one line."""
    text: str = yaml.dump(
        plain,
        Dumper=_Dumper,
        default_flow_style=inline or None,
        sort_keys=False,
        allow_unicode=True,
        width=2**31 - 1 if inline else 100,
    )
    text = text.translate(str.maketrans(_ESCAPES))
    return text.removesuffix("...\n").strip() if inline else text
