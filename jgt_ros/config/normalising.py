"""From what people write to the one form that the schema describes.

What cannot be converted is passed on unchanged, for the schema to refuse.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real

from jgt_ros.config.declarations import ListOf, Named, Scalar, Section, Shape, join
from jgt_ros.config.document import read_document
from jgt_ros.config.errors import ConfigError
from jgt_ros.wording import quote

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def normalise(value: object, shape: Shape, key: str = "") -> object:
    """Nest dotted keys, make lists of scalars and matrices, and read text as its declared type."""
    if isinstance(shape, Scalar):
        return _scalar(value, shape, key)
    if isinstance(shape, ListOf):
        return _list(value, shape, key)
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        return value
    result: dict[str, object] = {}
    for written, item in value.items():
        name, rest = _split(str(written), item, shape)
        entry = _entry(name, {rest: item} if rest else item, shape, key)
        result[name] = _combine(result[name], entry, join(key, name)) if name in result else entry
    return result


def _entry(name: str, value: object, parent: Section | Named, key: str) -> object:
    if isinstance(parent, Named):
        return normalise(value, parent.entry, join(key, name))
    setting = parent.settings.get(name)
    if setting is None or (value is None and setting.optional):
        return value
    return normalise(value, setting.shape, join(key, name))


def _combine(first: object, second: object, key: str) -> object:
    """Join the parts of a section that dotted keys have spread over several lines."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        raise ConfigError("is set twice; keep one", key=key)
    for name, value in second.items():
        first[name] = _combine(first[name], value, join(key, name)) if name in first else value
    return first


def _split(written: str, value: object, parent: Section | Named) -> tuple[str, str]:
    """Split a dotted key into its first name and the rest. A sensor's name may hold dots itself."""
    if isinstance(parent, Section):
        name, _, rest = written.partition(".")
        return name, rest
    parts = written.split(".")
    for cut in range(1, len(parts)):
        if _declares(parent.entry, parts[cut:], value):
            return ".".join(parts[:cut]), ".".join(parts[cut:])
    if len(parts) == 1 or value is None or isinstance(value, Mapping):
        return written, ""
    if isinstance(parent.entry, Section):
        return ".".join(parts[:-1]), parts[-1]
    return written, ""


def _declares(shape: Shape, path: list[str], value: object) -> bool:
    """Whether a value can stand at this path below a shape."""
    if isinstance(shape, Named):
        return True
    if not isinstance(shape, Section):
        return not path and not isinstance(value, Mapping)
    if not path:
        return isinstance(value, Mapping) and all(name in shape.settings for name in value)
    return path[0] in shape.settings and _declares(shape.settings[path[0]].shape, path[1:], value)


def _list(value: object, shape: ListOf, key: str) -> object:
    if isinstance(value, str) and value.startswith("["):
        # A command line or a ROS parameter can give some lists only as text.
        with suppress(ConfigError):
            value = read_document(value).content
    if value is None:
        return None
    items = _items(value)
    if items is None:
        items = [value]
    elif isinstance(shape.item, Scalar) and shape.item.type is float:
        items = _without_rows(items, key)
    return [normalise(item, shape.item, join(key, index)) for index, item in enumerate(items)]


def _items(value: object) -> list[object] | None:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(value)
    return None


def _without_rows(items: list[object], key: str) -> list[object]:
    rows = [row for row in map(_items, items) if row is not None]
    if not rows:
        return items
    if len(rows) < len(items) or len({len(row) for row in rows}) > 1:
        raise ConfigError("its rows differ in length; give each the same number of values", key=key)
    return [item for row in rows for item in row]


def _scalar(value: object, shape: Scalar, key: str) -> object:
    if shape.type is bool:
        return _TRUTH.get(value.strip().lower(), value) if isinstance(value, str) else value
    if isinstance(value, bool):
        return value
    if shape.type is str:
        return str(value) if isinstance(value, Real) else value
    number = _number(value)
    if number is None:
        return value
    if not abs(number) <= sys.float_info.max:
        raise ConfigError(f"must be a finite number, not {quote(value)}", key=key)
    return int(number) if shape.type is int and number == int(number) else float(number)


def _number(value: object) -> float | None:
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    if not isinstance(value, str):
        return None
    text = value.strip().lower().replace("\N{MINUS SIGN}", "-")
    with suppress(ValueError):
        return int(text, 16 if text.startswith("0x") else 10)
    with suppress(ValueError):
        return float(text.replace(".nan", "nan").replace(".inf", "inf"))
    return None
