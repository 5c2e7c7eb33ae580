"""What each message type gives, and what becomes of bad values."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jgt_ros.core.errors import JgtError
from jgt_ros.core.findings import Verdict
from jgt_ros.inputs.messages.adapters import ADAPTERS
from support.inputs import LINEAR, STORE, declare, message, pipeline_of, quaternion

POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
ODOMETRY, IMU = "nav_msgs/msg/Odometry", "sensor_msgs/msg/Imu"
FIX, RANGE = "sensor_msgs/msg/NavSatFix", "sensor_msgs/msg/Range"
SCALAR = {"type": "random_walk", "axes": ["level"]}
NAN, INF = math.nan, math.inf

declare("uwb/msg/Ping", "std_msgs/Header header\nuint16 id\nstring name\nfloat32 distance")
declare("uwb/msg/Pings", "std_msgs/Header header\nuwb/Ping[] pings")


def pose(position=(1, 2, 3), covariance=None, **more):
    covariance = np.diag([1.0, 2, 3, 4, 5, 6]) if covariance is None else covariance
    return message(POSE, pose__pose__position=position, pose__covariance=covariance, **more)


def fix(latitude=48.0, longitude=11.0, altitude=500.0, **more):
    stated = {"position_covariance": np.diag([1.0, 2, 3]), "position_covariance_type": 2}
    return message(FIX, latitude=latitude, longitude=longitude, altitude=altitude, **stated | more)


@pytest.mark.parametrize(
    ("type_name", "position", "orientation"),
    [
        ("Pose", "position", "orientation"),
        ("PoseStamped", "pose__position", "pose__orientation"),
        ("PoseWithCovariance", "pose__position", "pose__orientation"),
        ("PoseWithCovarianceStamped", "pose__pose__position", "pose__pose__orientation"),
        ("TransformStamped", "transform__translation", "transform__rotation"),
    ],
)
def test_poses(inlet, type_name, position, orientation):
    fields = {position: (1, 2, 3), orientation: quaternion(0.1, -0.2, 2.5)}
    readings = inlet("yaw", "y", "x", std=1).read(
        message(f"geometry_msgs/msg/{type_name}", **fields)
    )
    assert_allclose(readings.value, [[2.5, 2, 1]])


@pytest.mark.parametrize(
    ("type_name", "prefix"),
    [
        ("geometry_msgs/msg/Twist", ""),
        ("geometry_msgs/msg/TwistStamped", "twist__"),
        ("geometry_msgs/msg/TwistWithCovariance", "twist__"),
        ("geometry_msgs/msg/TwistWithCovarianceStamped", "twist__twist__"),
        (ODOMETRY, "twist__twist__"),
    ],
)
def test_twists(inlet, type_name, prefix):
    twist = message(type_name, **{f"{prefix}linear": (1, 2, 3), f"{prefix}angular": (4, 5, 6)})
    assert inlet("vx", "vy", "vyaw", std=1).read(twist).value.tolist() == [[1, 2, 6]]


def test_points(inlet):
    stamped = message("geometry_msgs/msg/PointStamped", stamp=7.25, point=(1, 2, 3))
    readings = inlet("z", "x", model=LINEAR, std=1).read(stamped)
    assert (readings.value.tolist(), readings.stamp.tolist()) == ([[3, 1]], [7_250_000_000])
    bare = message("geometry_msgs/msg/Point", x=4.0)
    readings = inlet("x", std=1).read(bare, received=3.0)
    assert (readings.value.tolist(), readings.stamp.tolist()) == ([[4]], [3_000_000_000])


@pytest.mark.parametrize(
    ("type_name", "field"),
    [
        ("Temperature", "temperature"),
        ("FluidPressure", "fluid_pressure"),
        ("RelativeHumidity", "relative_humidity"),
        ("Illuminance", "illuminance"),
        ("Range", "range"),
    ],
)
def test_scalars_bring_their_variance(inlet, type_name, field):
    sent = message(f"sensor_msgs/msg/{type_name}", variance=0.25, **{field: 1.5})
    readings = inlet("level", model=SCALAR).read(sent)
    assert (readings.value.tolist(), readings.covariance.tolist()) == ([[1.5]], [[[0.25]]])


@pytest.mark.parametrize("type_name", ["Float32", "Float64"])
def test_floats(inlet, type_name):
    sent = message(f"std_msgs/msg/{type_name}", data=1.5)
    assert inlet("level", model=SCALAR, std=1).read(sent).value.tolist() == [[1.5]]


def test_odometry_keeps_correlations_within_pose_and_twist(inlet):
    of_pose, of_twist = np.diag([1.0, 2, 3, 4, 5, 6]), np.diag([7.0, 8, 9, 10, 11, 12])
    of_pose[0, 5] = of_pose[5, 0] = 0.5
    sent = message(ODOMETRY, pose__covariance=of_pose, twist__covariance=of_twist)
    covariance = inlet("yaw", "vyaw", "x").read(sent).covariance
    assert covariance.tolist() == [[[6, 0, 0.5], [0, 12, 0], [0.5, 0, 1]]]


@pytest.mark.parametrize("bad", [NAN, INF, -INF])
def test_a_bad_value_matters_only_where_it_is_measured(inlet, bad):
    tilted = {"static": {"beacons": {"parent": "map", "rotation": [0, 0, math.pi]}}}
    reader = inlet("x", "y", frames=tilted)
    covariance = np.diag([1.0, 1, bad, bad, -1, 0])
    good = pose((1, 2, bad), covariance, frame="beacons", pose__pose__orientation=[bad] * 4)
    readings = reader.read(good, pose((1, bad, 0)))
    assert_allclose(readings.value, [[-1, -2]])
    assert_allclose(readings.covariance, [np.eye(2)], atol=1e-12)
    assert reader.skips.totals() == {"non_finite": 1}


@pytest.mark.parametrize("unused", [1e6, 1e9, 1.7976931348623157e308, INF])
@pytest.mark.parametrize("noise", [{}, {"std": 0.1}])
def test_an_unused_component_carries_no_weight(inlet, unused, noise):
    reader = inlet("x", "y", **noise)
    sent = [
        pose((1, 1e300, 0), np.diag([0.01, *[unused] * 5])),
        pose((1, NAN, 0), np.diag([0.01, *[unused] * 5]), stamp=1.1),
        pose((5, 5, 0), np.diag([unused] * 6)),
    ]
    readings = reader.read(*sent)
    assert readings.value.tolist() == [[1, 0]] * 2
    assert_allclose(readings.covariance, [[[0.01, 0], [0, INF]]] * 2)
    assert reader.skips.totals() == {"unavailable": 1}
    step = list(reader.pipeline.run([readings]))[-2]
    assert np.isfinite(step.covariance).all()
    assert step.covariance[1, 1] > 1e3 * step.covariance[0, 0]


def test_ignore_fuses_what_a_driver_marks_unused(inlet):
    readings = inlet("x", "y", std=1, covariance="ignore").read(pose(covariance=np.eye(6) * 1e9))
    assert (readings.value.tolist(), readings.covariance) == ([[1, 2]], None)


@pytest.mark.parametrize(
    "block",
    [
        [[0, 0], [0, 0]],
        [[-1, 0], [0, 1]],
        [[1, 0.5], [0, 1]],
        [[1, 2], [2, 1]],
        [[1, 1], [1, 1]],
        [[1, NAN], [NAN, 1]],
        [[1, 1e308], [1e308, 1]],
    ],
)
def test_an_unsound_covariance_gives_way_to_std(inlet, block):
    covariance = np.eye(6)
    covariance[:2, :2] = block
    sent = [pose(covariance=covariance), pose(stamp=2)]
    readings = inlet("x", "y", std=0.3, covariance="message").read(*sent)
    assert np.isnan(readings.covariance[:, 0, 0]).tolist() == [True, False]

    without = inlet("x", "y")
    assert len(without.read(*sent, *sent)) == 2
    (note,) = without.skips.news()
    assert (note.source, note.count, "std" in note.sentence) == ("s", 2, True)
    without.read(*sent)
    assert without.skips.news() == []


def test_std_wins_unless_told_otherwise(inlet):
    assert inlet("x", std=3).read(pose()).covariance is None
    assert inlet("x", std=3, covariance="message").read(pose()).covariance.tolist() == [[[1]]]


@pytest.mark.parametrize(
    "lack",
    [
        {"orientation_covariance": [-1, *[0] * 8]},
        {"orientation_covariance": [-1, *[0] * 8], "orientation": [NAN] * 4},
        {"orientation": [0, 0, 0, 0], "orientation_covariance": np.eye(3)},
    ],
)
@pytest.mark.parametrize("noise", [{}, {"std": [1, 2]}, {"std": [1, 2], "covariance": "ignore"}])
def test_an_imu_without_orientation_still_gives_rates(inlet, lack, noise):
    rates = {"angular_velocity": (0, 0, 0.3), "angular_velocity_covariance": np.eye(3) * 4}
    readings = inlet("yaw", "vyaw", **noise).read(message(IMU, **lack, **rates))
    assert readings.value.tolist() == [[0, 0.3]]
    assert readings.covariance.tolist() == [[[INF, 0], [0, 4]]]


def test_acceleration_is_in_the_world_and_free_of_gravity(inlet):
    model = {"type": "constant_acceleration", "axes": ["x", "y", "z"]}
    on_its_side = quaternion(roll=math.pi / 2, yaw=math.pi / 2)
    sent = message(IMU, orientation=on_its_side, linear_acceleration=(2, 9.80665, 0))
    readings = inlet("ax", "ay", "az", model=model, std=1).read(sent)
    assert_allclose(readings.value, [[0, 2, 0]], atol=1e-12)


def test_fixes_share_the_first_valid_one_as_their_datum(inlet):
    gps = {"measures": ["x", "y"]}
    reader = inlet(sensors={"a": gps, "b": gps | {"covariance": "message"}})
    reader.send(fix(10.0, status__status=-1), fix(0.0, 0.0), fix(NAN), fix(95.0), fix(), topic="a")
    readings = reader.read(fix(48.001, 11.001, NAN), topic="b", received=1.1)
    assert reader.intake.datum == (48.0, 11.0, 500.0)
    # A thousandth of a degree on WGS 84 at 48° north and 500 m.
    assert_allclose(readings.value, [[0, 0], [74.630, 111.200]], atol=2e-3)
    assert readings.covariance[1].tolist() == [[1, 0], [0, 2]]
    assert reader.skips.totals() == {"no_fix": 2, "non_finite": 1, "out_of_range": 1}


@pytest.mark.parametrize("datum", [None, {"datum": [0.0, 0.0]}])
def test_a_fix_whose_status_was_never_set_is_used_unless_it_is_blank(inlet, datum):
    reader = inlet("x", "y", frames=datum)
    readings = reader.read(fix(0.0, 0.0, status__status=-2), fix(status__status=-2))
    assert (len(readings), reader.skips.totals()) == (1, {"no_fix": 1})
    assert "status is not set" in reader.said()


@pytest.mark.parametrize(
    "name", ["std_msgs/Float64", "std_msgs.msg.Float64", "std_msgs::msg::Float64"]
)
def test_a_type_may_be_spelt_as_in_any_language(inlet, name):
    assert len(inlet("x", std=1, type=name).read(message("std_msgs/msg/Float64"))) == 1


def test_a_given_datum_and_an_unknown_covariance(inlet):
    frames, sent = {"datum": [48.0, 11.0, 490.0]}, fix(position_covariance_type=0)
    reader = inlet("z", model=LINEAR, frames=frames, std=2, covariance="message")
    readings = reader.read(sent, fix(altitude=NAN))
    assert_allclose(readings.value, [[10]])
    assert (readings.covariance, reader.skips.totals()) == (None, {"unavailable": 1})
    reader = inlet("x", frames=frames)
    assert (len(reader.read(sent)), reader.skips.totals()) == (0, {"no_noise": 1})


def test_ranges_follow_rep_117(inlet):
    reader = inlet("range", anchor=[0, 0, 0], std=1)
    values = [0.25, 0.5, 2.0, 4.0, 4.5, INF, -INF, NAN]
    readings = reader.read(*(message(RANGE, min_range=0.5, max_range=4.0, range=r) for r in values))
    assert readings.value[:, 0].tolist() == [0.5, 2, 4]
    assert reader.skips.totals() == {"out_of_range": 4, "non_finite": 1}
    assert reader.read(message(RANGE, range=30.0)).value.tolist() == [[30]]


def test_a_heading_across_the_seam_is_accepted(inlet):
    reader = inlet("x", "y", "yaw", std=0.05)
    headings = [3.13] * 10 + [-3.13]
    sent = [
        pose(stamp=1 + k / 10, pose__pose__orientation=quaternion(yaw=yaw))
        for k, yaw in enumerate(headings)
    ]
    step = list(reader.pipeline.run([reader.read(*sent)]))[-2]
    assert step.verdict.tolist() == [Verdict.USED]
    assert abs(step.state[2]) > 3.1


def test_an_outlier_in_one_component_refuses_the_pose_even_far_from_the_origin(inlet):
    noise = np.random.default_rng(0).normal(0, 0.01, (30, 4, 3))
    noise[20, 1, :2] = 0.02, 1.0
    steps = []
    for origin in (0.0, 6e6):
        group = {"measures": ["x", "y"], "count": 4, "std": 0.01}
        reader = inlet(sensors={"s": group}, model={"axes": ["x", "y"]})
        for (k, i), _ in np.ndenumerate(noise[:, :, 0]):
            reader.send(pose(noise[k, i] + origin, stamp=(k + 1) / 10), topic=f"s{i}")
        steps.append(list(reader.pipeline.run([reader.intake.take()]))[:-1])
    near, far = ([step.verdict.tolist() for step in run] for run in steps)
    assert near == far
    assert near[20] == [Verdict.USED, Verdict.OUTLIER, Verdict.USED, Verdict.USED]
    assert_allclose(steps[1][20].state[:2], 6e6, atol=0.02, rtol=0)


def test_any_field_by_its_path(inlet):
    reader = inlet("x", "y", fields=["data[2]", "layout.data_offset"], std=1)
    array = "std_msgs/msg/Float64MultiArray"
    readings = reader.read(
        message(array, data=[0, 1, 2.5], layout__data_offset=7), message(array, data=[1])
    )
    assert readings.value.tolist() == [[2.5, 7]]
    assert reader.skips.totals() == {"missing_field": 1}
    assert "'data[2]'" in reader.said()


def test_a_sensor_for_each_element(inlet):
    reader = inlet("x", count=3, topic="all", fields=["data[{i}]"], std=1)
    readings = reader.read(message("std_msgs/msg/Int16MultiArray", data=[5, -6, 7]), topic="all")
    assert (readings.sensor.tolist(), readings.value.tolist()) == ([0, 1, 2], [[5], [-6], [7]])


ANCHOR = {"measures": ["range"], "anchor": [0, 0, 0], "std": 1, "topic": "uwb"}


def ping(number, distance, name=""):
    return message("uwb/msg/Ping", id=number, distance=distance, name=name)


def test_many_sensors_on_a_topic_by_number(inlet):
    anchor = ANCHOR | {"fields": ["distance"], "id_field": "id"}
    odd = anchor | {"id": "0x1A", "use_receive_time": True}
    reader = inlet(sensors={"A": anchor | {"count": 2, "id": "{i}"}, "B": odd})
    readings = reader.read(ping(1, 1.5), ping(9, 2.0), ping(0, 3.0), ping(26, 4.0), topic="uwb")
    assert (readings.sensor.tolist(), readings.value[:, 0].tolist()) == ([1, 0, 2], [1.5, 3, 4])
    assert reader.skips.totals() == {"unknown_sensor": 1}
    assert "'9'" in reader.said()


def test_many_sensors_on_a_topic_by_frame(inlet):
    anchor = ANCHOR | {"id_field": "header.frame_id"}
    reader = inlet(sensors={"north": anchor, "east": anchor})
    sent = [message(RANGE, frame=name, range=2.0) for name in ("east", "/north", "east")]
    assert reader.read(*sent, topic="/uwb").sensor.tolist() == [1, 0, 1]
    assert reader.skips.notes() == []


def test_many_sensors_in_one_message(inlet):
    anchor = ANCHOR | {"fields": ["pings[*].distance"], "id_field": "pings[*].name"}
    reader = inlet(sensors={"a": anchor, "bb": anchor})
    lists = [[ping(0, 1.0, "bb"), ping(0, 2.0, "a")], [ping(0, 3.0, "a")]]
    readings = reader.read(*(message("uwb/msg/Pings", pings=each) for each in lists), topic="uwb")
    assert sorted(zip(readings.sensor, readings.value[:, 0], strict=True)) == [
        (0, 2),
        (0, 3),
        (1, 1),
    ]
    assert reader.skips.notes() == []


@pytest.mark.parametrize(
    ("settings", "type_name", "words"),
    [
        ({}, "std_msgs/msg/String", ["String", "fields"]),
        ({}, IMU, ["Imu", "yaw", "not x"]),
        ({}, "std_msgs/msg/Float64", ["one number"]),
        ({"differential": True}, "geometry_msgs/msg/PointStamped", ["differential", "yaw"]),
        ({"type": "nav_msgs/Odometry"}, POSE, [ODOMETRY, POSE]),
        ({"count": 2, "topic": "s"}, POSE, ["id_field"]),
    ],
)
def test_a_type_that_does_not_fit_is_explained(inlet, settings, type_name, words):
    reader = inlet("x", "y", std=1, **settings)
    assert len(reader.read(message(type_name))) == 0
    assert reader.skips.totals() == {"wrong_type": 1}
    assert all(word in reader.said() for word in words)


@pytest.mark.parametrize(
    ("sensor", "frames", "words"),
    [
        ({"fields": ["a", "b"]}, {}, "sensors.s.fields"),
        ({"fields": ["a..b"]}, {}, "no path"),
        ({"id": "3"}, {}, "id_field"),
        ({"covariance": "ignore"}, {}, "std"),
        ({"rotation": [1.0]}, {}, "roll, pitch and yaw"),
        ({"rotation": [0, 0, 90]}, {}, "radians"),
        ({}, {"datum": [120, 11]}, "frames.datum"),
        ({}, {"static": {"a": {"parent": "b"}, "b": {"parent": "a"}}}, "ancestor"),
    ],
)
def test_bad_settings_are_refused_at_start(sensor, frames, words):
    with pytest.raises(JgtError, match=words):
        pipeline_of(sensors={"s": {"measures": ["x"], **sensor}}, frames=frames)


def test_the_table_names_only_real_types():
    assert set(ADAPTERS) <= set(STORE.types)
