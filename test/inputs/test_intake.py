"""Queues, batches, tracing, and messages that are not what they claim."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rosbags.typesys import Stores, get_typestore

from jgt_ros.core.readings import Readings
from jgt_ros.inputs import intake as intake_module
from jgt_ros.inputs.messages.adapters import ADAPTERS, components_of
from jgt_ros.inputs.messages.batches import BATCH_TYPE, batch_fields
from jgt_ros.inputs.messages.definitions import from_typestore
from jgt_ros.inputs.skips import OTHERS, Skips
from support.inputs import PLANAR, STORE, Inlet, declare, message, pipeline_of

POINT, FLOAT = "geometry_msgs/msg/PointStamped", "std_msgs/msg/Float64"
X = {"measures": ["x"], "std": 1}

declare(BATCH_TYPE, (Path(__file__).parents[2] / "msg" / "ReadingBatch.msg").read_text())


def test_topics_keep_their_spelling_but_match_without_slashes():
    sensors = {"a": X | {"topic": "/gps"}, "b": X | {"topic": "gps"}, "c": X}
    intake = pipeline_of(sensors=sensors | {"d": X | {"count": 2, "topic": "net/{i}/x"}}).intake
    assert {name: topic.sensors for name, topic in intake.topics.items()} == {
        "/gps": [0, 1],
        "c": [2],
        "net/0/x": [3],
        "net/1/x": [4],
    }
    assert intake.find("/c").name == "c"


def test_readings_come_in_the_order_received_with_their_messages(inlet):
    reader = inlet(sensors={"a": X, "b": X, "c": X | {"topic": "b"}})
    reader.intake.tracing = True
    reader.send(message(FLOAT, data=1.0), topic="a", received=1.0)
    reader.send(message(POINT, point=(2, 0, 0)), topic="/b", received=1.1)
    reader.send(message(FLOAT, data=np.nan), message(FLOAT, data=3.0), topic="a", received=1.2)
    readings, messages, origin, whole = reader.intake.take_traced()
    assert readings.value[:, 0].tolist() == [1, 2, 2, 3]
    assert ([topic for topic, _ in messages], origin.tolist()) == (["a", "/b", "a"], [0, 1, 1, 2])
    assert whole.all()
    assert reader.intake.take_traced().messages == []


@pytest.mark.parametrize("spoilt", [{"point": (1, np.nan, 0)}, {"frame": "elsewhere"}])
def test_a_message_with_one_skipped_reading_is_not_whole(inlet, spoilt):
    by_path = X | {"topic": "s", "fields": ["point.x"]}
    reader = inlet(sensors={"a": by_path, "s": X | {"measures": ["y"]}})
    reader.intake.tracing = True
    reader.send(message(POINT, **spoilt), received=1.0)
    reader.send(message(POINT), received=1.1)
    traced = reader.intake.take_traced()
    assert (traced.origin.tolist(), traced.whole.tolist()) == ([0, 1, 1], [False, True])


def test_a_sensor_stamped_zero_is_named_with_the_remedy(inlet):
    sent = [message(POINT, stamp=0)] * 3
    reader = inlet("x", std=1)
    assert len(reader.read(*sent, received=100)) == 0
    assert "use_receive_time" in reader.said()
    readings = inlet("x", std=1, use_receive_time=True).read(*sent, received=100)
    assert readings.stamp.tolist() == [100 * 10**9] * 3


def test_headerless_messages_follow_stamps_on_sim_time(inlet):
    reader = inlet(sensors={"stamped": X, "bare": X})
    for k in range(5):  # the simulation runs at half speed
        reader.send(message(POINT, stamp=5 + k / 2), topic="stamped", received=1000 + k)
        reader.send(message(FLOAT), topic="bare", received=1000.01 + k)
    readings = reader.intake.take()
    assert (readings.stamp[1::2] - readings.stamp[::2]).tolist() == [10_000_000] * 5


def test_a_flood_that_nobody_takes_costs_only_the_flooder(monkeypatch):
    monkeypatch.setattr(intake_module, "MOST_READINGS", 10_000)
    reader = Inlet(raw=False, sensors={"loud": X, "quiet": X})
    for _ in range(30):
        reader.send(*[message(FLOAT)] * 1000, topic="loud")
        reader.send(message(FLOAT), topic="quiet")
    loud, quiet = np.bincount(reader.intake.take().sensor)
    (note,) = reader.skips.notes()
    assert (quiet, note.source, note.reason) == (30, "loud", "overflow")
    assert loud == 30_000 - note.count <= 10_000


def test_ros1_messages_are_read_raw():
    store, reader = get_typestore(Stores.ROS1_NOETIC), Inlet(raw=True, sensors={"s": X})
    types = store.types
    header = types["std_msgs/msg/Header"](9, types["builtin_interfaces/msg/Time"](3, 4), "map")
    sent = types[POINT](header, types["geometry_msgs/msg/Point"](1.5, 0, 0))
    reader.intake.define(POINT, from_typestore(store, POINT), ros1=True)
    assert reader.intake.accept_raw("s", POINT, store.serialize_ros1(sent, POINT), 0)
    readings = reader.intake.take()
    assert (readings.stamp.tolist(), readings.value.tolist()) == ([3_000_000_004], [[1.5]])


def test_what_the_raw_path_cannot_read_is_handed_back():
    intake = pipeline_of(sensors={"s": X}).intake
    data = bytes(STORE.serialize_cdr(message(FLOAT), FLOAT))
    assert not intake.accept_raw("s", FLOAT, data, 0)
    intake.define(FLOAT, from_typestore(STORE, FLOAT))
    assert not intake.accept_raw("s", FLOAT, b"\0\3" + data[2:], 0)
    assert intake.accept_raw("s", FLOAT, data, 2**64 - 1)
    assert len(intake.take()) == 0


def sensors_for(type_name):
    offered = [name for name in components_of(type_name) if name in {"x", "y", "yaw", "vx", "vyaw"}]
    sensor = {"measures": offered or ["x"], "topic": "s"}
    posed = [name for name in sensor["measures"] if name[0] != "v"] or ["x"]
    return {
        "own": sensor,
        "turned": sensor | {"std": 1, "covariance": "message", "rotation": [1, 2, 3]},
        "differenced": sensor | {"measures": posed, "std": 1, "differential": True},
    }


def assert_fit_for_the_core(readings):
    assert np.isfinite(readings.value).all()
    if readings.covariance is not None:
        stated = readings.covariance[~np.isnan(readings.covariance[:, 0, 0])]
        assert not np.isnan(stated).any()
        assert (stated[:, 0, 0] > 0).all()


@pytest.mark.parametrize("type_name", ADAPTERS)
def test_no_bytes_raise_or_give_a_non_finite_reading(type_name):
    rng = np.random.default_rng(0)
    reader = Inlet(raw=True, model=PLANAR, sensors=sensors_for(type_name))
    reader.intake.define(type_name, from_typestore(STORE, type_name))
    nasty = np.array([np.nan, np.inf, -np.inf, 1.7e308, -1.7e308, 1e-320, -1, 1, 0.5])
    for k in range(300):
        data = np.array(STORE.serialize_cdr(message(type_name, stamp=1 + k / 10), type_name))
        doubles = data[4 + (len(data) - 4) // 8 * 8 % 8 :][: (len(data) - 4) // 8 * 8].view("<f8")
        if len(doubles) > 3:
            doubles[rng.integers(3, len(doubles), 12)] = rng.choice(nasty, 12)
        data[rng.integers(2, len(data), k % 3)] = rng.integers(256)
        cut = rng.integers(len(data)) if k % 10 == 0 else None
        assert reader.intake.accept_raw("s", type_name, data[:cut].tobytes(), (10 + k) * 10**8)
    assert_fit_for_the_core(reader.intake.take())
    assert reader.skips.totals()["malformed"] >= 20


junk = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=3) | st.binary(max_size=2),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["header", "stamp", "sec", "frame_id", "data", "x", "width", "values"]),
            inner,
        ).map(lambda fields: SimpleNamespace(**fields))
    ),
    max_leaves=8,
)


@given(st.sampled_from([*ADAPTERS, BATCH_TYPE]), st.lists(junk, min_size=1, max_size=3))
def test_no_object_raises_or_goes_uncounted(type_name, messages):
    reader = Inlet(raw=False, sensors={"s": X})
    for each in messages:
        reader.intake.accept("s", type_name, each, 10**9)
    readings = reader.intake.take()
    assert_fit_for_the_core(readings)
    assert len(readings) + sum(reader.skips.totals().values()) == len(messages)


@pytest.fixture
def batches():
    sensors = {"s": X | {"count": 3}, "pose": {"measures": ["x", "y"]}}
    return Inlet(raw=False, model=PLANAR, sensors=sensors)


def test_a_batch_comes_back_as_it_was_sent(batches):
    covariance = np.array(
        [[[np.nan, 0], [0, np.inf]], [[np.inf, 0], [0, 2]], [[3, 0], [0, np.inf]]]
    )
    sent = Readings.of([5, 6, 7], [2, 3, 0], [[1, 0], [0, 3], [4, 0]], covariance)
    batch = message(BATCH_TYPE, **batch_fields(sent, batches.pipeline.network))
    wired = STORE.deserialize_cdr(STORE.serialize_cdr(batch, BATCH_TYPE), BATCH_TYPE)
    heard = batches.read(wired, topic="anywhere")
    for name in ("stamp", "sensor", "value", "covariance"):
        assert_array_equal(getattr(heard, name), getattr(sent, name))


def test_a_driver_may_send_the_least(batches):
    heard = batches.read(message(BATCH_TYPE, stamp=2, entries=["s"], width=1, values=[8]))
    assert (heard.stamp.tolist(), heard.value.tolist()) == ([2 * 10**9], [[8, 0]])


@pytest.mark.parametrize(
    ("change", "kept", "totals"),
    [
        ({"values": [1, np.inf]}, 1, {"non_finite": 1}),
        ({"member": [0, 3]}, 1, {"unknown_sensor": 1}),
        ({"entries": ["s", "t"], "entry": [0, 1]}, 1, {"unknown_sensor": 1}),
        ({"entries": ["s", "pose"], "entry": [0, 1], "member": []}, 1, {"malformed": 1}),
        ({"covariances": [-1, np.inf]}, 1, {"unavailable": 1}),
        ({"stamp_ns": [2**63 - 1, -(2**63)]}, 0, {"stamp_ahead": 1, "stamp_behind": 1}),
        ({"entry": [0, 1]}, 0, {"malformed": 1}),
        ({"entries": []}, 0, {"malformed": 1}),
        ({"member": [0]}, 0, {"malformed": 1}),
        ({"covariances": [1]}, 0, {"malformed": 1}),
        ({"width": 0}, 0, {"malformed": 1}),
        ({"values": [], "member": [], "entries": []}, 0, {}),
    ],
)
def test_unsound_batches(batches, change, kept, totals):
    fields = {"entries": ["s"], "member": [0, 1], "width": 1, "values": [1, 2]} | change
    readings = batches.read(message(BATCH_TYPE, **fields))
    assert_fit_for_the_core(readings)
    assert (len(readings), batches.skips.totals()) == (kept, totals)


def test_lost_batches_are_counted_but_a_restart_is_not(batches):
    for sequence, dropped in [(7, 2), (8, 2), (11, 5), (1, 0), (2, 0)]:
        batches.send(
            message(BATCH_TYPE, source="host", sequence=sequence, dropped=dropped, width=1)
        )
    assert batches.skips.totals() == {"lost_batch": 2, "dropped_at_source": 3}


def test_skips_stay_small_and_their_totals_exact():
    skips, names = Skips(), [f"s{i}" for i in range(5000)]
    skips.count_each("late", names, np.arange(5000))
    for name in names:
        skips.count("late", name, 2)
    assert skips.totals() == {"late": 15_000}
    assert len(skips.notes()) <= 201
    assert skips.notes()[0].source == OTHERS
