"""Each known mistake is made, and the setting that the diagnosis names for it must mend it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.errors import SetupError
from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Kind
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.intake import Intake
from jgt_ros.inputs.messages.batches import batch_fields
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import open_recording
from jgt_ros.inputs.skips import Skips
from jgt_ros.sim.scenario import Scenario
from support.bags import BATCH, write_mcap
from support.inputs import PLANAR, message, pipeline_of, quaternion
from support.scenarios import simulated

DEGREES = math.degrees(1)
SENSORS = {
    "wheels": {"measures": ["vx", "vy", "vyaw"], "std": [0.05, 0.05, 0.1]},
    "gyro": {"measures": ["vyaw"], "std": 0.02},
    "compass": {"measures": ["yaw"], "std": 0.05},
    "gps": {"measures": ["x", "y"], "std": 0.3},
}
FLOAT, ODOMETRY = "std_msgs/msg/Float64", "nav_msgs/msg/Odometry"
POINT, TWIST = "geometry_msgs/msg/PointStamped", "geometry_msgs/msg/TwistStamped"


def robot(**changes):
    """It drives more than two circles, so its heading crosses every wrap."""
    circle = {"kind": "steer", "states": ["vx", "vy", "vyaw"], "size": [1.0, 0.0, 0.5]}
    drive = {"duration": 30.0, "motion_noise": 0.1, "events": {"circle": circle}}
    drive["state"] = [0.0, 0.0, 3.0, 1.0, 0.0, 0.5]
    sensors = {name: each | changes.get(name, {}) for name, each in SENSORS.items()}
    return simulated(sensors, PLANAR, drive, seed=1)


def fuse(config, readings):
    pipeline = Pipeline(config)
    steps = [each for each in pipeline.run([readings]) if isinstance(each, Step)]
    episodes = [each for step in steps if step.window for each in step.window.episodes]
    return np.array([step.state for step in steps]), episodes, pipeline


@pytest.fixture(scope="module")
def drive():
    readings = Readings.join([tick.readings for tick in Scenario(robot())])
    return readings, fuse(robot(), readings)[0]


@pytest.mark.parametrize(
    ("sensor", "mistake", "remedy"),
    [
        ("gyro", np.degrees, {"scale": DEGREES, "std": 0.02 * DEGREES}),
        ("gyro", np.negative, {"scale": -1}),
        ("wheels", lambda z: z * [-2, 1, 1], {"scale": [-2, 1, 1], "std": [0.1, 0.05, 0.1]}),
        ("compass", lambda yaw: wrap(math.pi / 2 - yaw), {"scale": -1, "bias": math.pi / 2}),
        ("compass", lambda yaw: (math.pi / 2 - yaw) % math.tau, {"scale": -1, "bias": math.pi / 2}),
        ("compass", lambda yaw: wrap(yaw + 0.26), {"bias": 0.26}),
        ("compass", np.degrees, {"scale": DEGREES, "std": 0.05 * DEGREES}),
    ],
    ids=["degrees", "sign", "wheels", "bearing", "bearing_to_2pi", "declination", "yaw_degrees"],
)
def test_scale_and_bias_give_the_estimate_of_a_sound_sensor(drive, sensor, mistake, remedy):
    readings, sound = drive
    own, value = readings.sensor == list(SENSORS).index(sensor), readings.value.copy()
    size = len(SENSORS[sensor]["measures"])
    value[own, :size] = mistake(value[own, :size])
    states, episodes, _ = fuse(robot(**{sensor: remedy}), replace(readings, value=value))
    assert not episodes
    assert np.abs(wrap(states - sound)).max() < 0.02


def along_the_world(yaw, vx, vy):
    east, north = vx * math.cos(yaw) - vy * math.sin(yaw), vx * math.sin(yaw) + vy * math.cos(yaw)
    return message(
        ODOMETRY,
        frame="odom",
        pose__pose__orientation=quaternion(yaw=yaw),
        twist__twist__linear=(east, north, 0),
        twist__twist__angular=(0, 0, 0.3),
    )


@pytest.mark.parametrize("body", [(1.0, 0.0), (-1.0, 0.0), (0.6, -0.8)])
def test_an_odometry_along_the_world_is_turned_by_its_own_orientation(inlet, body):
    reader = inlet("vx", "vy", "vyaw", std=0.1, world_velocity=True)
    assert_allclose(reader.read(along_the_world(2.5, *body)).value, [[*body, 0.3]], atol=1e-12)


def test_without_vy_it_is_the_ground_speed_which_has_no_sign(inlet):
    reader = inlet("vx", "vyaw", std=0.1, world_velocity=True)
    assert_allclose(reader.read(along_the_world(2.5, -1.0, 0.0)).value, [[1.0, 0.3]])


def test_a_twist_with_no_orientation_cannot_give_vy(inlet):
    reader = inlet("vx", "vy", std=0.1, world_velocity=True)
    assert not len(reader.read(message(TWIST, twist__linear=(1, 1, 0))))
    assert "take vy out of its measures" in reader.said()
    with pytest.raises(SetupError, match="gives this model vx, vyaw and no more"):
        inlet("vx", "vy", std=0.1, world_velocity=True, type=TWIST)


def test_a_frozen_receiver_is_silent_with_skip_repeats(drive):
    readings, sound = drive
    frozen = (readings.sensor == 3) & (abs(readings.stamp - 15 * SECOND) <= 5 * SECOND)
    value = np.where(frozen[:, None], readings.value[frozen][0], readings.value)
    config = robot(gps={"skip_repeats": True})
    states, episodes, pipeline = fuse(config, replace(readings, value=value))
    assert {(each.sensor, each.kind) for each in episodes} == {("gps", Kind.SILENT)}
    assert pipeline.skips.totals() == {"repeated": frozen.sum() - 1}
    assert np.abs(states - sound)[:, :2].max() < 0.7


@pytest.mark.parametrize("chunk", [1, 3, 100])
@pytest.mark.parametrize("is_live", [False, True])
def test_only_a_whole_repeat_of_the_same_sensor_is_skipped(chunk, is_live):
    place = {"measures": ["x", "y"], "std": 1}
    sensors = {"a": place | {"count": 2, "skip_repeats": True}, "b": place}
    pipeline = pipeline_of(model=PLANAR, sensors=sensors)
    track = np.repeat([[0, 0], [0, 0], [0, 0], [0, 1], [0, 0], [0, 0]], 3, axis=0)
    readings = Readings.of(SECOND + np.arange(18), [0, 1, 2] * 6, track)
    parts = [readings[at : at + chunk] for at in range(0, 18, chunk)]
    if is_live:
        for part in parts:
            pipeline.add(part, SECOND)
    else:
        list(pipeline.run(parts))
    skipped = {(note.source, note.reason): note.count for note in pipeline.skips.notes()}
    assert skipped == {("a0", "repeated"): 3, ("a1", "repeated"): 3}


def test_a_repeated_fix_has_the_same_values_in_any_batch(inlet):
    reader = inlet("x", "y", std=1, frames={"datum": [47.1, 8.1, 0]})
    fix = message("sensor_msgs/msg/NavSatFix", latitude=47.1234567, longitude=8.1234567)
    values = np.vstack([reader.read(*[fix] * count).value for count in (1, 2, 37)])
    assert (values == values[0]).all()


@pytest.mark.parametrize("latency", [0.25, -3.0])
def test_latency_is_taken_off_stamps_and_receive_times(inlet, latency):
    late = {"measures": ["x"], "std": 1, "latency": latency}
    sensors = {"s": late, "r": late | {"use_receive_time": True}, "t": late | {"latency": 0}}
    reader = inlet(sensors=sensors)
    for topic in sensors:
        reader.send(message(POINT, stamp=10.0), topic=topic, received=10.5)
    readings = reader.intake.take().in_order()
    assert (readings.stamp / SECOND).tolist() == [10 - latency, 10.5 - latency, 10]


@pytest.mark.parametrize(("stamp", "latency"), [(118.0, 18.0), (100.0, 3.0)])
def test_latency_does_not_move_a_sensor_with_no_stamps(inlet, stamp, latency):
    plain = {"measures": ["x"], "std": 1}
    reader = inlet(sensors={"s": plain | {"latency": latency}, "bare": plain})
    reader.send(message(POINT, stamp=stamp), received=100.0)
    reader.send(message(FLOAT), topic="bare", received=100.0)
    assert (reader.intake.take().in_order().stamp / SECOND).tolist() == [stamp - latency, 100]


def test_latency_is_taken_off_once_on_the_way_through_a_gateway():
    pipeline = pipeline_of(sensors={"s": {"measures": ["x"], "std": 1, "latency": 0.5}})
    gateway = Intake(pipeline.config, pipeline.network, Skips())
    gateway.accept("s", POINT, message(POINT, stamp=10.0), 10 * SECOND)
    batch = message(BATCH, **batch_fields(gateway.take(), pipeline.network))
    pipeline.intake.accept("batches", BATCH, batch, 10 * SECOND)
    assert pipeline.intake.take().stamp.tolist() == [9.5 * SECOND]


@pytest.mark.parametrize("kind", ["bag", "table"])
def test_latency_mends_a_recording_whose_clock_is_far_off(tmp_path, kind):
    rows = [(k / 4, name, k / 4 + 1000 * (name == "b")) for k in range(4, 80) for name in "ab"]
    if kind == "bag":
        log = [(t, name, message(POINT, stamp=stamp, point=(t, 0, 0))) for t, name, stamp in rows]
        path = write_mcap(tmp_path / "run.mcap", log)
    else:
        lines = [f"{stamp},{name},{t}" for t, name, stamp in rows]
        (path := tmp_path / "run.csv").write_text("\n".join(["time,sensor,value", *lines]))
    plain = {"measures": ["x"], "std": 1}
    pipeline = pipeline_of(sensors={"a": plain, "b": plain | {"latency": 1000}})
    with open_recording(path) as recording:
        steps = [e for e in pipeline.run(recording.readings(pipeline)) if isinstance(e, Step)]
    used = Readings.join([step.readings for step in steps])
    assert (len(used), pipeline.skips.notes()) == (len(rows), [])
    assert_array_equal(used.stamp / SECOND, used.value[:, 0])
