"""Real bags, made by the writers of rosbags and mcap. A log is (seconds, topic, message)."""

from pathlib import Path

from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from jgt_ros.core.arrays import nanoseconds
from support.inputs import STORE, declare

BATCH = "jgt_ros/msg/ReadingBatch"
declare(BATCH, (Path(__file__).parents[2] / "msg" / "ReadingBatch.msg").read_text("utf-8"))


def cdr(message):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__))


def write_mcap(path, log, *, definitions=None, **options):
    """Write a bare file. `definitions` replaces (syntax, text) by type."""
    with path.open("wb") as file:
        writer, channels = McapWriter(file, **options), {}
        writer.start("ros2")
        for time, topic, message in log:
            kind = message.__msgtype__
            if (topic, kind) not in channels:
                usual = "ros2msg", STORE.generate_msgdef(kind, ros_version=2)[0]
                syntax, text = (definitions or {}).get(kind, usual)
                schema = writer.register_schema(kind, syntax, text.encode())
                channels[topic, kind] = writer.register_channel(topic, "cdr", schema)
            data = getattr(message, "raw", None) or cdr(message)
            writer.add_message(channels[topic, kind], nanoseconds(time), data, nanoseconds(time))
        writer.finish()
    return path


def write_ros2(folder, log, *, storage="SQLITE3", compression=None):
    """Write a folder with its metadata.yaml."""
    writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    _fill(writer, log, STORE, cdr)
    return folder


def write_ros1(path, log, *, compression=None):
    writer, store = rosbag1.Writer(path), get_typestore(Stores.ROS1_NOETIC)
    store.register({key: each for key, each in STORE.fielddefs.items() if key not in store.types})
    writer.chunk_threshold = 2048
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    _fill(writer, log, store, lambda message: STORE.cdr_to_ros1(cdr(message), message.__msgtype__))
    return path


def _fill(writer, log, store, serialise):
    connections = {}
    with writer:
        for time, topic, message in log:
            if topic not in connections:
                kind = message.__msgtype__
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], nanoseconds(time), serialise(message))
