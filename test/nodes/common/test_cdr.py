"""The raw path, held against rclpy's own serialisation."""

import importlib
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rclpy.serialization import deserialize_message, serialize_message

from jgt_ros.inputs.messages.adapters import ADAPTERS, components_of
from jgt_ros.inputs.messages.definitions import SEQUENCE, STRING, from_message_class, from_typestore
from jgt_ros.inputs.messages.fields import ObjectFields
from jgt_ros.inputs.messages.wire import WireFields, WireFormat
from support.inputs import PLANAR, STORE, pipeline_of

TYPES = [
    *ADAPTERS,
    "std_msgs/msg/Empty",
    "std_msgs/msg/Float64MultiArray",
    "std_msgs/msg/Int8MultiArray",
    "std_msgs/msg/UInt64",
    "sensor_msgs/msg/BatteryState",
    "sensor_msgs/msg/JointState",
    "sensor_msgs/msg/TimeReference",
    "diagnostic_msgs/msg/DiagnosticArray",
    "rcl_interfaces/msg/ParameterDescriptor",
    "nav_msgs/msg/Path",
]


def class_of(type_name):
    package, *_, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def filled(message_class, rng):
    """Return a message with random content."""
    message, texts = message_class(), message_class.get_fields_and_field_types()

    def one(text, kind):
        if not isinstance(kind, str):
            return filled(class_of(text.removeprefix("sequence<").split(",")[0].strip(">")), rng)
        if kind == STRING:
            return rng.choice(["", "map", "/map", "é", "base_link", "a" * rng.integers(9)]).item()
        if kind in "fd":
            return float(
                np.dtype(kind).type(rng.choice([rng.normal(), 1, np.inf], p=[0.9, 0.09, 0.01]))
            )
        number = int(rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, dtype=kind))
        return {"boolean": number % 2 == 1, "octet": bytes([number % 256])}.get(text, number)

    for name, kind, length in from_message_class(message_class):
        if name in texts:
            size = rng.integers(2 if "," in texts[name] else 4) if length == SEQUENCE else length
            values = [one(texts[name], kind) for _ in range(1 if size is None else size)]
            setattr(message, name, values[0] if size is None else values)
    return message


def paths_of(definition, prefix=""):
    """Yield (path, kind, size), with indices up to and beyond the end of sequences."""
    for name, kind, length in definition:
        if name.startswith("structure_needs"):
            continue
        if length not in {None, SEQUENCE}:
            yield prefix + name, kind, length
        for index in [""] if length is None else ["[0]", "[2]", "[40]"]:
            if isinstance(kind, str):
                yield prefix + name + index, kind, None
            else:
                yield from paths_of(kind, f"{prefix}{name}{index}.")


def texts(labels):
    return [labels.values[code] for code in labels.codes]


@pytest.mark.parametrize("type_name", TYPES)
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_every_field_equals_rclpys(type_name, seed):
    message_class, rng = class_of(type_name), np.random.default_rng(seed)
    definition = from_message_class(message_class)
    data = [serialize_message(filled(message_class, rng)) for _ in range(8)]
    ours = WireFields(data, WireFormat(definition))
    theirs = ObjectFields([deserialize_message(each, message_class) for each in data])
    assert ours.intact.all()
    for path, _, size in paths_of(definition):
        assert_array_equal(ours.has(path), theirs.has(path), path)
        assert_array_equal(ours.numbers(path, size), theirs.numbers(path, size), path)
        assert texts(ours.labels(path)) == texts(theirs.labels(path)), path


@pytest.mark.parametrize("type_name", TYPES)
def test_a_cut_message_is_refused_exactly_when_rclpy_refuses_it(type_name):
    message_class = class_of(type_name)
    whole = serialize_message(filled(message_class, np.random.default_rng(1)))
    cuts = [
        whole[:size] for size in sorted({*range(1, len(whole), 7), *range(len(whole), 0, -1)[:9]})
    ]

    def decodes(data):
        try:
            deserialize_message(data, message_class)
        except RuntimeError:
            return False
        return True

    ours = WireFields(cuts, WireFormat(from_message_class(message_class)))
    assert ours.intact.tolist() == [decodes(cut) for cut in cuts]


def test_big_endian():
    type_name = "geometry_msgs/msg/PointStamped"
    big = b"\0\0\0\0" + struct.pack(">iII4s3d", 3, 4, 4, b"map\0", 1.5, -2, 3)
    message = deserialize_message(big, class_of(type_name))
    wire = WireFormat(from_message_class(class_of(type_name)))
    fields = WireFields([big, serialize_message(message)], wire)
    assert fields.numbers("point.y").tolist() == [message.point.y] * 2 == [-2, -2]
    assert texts(fields.labels("header.frame_id")) == ["map"] * 2


@pytest.mark.parametrize("type_name", sorted(set(TYPES) - {"sensor_msgs/msg/Range"}))
def test_rclpy_and_rosbags_give_one_definition(type_name):
    assert from_message_class(class_of(type_name)) == from_typestore(STORE, type_name)


@pytest.mark.parametrize("type_name", ADAPTERS)
def test_rclpys_messages_give_the_same_readings_raw_or_not(type_name):
    measures = [name for name in components_of(type_name) if name in {"x", "yaw", "vx", "vyaw"}]
    frame = "base_link" if "Twist" in type_name else "map"
    sensor = {"measures": measures or ["x"], "std": 1, "covariance": "message", "frame": frame}
    sensor["rotation"] = [0.1, 0.2, 0.3]
    model, sensors = PLANAR, {"s": sensor}
    if "mx" in components_of(type_name):
        model, sensor["measures"] = {"type": "inertial"}, ["mx", "my", "mz"]
        sensors["imu"] = {"measures": ["vroll", "vpitch", "vyaw", "ax", "ay", "az"]}
    raw, cooked = (pipeline_of(model=model, sensors=sensors).intake for _ in range(2))
    raw.define(type_name, from_message_class(class_of(type_name)))
    rng = np.random.default_rng(2)
    for k in range(40):
        message = filled(class_of(type_name), rng)
        assert raw.accept_raw("s", type_name, serialize_message(message), k)
        cooked.accept("s", type_name, message, k)
    ours, theirs = raw.take(), cooked.take()
    assert len(ours) > 0
    assert_array_equal(ours.stamp, theirs.stamp)
    assert_array_equal(ours.value, theirs.value)
    assert_array_equal(ours.covariance_or_nan(), theirs.covariance_or_nan())
