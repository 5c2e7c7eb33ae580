"""Sensors that are turned, off-centre, or report in another frame."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from jgt_ros.core.models.attitudes import from_quaternions, to_angle_rows
from jgt_ros.inputs.messages.frames import configured_rotation
from support.inputs import LINEAR, PLANAR, message, quaternion, transforms

POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
ODOMETRY, IMU = "nav_msgs/msg/Odometry", "sensor_msgs/msg/Imu"
LEVEL, QUARTER = quaternion(), math.pi / 2


@given(st.tuples(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3)), st.floats(0.1, 10))
def test_rotations_agree_with_scipy(angles, length):
    expected = Rotation.from_euler("xyz", angles)
    assert_allclose(configured_rotation(tuple(angles)), expected.as_matrix(), atol=1e-12)
    matrices = from_quaternions(-length * expected.as_quat()[None])
    assert_allclose(to_angle_rows(matrices)[0], angles, atol=1e-9)


@pytest.mark.parametrize("source", ["rotation", "static", "tf_static"])
def test_an_imu_on_its_side_gives_the_bodys_yaw(inlet, source):
    angles = [QUARTER, 0, -QUARTER]
    mount, body = Rotation.from_euler("xyz", angles), Rotation.from_euler("z", 0.7)
    frames = {"static": {"imu": {"parent": "base_link", "rotation": angles}}}
    settings = {"rotation": {"rotation": angles}, "static": {"frames": frames}}.get(source, {})
    reader = inlet("yaw", "vyaw", **settings)
    sent = message(
        IMU,
        frame="/imu",
        orientation=(body * mount).as_quat(),
        orientation_covariance=np.diag([1.0, 2, 3]),
        angular_velocity=mount.inv().apply([0, 0, 0.4]),
        angular_velocity_covariance=np.diag([4.0, 5, 1e9]),
    )
    reader.send(sent)
    # In two hops, after the message, and overruled wherever the config speaks.
    second = quaternion(roll=QUARTER if source == "tf_static" else 0.3)
    first = ("/base_link", "plate", (0, 0, 1), quaternion(yaw=-QUARTER))
    reader.intake.add_static_transforms(transforms(("plate", "imu", (0, 0, 0), second), first))
    readings = reader.intake.take()
    assert_allclose(readings.value, [[0.7, 0.4]])
    assert_allclose(readings.covariance, [np.diag([2, 5])], atol=1e-12)


def test_a_pose_in_a_linked_frame_is_moved_with_its_covariance(inlet):
    link = {"parent": "room", "offset": [0, 10], "rotation": [0, 0, -QUARTER]}
    reader = inlet("x", "y", "yaw", frames={"static": {"map": link}})
    covariance = np.diag([1.0, 4, 1, 1, 1, 9])
    covariance[0, 5] = covariance[5, 0] = 0.5
    sent = message(POSE, frame="room", pose__pose__position=(1, 12, 0), pose__covariance=covariance)
    readings = reader.read(sent)
    assert_allclose(readings.value, [[-2, 1, QUARTER]])
    assert_allclose(readings.covariance, [[[4, 0, 0], [0, 1, 0.5], [0, 0.5, 9]]], atol=1e-12)


@pytest.mark.parametrize(
    ("measures", "type_name", "target"),
    [("x", POSE, "map"), ("vx", TWIST, "base_link"), ("vyaw", IMU, "base_link")],
)
def test_no_transform_names_both_frames(inlet, measures, type_name, target):
    reader = inlet(measures, std=1)
    frames = ["/elsewhere", "", target, f"/{target}"]
    assert len(reader.read(*(message(type_name, frame=frame) for frame in frames))) == 3
    assert reader.skips.totals() == {"no_transform": 1}
    assert f"'elsewhere' to '{target}'" in reader.said()
    assert len(inlet(measures, std=1, frame=target).read(message(type_name, frame="wrong"))) == 1


@pytest.mark.parametrize(
    ("measures", "type_name", "model", "words", "remedy"),
    [
        ("x", POSE, PLANAR, "frames.world: other", {"frames": {"world": "other"}}),
        ("x", POSE, PLANAR, "frame: map", {"frame": "map"}),
        ("vyaw", IMU, PLANAR, "rotation: [0, 0, 0]", {"rotation": [0, 0, 0]}),
        ("vx", TWIST, PLANAR, "frames.body: other", {"frames": {"body": "other"}}),
        ("vx", TWIST, LINEAR, "frame: map", {"frame": "map"}),
        ("vx", ODOMETRY, LINEAR, "frames.world: other", {"frames": {"world": "other"}}),
    ],
)
def test_a_missing_transform_names_settings_that_cure_it(
    inlet, *, measures, type_name, model, words, remedy
):
    sent, reader = message(type_name, frame="other"), inlet(measures, model=model, std=1)
    assert len(reader.read(sent)) == 0
    assert words in reader.said()
    assert len(inlet(measures, model=model, std=1, **remedy).read(sent)) == 1


@pytest.mark.parametrize("hears_static", [True, False])
def test_a_refusal_says_so_if_tf_static_cannot_be_read(inlet, hears_static):
    reader = inlet("vyaw", std=1)
    reader.intake.frames.hears_static = hears_static
    reader.read(message(IMU, frame="imu_link"))
    assert ("without tf2_msgs" in reader.said()) != hears_static


def test_the_core_learns_each_lever_arm(inlet):
    marker = {"measures": ["x", "y"], "std": 1, "child_frame": "marker"}
    reader = inlet(sensors={"s": marker, "given": marker | {"topic": "s", "offset": [0, 3]}})
    reader.intake.add_static_transforms(transforms(("base_link", "marker", (2, 0, 0), LEVEL)))
    assert len(reader.read(message(POSE))) == 2
    expected, _ = reader.pipeline.network.expect(np.array([0, 0, QUARTER, 0, 0, 0]), slice(None))
    assert_allclose(expected, [[0, 2], [-3, 0]], atol=1e-12)


def test_an_antenna_of_unknown_mount_is_fused_with_advice(inlet):
    reader = inlet("x", "y", std=1)
    sent = message("sensor_msgs/msg/NavSatFix", frame="/gps", latitude=1.0)
    assert (len(reader.read(sent)), reader.skips.totals()) == (1, {})
    assert "'gps' to 'base_link'" in reader.said()


def test_odometry_of_a_camera_that_looks_left(inlet):
    reader = inlet("yaw", "vx", "vy", std=1)
    link = ("base_link", "camera", (0, 0, 0), quaternion(yaw=QUARTER))
    reader.intake.add_static_transforms(transforms(link))
    sent = message(
        ODOMETRY,
        child_frame_id="camera",
        pose__pose__orientation=quaternion(yaw=2.0),
        twist__twist__linear=(0, -1, 0),
    )
    assert_allclose(reader.read(sent).value, [[2 - QUARTER, 1, 0]], atol=1e-12)


def test_a_linear_model_gets_world_velocities(inlet):
    reader = inlet("vx", "vy", model=LINEAR)
    north = {"pose__pose__orientation": quaternion(yaw=QUARTER), "twist__twist__linear": (2, 0, 0)}
    covariance = np.diag([1.0, 9, 1, 1, 1, 1])
    readings = reader.read(message(ODOMETRY, frame="map", twist__covariance=covariance, **north))
    assert_allclose(readings.value, [[0, 2]], atol=1e-12)
    assert_allclose(readings.covariance, [np.diag([9, 1])], atol=1e-12)

    reader = inlet("vx", model=LINEAR, std=1)
    sent = [message(TWIST, frame=frame, twist__linear=(2, 0, 0)) for frame in ("map", "base_link")]
    assert reader.read(*sent).value.tolist() == [[2]]
    assert "planar" in reader.said()


def test_unsound_transforms_are_counted_and_change_nothing(inlet):
    reader = inlet("x", std=1)
    reader.intake.add_static_transforms(
        transforms(
            ("map", "room", (1, 0, 0), LEVEL),
            ("room", "map", (5, 0, 0), LEVEL),
            ("map", "room", (math.nan, 0, 0), LEVEL),
            ("map", "room", (2, 0, 0), (0, 0, 0, 0)),
        )
    )
    assert reader.read(message(POSE, frame="room")).value.tolist() == [[1]]
    assert reader.skips.totals() == {"malformed": 3}
