"""Message definitions in a neutral form, from rosbags' or from rclpy's."""

from __future__ import annotations

import importlib
import re
from typing import Any, NamedTuple, TypeAlias

STRING = "s"
SEQUENCE = -1

_CODES = {
    **dict.fromkeys(("bool", "boolean", "byte", "octet", "char", "uint8"), "B"),
    "int8": "b",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float": "f",
    "float32": "f",
    "double": "d",
    "float64": "d",
    "string": STRING,
}
_ROS1_CODES = _CODES | {"byte": "b"}  # there it is another name of int8
_ROSIDL_TYPE = re.compile(r"(sequence<)?([\w/]+)(?:<\d+>)?(?:, ?\d+)?>?(?:\[(\d+)\])?")


class Member(NamedTuple):
    """One field of a message."""

    name: str
    kind: str | tuple[Member, ...]
    """A `struct` code, STRING, or a nested message."""
    length: int | None
    """None for one value, SEQUENCE, or the size of an array."""


Definition: TypeAlias = tuple[Member, ...]

PLACEHOLDER = Member("structure_needs_at_least_one_member", "B", None)
"""What an empty message holds in ROS 2."""


def full_type_name(name: str) -> str:
    """Spell `std_msgs/Float64`, and the Python and C++ names, as `std_msgs/msg/Float64`."""
    name = name.replace("::", "/").replace(".", "/")
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def from_typestore(store: Any, type_name: str, *, ros1: bool = False) -> Definition | None:  # noqa: ANN401
    """Convert a type of a rosbags Typestore. None if it has parts that only rosbags can decode."""
    try:
        return _stored(store.fielddefs, type_name, _ROS1_CODES if ros1 else _CODES)
    except (KeyError, RecursionError):
        return None


def _stored(definitions: dict[str, Any], type_name: str, codes: dict[str, str]) -> Definition:
    members = []
    for name, field in definitions[type_name][1]:
        (node, details), length = field, None
        if node.name in {"ARRAY", "SEQUENCE"}:
            length = details[1] if node.name == "ARRAY" else SEQUENCE
            node, details = details[0]
        kind = codes[details[0]] if node.name == "BASE" else _stored(definitions, details, codes)
        members.append(Member(name, kind, length))
    return tuple(members) or (PLACEHOLDER,)


def from_message_class(message_class: Any) -> Definition | None:  # noqa: ANN401
    """Convert a generated message class. None if it has parts that only rclpy can decode."""
    try:
        return _generated(message_class)
    except (KeyError, ImportError, AttributeError):
        return None


def _generated(message_class: Any) -> Definition:  # noqa: ANN401
    members = []
    for name, text in message_class.get_fields_and_field_types().items():
        if (match := _ROSIDL_TYPE.fullmatch(text)) is None:
            raise KeyError(text)
        is_sequence, base, size = match.groups()
        package, _, nested = base.rpartition("/")
        kind: str | Definition = (
            _generated(getattr(importlib.import_module(f"{package}.msg"), nested))
            if package
            else _CODES[base]
        )
        members.append(Member(name, kind, SEQUENCE if is_sequence else int(size) if size else None))
    return tuple(members) or (PLACEHOLDER,)
