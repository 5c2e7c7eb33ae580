"""Messages from bytes, by the bag's own definition of their type or else the standard one."""

from __future__ import annotations

import re
from functools import cache, cached_property
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from jgt_ros.inputs.messages.batches import BATCH_TYPE
from jgt_ros.inputs.messages.definitions import Definition, from_typestore
from jgt_ros.inputs.messages.wire import as_plain_cdr, encoding_problem, is_xcdr2
from jgt_ros.inputs.recordings.bags.storage import Channel
from jgt_ros.inputs.recordings.base import RecordingError, shown
from jgt_ros.inputs.skips import EXPLANATIONS

BATCH_DEFINITION = """
std_msgs/Header header
string source
uint64 sequence
uint64 dropped
string[] entries
uint32[] entry
uint32[] member
int64[] stamp_ns
uint16 width
float64[] values
float64[] covariances
"""
"""For bags that embed no definitions, on machines that have no ROS to ask."""

_IDL_PART = re.compile(r"^={80}\r?\nIDL: .*\n", re.MULTILINE)
_IDL_DIRECTIVE = re.compile(r"^[ \t]*#.*", re.MULTILINE)  # what is included follows as a part
_LONGEST_DEFINITION = 1 << 20


class UndecodableError(Exception):
    """Bytes that are no message of their channel's type."""

    def __init__(self, cause: str = "") -> None:
        super().__init__(cause or EXPLANATIONS["malformed"])


class Codec:
    """Decodes one channel. Each has a type store of its own, so a bad type harms no other."""

    def __init__(self, channel: Channel) -> None:
        self.type = channel.type
        self.is_ros1 = channel.encoding == "ros1"
        if channel.encoding not in {"cdr", "ros1"}:
            raise RecordingError(
                f"{shown(channel.topic)} is encoded as {shown(channel.encoding)}, not as a ROS"
                " message; leave it out of the config"
            )
        definition = channel.definition or (BATCH_DEFINITION if channel.type == BATCH_TYPE else "")
        own = _own_store(channel.type, definition, is_idl=channel.is_idl)
        # Bags began to embed definitions after Humble, so one without them is that old.
        standard = (Stores.ROS1_NOETIC,) if self.is_ros1 else (Stores.ROS2_HUMBLE, Stores.LATEST)
        stores = (own,) if own else (_standard_store(name) for name in standard)
        store = next((each for each in stores if channel.type in each.fielddefs), None)
        if store is None:
            lack = "cannot be parsed" if channel.definition else "is not in the bag"
            raise RecordingError(
                f"{shown(channel.topic)} has the type {shown(channel.type)}, whose definition"
                f" {lack}; rewrite the bag with ros2 bag convert (Iron or later) where the type is"
                " installed, or leave the topic out of the config"
            )
        self.store = store
        self._may_be_newer = not own and not self.is_ros1

    @cached_property
    def definition(self) -> Definition | None:
        """The type's fields; None if it has parts that only `decode` can read."""
        return from_typestore(self.store, self.type, ros1=self.is_ros1)

    def decode(self, data: bytes) -> Any:  # noqa: ANN401
        """Return the message, with the fields that rclpy's would have."""
        if not self.is_ros1 and (problem := encoding_problem(data)):
            plain = self.definition and is_xcdr2(data) and as_plain_cdr(data, self.definition)
            if not plain:
                raise UndecodableError(problem)
            data = plain
        try:
            if self.is_ros1:
                return self.store.deserialize_ros1(data, self.type)
            return self.store.deserialize_cdr(data, self.type)
        except Exception as error:  # rosbags runs generated code, which raises what it meets
            if not self._may_be_newer:
                raise UndecodableError from error
        try:
            return _standard_store(Stores.LATEST).deserialize_cdr(data, self.type)
        except Exception as error:
            raise UndecodableError from error


@cache
def _standard_store(name: Stores) -> Typestore:
    return get_typestore(name)


@cache
def _own_store(type_name: str, definition: str, *, is_idl: bool) -> Typestore | None:
    """Return a store with a bag's definition, or None if it has none that can be used."""
    if not definition or len(definition) > _LONGEST_DEFINITION:
        return None
    try:
        if is_idl:
            parts = filter(str.strip, _IDL_PART.split(_IDL_DIRECTIVE.sub("", definition)))
            types = {
                key: value for part in parts for key, value in get_types_from_idl(part).items()
            }
        else:
            types = get_types_from_msg(definition, type_name)
        store = get_typestore(Stores.EMPTY)
        store.register({name: each for name, each in types.items() if name not in store.fielddefs})
        try:
            store.get_msgdef(type_name)
        except KeyError:  # some writers leave out the standard types that it contains
            standard = _standard_store(Stores.LATEST).fielddefs
            store.register({name: standard[name] for name in standard.keys() - store.fielddefs})
            store.get_msgdef(type_name)
    except Exception:  # noqa: BLE001 - as in `decode`
        return None
    return store
