"""Bags in every container, whole or damaged, give the same readings or one clear line."""

import random
import shutil
import sqlite3
import tracemalloc
from contextlib import closing, suppress

import numpy as np
import pytest
from mcap.writer import CompressionType, IndexType
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from jgt_ros.config import config_from_text
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import RecordingError, open_recording
from jgt_ros.inputs.recordings.bags.codec import BATCH_DEFINITION, Codec
from support.bags import BATCH, cdr, write_mcap, write_ros1, write_ros2
from support.inputs import STORE, declare, message, quaternion, transforms
from support.recordings import read

POINT = "geometry_msgs/msg/PointStamped"
CONFIG = "sensors: {a: {measures: [x], std: 1}, b: {topic: /robot/b, measures: [x], std: 1}}"
LOG = [
    (100 + i / 4, topic, message(POINT, stamp=100 + i / 4, frame="map", point=(i, 0, 0)))
    for i in range(200)
    for topic in ["/a", "/robot/b", "/unused"][i % 3 :][:1]
]
ROWS = [(100 * 10**9 + i * 250_000_000, "ab"[i % 3], i) for i in range(200) if i % 3 < 2]

declare("uwb_msgs/msg/Ranging", "std_msgs/Header header\nuint16 anchor\nfloat32 distance")


def sensors(**settings):
    entries = {name: {"measures": ["x"], "std": 1, **each} for name, each in settings.items()}
    return f"sensors: {entries}"


def without_metadata(folder):
    (folder / "metadata.yaml").unlink()
    return folder


def without_definitions(folder):
    """Make it a bag of Humble or earlier."""
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database:
        database.execute("DROP TABLE message_definitions")
    return folder


def split(folder):
    folder.mkdir()
    for part in range(11):
        write_mcap(folder / f"bag_{part}.mcap", LOG[part * 19 :][:19])
    return folder


def overlapping(folder):
    folder.mkdir()
    return [write_mcap(folder / "even.mcap", LOG[::2]), write_ros1(folder / "odd.bag", LOG[1::2])]


def mcap(log=LOG, **options):
    return lambda path: write_mcap(path, log, chunk_size=1024, **options)


CONTAINERS = {
    "sqlite folder": lambda path: write_ros2(path, LOG),
    "mcap folder": lambda path: write_ros2(path, LOG, storage="MCAP"),
    "no metadata": lambda path: without_metadata(write_ros2(path, LOG)),
    "its metadata file": lambda path: write_ros2(path, LOG) / "metadata.yaml",
    "bare db3": lambda path: next(write_ros2(path, LOG).glob("*.db3")).rename(
        path.parent / "a?#.db3"
    ),
    "no definitions": lambda path: without_definitions(write_ros2(path, LOG)),
    "compressed file": lambda path: write_ros2(path, LOG, compression="FILE"),
    "compressed mcap file": lambda path: write_ros2(path, LOG, storage="MCAP", compression="FILE"),
    "compressed messages": lambda path: write_ros2(path, LOG, compression="MESSAGE"),
    "mcap zstd": mcap(),
    "mcap lz4": mcap(compression=CompressionType.LZ4),
    "mcap plain": mcap(compression=CompressionType.NONE),
    "mcap without chunks": mcap(use_chunking=False),
    "mcap without indexes": mcap(index_types=IndexType.NONE),
    "mcap without statistics": mcap(use_statistics=False),
    "mcap without schemas in its summary": mcap(repeat_schemas=False),
    "mcap without definitions": mcap(definitions={POINT: ("", "")}),
    "mcap with a broken standard definition": mcap(definitions={POINT: ("ros2msg", "?!")}),
    "mcap written topic by topic": mcap(sorted(LOG, key=lambda entry: entry[1])),
    "split": split,
    "two kinds at once": overlapping,
    "ros 1": lambda path: write_ros1(path, LOG),
    "ros 1 bz2": lambda path: write_ros1(path, LOG, compression="BZ2"),
    "ros 1 lz4": lambda path: write_ros1(path, LOG, compression="LZ4"),
}


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_gives_the_same_readings(tmp_path, make):
    paths = make(tmp_path / "run 2, 50% é")
    result = read(paths, CONFIG)
    assert result.rows == ROWS
    assert (np.diff(result.readings.stamp) > 0).all()
    assert result.said == ""
    assert read(paths, CONFIG, start=10, end=20).rows == [r for r in ROWS if 40 <= r[2] <= 80]


CUT = ["mcap zstd", "mcap lz4", "mcap plain", "mcap without chunks", "ros 1", "ros 1 lz4"]


@pytest.mark.parametrize("container", CUT)
@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=["cut", "zeros"])
def test_a_file_cut_off_is_read_up_to_the_cut(tmp_path, container, padding):
    path = CONTAINERS[container](tmp_path / "bag")
    whole, counts = path.read_bytes(), []
    for share in (0.5, 0.6, 0.7, 0.999):
        path.write_bytes(whole[: int(len(whole) * share)] + padding)
        result = read(path, CONFIG)
        assert result.rows == ROWS[: len(result.rows)]
        assert "cut off" in result.said or share == 0.999
        counts.append(len(result.rows))
    assert 0 < counts[0] < counts[1] < counts[2] <= counts[3] == len(ROWS)


def test_the_chunk_that_was_being_written_is_read_too(tmp_path):
    path = write_mcap(tmp_path / "one.mcap", LOG, compression=CompressionType.NONE)
    path.write_bytes(path.read_bytes()[:9000])
    assert len(read(path, CONFIG).rows) > 50


def test_the_file_of_a_killed_ros1_recorder_is_read(tmp_path):
    data = bytearray(write_ros1(tmp_path / "whole.bag", LOG).read_bytes())
    index, size = data.index(b"index_pos=") + 10, data.rindex(b"size=") + 5
    end = size + 8 + int.from_bytes(data[size : size + 4], "little")
    data[index : index + 8] = data[size : size + 8] = bytes(8)  # not yet filled in
    (tmp_path / "run.bag.active").write_bytes(data[: end + 3])
    assert read(tmp_path / "run.bag.active", CONFIG).rows == ROWS


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path):
    path = CONTAINERS["mcap plain"](tmp_path / "bag")
    path.write_bytes(path.read_bytes().replace(cdr(LOG[99][2]), cdr(LOG[0][2])))
    result = read(path, CONFIG)
    assert set(result.rows) < set(ROWS)
    assert len(result.rows) > len(ROWS) - 15
    assert "fails its checksum" in result.said


@pytest.mark.parametrize("container", ["bare db3", "mcap plain", "mcap zstd", "ros 1"])
def test_any_damage_gives_readings_or_a_known_error(tmp_path, container):
    path = CONTAINERS[container](tmp_path / "bag")
    whole, rng = path.read_bytes(), random.Random(0)
    for _ in range(15):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(20, len(whole))])])
        for _ in range(rng.choice([0, 20, 200])):
            data[rng.randrange(16, len(data))] = rng.randrange(256)
        path.write_bytes(data)
        with suppress(RecordingError):
            assert np.isfinite(read(path, CONFIG).readings.value).all()


def test_the_journal_of_a_killed_recorder_is_read(tmp_path):
    path = CONTAINERS["bare db3"](tmp_path / "bag")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        late = cdr(message(POINT, stamp=200, point=(7, 0, 0)))
        database.execute("INSERT INTO messages VALUES (NULL, 1, ?, ?)", (200 * 10**9, late))
        copy = shutil.copytree(tmp_path, tmp_path / "killed")
    assert read(copy, CONFIG).rows == [*ROWS, (200 * 10**9, "a", 7)]


def test_a_lost_or_empty_part_of_a_split_bag_is_named(tmp_path):
    folder = split(tmp_path / "bag")
    (folder / "bag_10.mcap").write_bytes(b"")
    (folder / "metadata.yaml").write_text(
        "rosbag2_bagfile_information: {relative_file_paths: [bag_0.mcap, bag_11.mcap]}"
    )
    result = read(folder, CONFIG)
    assert result.rows == [row for row in ROWS if row[2] < 190]
    assert "bag_10.mcap is empty" in result.said
    assert "not there: bag_11.mcap" in result.said


def test_unused_topics_are_never_parsed_or_decoded(tmp_path, monkeypatch):
    image = message("sensor_msgs/msg/Image")
    image.raw = b"not CDR at all"
    odd = {image.__msgtype__: ("ros2msg", "no definition <<<")}
    path = write_mcap(tmp_path / "bag", [*LOG, (150, "/camera", image)], definitions=odd)
    made, make = [], Codec.__init__
    monkeypatch.setattr(Codec, "__init__", lambda *args: made.append(args[1].topic) or make(*args))
    result = read(path, CONFIG)
    assert (result.rows, result.said) == (ROWS, "")
    assert made == ["/a", "/robot/b"]


def test_a_message_that_cannot_be_decoded_is_counted(tmp_path):
    torn = message(POINT)
    torn.raw = cdr(torn)[:-9]
    result = read(write_mcap(tmp_path / "bag", [*LOG, (150, "/a", torn)]), CONFIG)
    assert result.rows == ROWS
    assert result.pipeline.skips.totals() == {"malformed": 1}


RANGING = [(1, "/uwb", message("uwb_msgs/msg/Ranging", stamp=1, anchor=7, distance=2.5))]
BY_FIELD = sensors(A={"topic": "uwb", "fields": ["distance"], "id_field": "anchor", "id": "7"})
IDL = f"""{"=" * 80}
IDL: uwb_msgs/msg/Ranging
module uwb_msgs {{ module msg {{ struct Ranging {{
  std_msgs::msg::Header header; uint16 anchor; float distance;
}}; }}; }};
"""


@pytest.mark.parametrize(
    "write",
    [
        write_mcap,
        write_ros1,
        write_ros2,
        lambda *args: write_mcap(*args, definitions={"uwb_msgs/msg/Ranging": ("ros2idl", IDL)}),
    ],
)
def test_a_custom_type_comes_from_the_bags_own_definition(tmp_path, write):
    assert read(write(tmp_path / "bag", RANGING), BY_FIELD).rows == [(10**9, "A", 2.5)]


def test_a_custom_type_with_no_definition_is_named(tmp_path):
    with pytest.raises(RecordingError, match=r"'uwb_msgs/msg/Ranging'.* is not in the bag"):
        read(without_definitions(write_ros2(tmp_path / "bag", RANGING)), BY_FIELD)


@pytest.mark.parametrize("store", [Stores.ROS2_HUMBLE, Stores.ROS2_JAZZY])
def test_a_standard_type_that_has_changed_is_read_in_either_version(tmp_path, store):
    kind = "sensor_msgs/msg/Range"
    ping = message(kind, stamp=1, range=1.5)
    ping.raw = bytes(get_typestore(store).serialize_cdr(ping, kind))
    path = write_mcap(tmp_path / "bag", [(1, "/a", ping)], definitions={kind: ("", "")})
    assert read(path, CONFIG).rows == [(10**9, "a", 1.5)]


def test_static_transforms_hold_whenever_they_were_logged(tmp_path):
    log = [(t, "/a", message(POINT, stamp=t, frame="room", point=(t, 0, 0))) for t in (2, 3, 4)]
    hall = (1, "/tf_static", transforms(("map", "hall", (10, 0, 0), quaternion())))
    room = (9, "/robot/tf_static", transforms(("hall", "room", (100, 0, 0), quaternion())))
    path = write_mcap(tmp_path / "bag", [hall, *log, room], chunk_size=64)
    assert [row[2] for row in read(path, CONFIG, start=2, end=4).rows] == [113, 114]


def test_stamps_on_simulated_time_are_kept(tmp_path):
    log = [(time + 1.7e9, topic, each) for time, topic, each in LOG]
    result = read(write_mcap(tmp_path / "bag", log), CONFIG)
    assert result.rows == ROWS
    assert result.recording.log_offset == pytest.approx(1.7e18, abs=1e9)


@pytest.mark.parametrize("make", [write_ros2, lambda *a: without_definitions(write_ros2(*a))])
def test_batches_of_readings_are_read_on_any_topic(tmp_path, make):
    batch = message(BATCH, stamp=5, entries=["s"], member=[2, 0], width=1, values=[1.5, 2.5])
    result = read(
        make(tmp_path / "bag", [(5, "/host1/jgt/readings", batch)]),
        "sensors: {s: {count: 3, measures: [x], std: 1}}",
    )
    assert (result.rows, result.said) == ([(5 * 10**9, "s0", 2.5), (5 * 10**9, "s2", 1.5)], "")


def test_the_built_in_batch_definition_is_the_packages():
    assert get_types_from_msg(BATCH_DEFINITION, BATCH)[BATCH] == STORE.fielddefs[BATCH]


@pytest.mark.parametrize(
    ("config", "said"),
    [
        (
            sensors(b={}),
            r"none of the configured .*'b' \(did you mean '/robot/b'\?\).*PointStamped, 67",
        ),
        (sensors(c={"topic": "/robot/c"}), "did you mean '/robot/b'"),
        (
            sensors(a={"type": "std_msgs/Float64"}),
            "'/a' has the type .*PointStamped.*not .*Float64",
        ),
    ],
)
def test_a_config_that_fits_no_topic_gets_one_line(tmp_path, config, said):
    with pytest.raises(RecordingError, match=said):
        read(write_mcap(tmp_path / "bag", LOG), config)


def test_one_missing_topic_is_a_warning(tmp_path):
    result = read(write_mcap(tmp_path / "bag", LOG), sensors(a={}, unusde={}))
    assert "lacks the configured topics 'unusde' (did you mean '/unused'?)" in result.said


def test_what_is_no_bag_gets_one_line(tmp_path):
    (tmp_path / "text.mcap").write_text("hello")
    (tmp_path / "table.csv").write_text("time,a\n1,2\n")
    (tmp_path / "empty").mkdir()
    for names, said in [
        (["text.mcap"], "is not an MCAP"),
        (["test.mcap"], "does not exist .did you mean 'text.mcap'"),
        (["empty"], "holds nothing"),
        (["text.mcap", "table.csv"], "either bags or tables"),
        ([write_mcap(tmp_path / "none.mcap", []).name], "has no messages; it lists no topics"),
    ]:
        with pytest.raises(RecordingError, match=said):
            read([tmp_path / name for name in names], CONFIG)


@pytest.mark.parametrize("write", [write_mcap, write_ros2])
def test_memory_does_not_grow_with_the_length(tmp_path, write):
    cloud, peaks = message("std_msgs/msg/Float64MultiArray", data=np.ones(1000)), []
    for count in (1500, 6000):
        path = write(tmp_path / str(count), ((i, "/a", cloud) for i in range(1, count + 1)))
        pipeline = Pipeline(config_from_text(sensors(a={"fields": ["data[3]"]})))
        tracemalloc.start()
        with open_recording(path) as recording:
            assert sum(map(len, recording.readings(pipeline))) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def public_bags(shared_data):
    bags = shared_data / "bags"
    return [*bags.glob("rosbag2/*/*"), bags / "evo/tf_example", *bags.glob("*/*.[mb][ca]*")]


def test_public_bags_hold_the_messages_that_rosbags_finds(shared_data):
    compared = 0
    for path in public_bags(shared_data):
        with open_recording(path) as recording:
            wanted = {channel: channel.topic for channel in recording.bag.channels}
            ours = [each for batch in recording.bag.read(wanted) for each in batch]
            assert len(ours) == recording.bag.counts().total()
            assert recording.warnings == []
        if "service_events" not in path.name:  # rosbags cannot open those
            with AnyReader(recording.paths, default_typestore=STORE) as reader:
                theirs = [(time, c.topic, bytes(data)) for c, time, data in reader.messages()]
            assert sorted(ours) == sorted(theirs)
            compared += 1
    assert compared >= 12


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_an_unparsable_type_on_another_topic_is_ignored(shared_data, storage):
    path = shared_data / "bags/rosbag2" / storage / "bag_with_topics_and_service_events"
    result = read(path, sensors(a={"topic": "test_topic1", "fields": ["string_value"]}))
    assert result.pipeline.skips.totals().keys() <= {"missing_field", "non_finite"}
    assert result.skipped


def test_an_empty_public_bag_lists_its_topics(shared_data):
    with pytest.raises(RecordingError, match=r"no messages; it lists '/rosout' \(rcl_int"):
        read(shared_data / "bags/rosbag2/sqlite3/empty_bag", CONFIG)
