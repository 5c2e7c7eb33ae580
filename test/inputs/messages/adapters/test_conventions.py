"""Messages as their definitions and the REPs have them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from jgt_ros.core.estimator import Step
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.messages.definitions import from_typestore
from support.inputs import LINEAR, STORE, message, pipeline_of, quaternion

ODOMETRY, IMU = "nav_msgs/msg/Odometry", "sensor_msgs/msg/Imu"
TWIST, FIX = "geometry_msgs/msg/TwistWithCovarianceStamped", "sensor_msgs/msg/NavSatFix"
UNUSED, INF, NAN = 1e6, math.inf, math.nan
NO_SIDEWAYS = (0.01, UNUSED, UNUSED, UNUSED, UNUSED, 0.04)
UPSIDE_DOWN = [math.pi, 0, 0]


def twist(linear, angular=(0, 0, 0), variances=NO_SIDEWAYS, kind=TWIST, **more):
    return message(
        kind,
        twist__twist__linear=linear,
        twist__twist__angular=angular,
        twist__covariance=np.diag(variances),
        **more,
    )


def variances(readings):
    return readings.covariance.diagonal(axis1=1, axis2=2)


WHEELS = {"measures": ["vx", "vy", "vyaw"]}
POSED = {"measures": ["x", "y", "yaw", "vx", "vyaw"]}
GYRO = {"measures": ["yaw", "vyaw"], "std": 0.1}


@pytest.mark.parametrize(
    "sensors",
    [{"s": WHEELS}, {"s": POSED}, {"s": {"measures": ["vx"]}, "gyro": GYRO}],
    ids=["unused vy", "zero quaternion", "a gyro that never reports"],
)
def test_a_component_that_never_comes_does_not_keep_the_estimate_from_starting(inlet, sensors):
    reader = inlet(sensors=sensors)
    pose = {"pose__pose__orientation": (0, 0, 0, 0), "pose__covariance": np.eye(6)}
    for time in np.arange(1, 4, 0.1):
        place = {"pose__pose__position": (time, 0, 0), "stamp": time}
        reader.send(twist((1, 0, 0), kind=ODOMETRY, **pose, **place), received=time)
    steps = [each for each in reader.pipeline.run([reader.intake.take()]) if isinstance(each, Step)]
    assert steps[-1].initialised
    assert_allclose(steps[-1].state[3], 1, atol=0.1)


@pytest.mark.parametrize("angles", [(0, 0, 0.1), (0, 0, 0.5), (0, 0, -2.4), (0, 0.4, 1)])
@pytest.mark.parametrize("junk", [0, 1e300, NAN])
def test_a_slanted_sensor_with_no_vy_gives_the_forward_speed(inlet, angles, junk):
    mount, arm = Rotation.from_euler("xyz", angles), (0.5, 0.2, 0)
    spin = np.array([0, 0, 0.7])
    along = mount.inv().apply(np.cross(spin, arm) + np.array([2, 0, 0]))[0]
    sent = twist((along, junk, junk), (junk, junk, mount.inv().apply(spin)[2]))
    reader = inlet("vx", "vy", "vyaw", rotation=list(angles), offset=list(arm))
    readings = reader.read(sent)
    # The estimator takes off the rest of the lever arm.
    assert_allclose(readings.value, [[2 - 0.7 * 0.2, 0, 0.7]])
    forward, up = mount.as_matrix().diagonal()[[0, 2]]
    assert_allclose(variances(readings), [[0.01 / forward**2, INF, 0.04 / up**2]])
    assert "taken not to slide" in reader.said()


def test_a_sensor_that_faces_sideways_gives_the_sideways_speed(inlet):
    reader = inlet("vx", "vy", rotation=[0, 0, math.pi / 2])
    readings = reader.read(twist((0.3, 9, 9)), twist((0.3, 1, 0), variances=[0.01] * 6, stamp=2))
    assert_allclose(readings.value, [[0, 0.3], [-1, 0.3]])
    assert_allclose(variances(readings), [[INF, 0.01], [0.01, 0.01]])
    assert reader.said() == ""


def test_a_tilted_gyro_with_one_axis_gives_the_whole_turn(inlet):
    rates = {"angular_velocity_covariance": np.diag([UNUSED, UNUSED, 0.01])}
    sent = message(IMU, angular_velocity=(0, 0, math.cos(0.4)), **rates)
    assert_allclose(inlet("vyaw", rotation=[0, 0.4, 0]).read(sent).value, [[1]])


@pytest.mark.parametrize("slant", [0.0, 0.5])
def test_odometry_with_no_vy_gives_a_world_velocity_at_any_heading(inlet, slant):
    heading = {"pose__pose__orientation": quaternion(yaw=0.8 + slant)}
    sent = twist((2 * math.cos(slant), 5, 5), kind=ODOMETRY, **heading)
    readings = inlet("vx", "vy", model=LINEAR, rotation=[0, 0, slant]).read(sent)
    assert_allclose(readings.value, [[2 * math.cos(0.8), 2 * math.sin(0.8)]])
    assert np.isfinite(readings.covariance).all()


SOME_ZEROS = (0.04, 0, 0, 0, 0, 0)


@pytest.mark.parametrize("yaw", [0, 0.01, 0.6])
def test_zero_variances_among_stated_ones_take_the_std(inlet, yaw):
    noise = {"std": [1, 2, 3], "covariance": "message", "rotation": [0, 0, yaw]}
    readings = inlet("vx", "vy", "vyaw", **noise).read(twist((1, 0, 0), variances=SOME_ZEROS))
    assert_allclose(readings.covariance, [np.diag([0.04, 4, 9])], atol=1e-12)


def test_with_no_std_they_are_learnt_from_each_sensors_own_readings(inlet):
    stds, rng = np.array([0.05, 0.5]), np.random.default_rng(0)
    turns = np.sin(np.arange(200) / 20)[:, None] + rng.normal(0, stds, (200, 2))
    turns[100] = 50
    results = []
    for batch in (1, 7, 200):
        reader, parts = inlet("vx", "vy", "vyaw", count=2), []
        for (k, i), turn in np.ndenumerate(turns):
            sent = twist((1, 0, 0), (0, 0, turn), SOME_ZEROS, stamp=1 + k / 10)
            reader.send(sent, topic=f"s{i}", received=1 + k / 10)
            if i and (k + 1) % batch == 0:
                parts.append(reader.intake.take())
        results.append(variances(Readings.join([*parts, reader.intake.take()])).reshape(200, 2, 3))
    assert_allclose(results[0], results[1])
    assert_allclose(results[0], results[2])
    assert_allclose(results[0][:, :, :2], 0.04)
    share = np.sqrt(results[0][40:, :, 2]) / stds
    assert_allclose(np.median(share, axis=0), 1, atol=0.25)
    assert share.max() < 2.5
    assert (reader.skips.totals(), "0 for vy, vyaw" in reader.said()) == ({}, True)


@pytest.mark.parametrize(
    ("kind", "field"), [("FluidPressure", "fluid_pressure"), ("Illuminance", "illuminance")]
)
def test_a_large_variance_of_one_number_is_a_real_one(inlet, kind, field):
    reader = inlet("level", model={"type": "random_walk", "axes": ["level"]})
    sent = (message(f"sensor_msgs/msg/{kind}", variance=v, **{field: 1e5}) for v in (4e6, 1e308))
    assert reader.read(*sent).covariance.tolist() == [[[4e6]]]
    assert reader.skips.totals() == {"unavailable": 1}


@pytest.mark.parametrize("noise", [{}, {"std": 1}])
@pytest.mark.parametrize("vertical", [0, 9, NAN])
def test_a_fix_with_no_altitude_is_a_horizontal_one(inlet, noise, vertical):
    stated = {"position_covariance": np.diag([1, 1, vertical]), "position_covariance_type": 2}
    sent = message(FIX, latitude=48.001, longitude=11.0, altitude=NAN, **stated)
    frames = {"datum": [48.0, 11.0, 500.0], "heading": math.pi / 2}
    readings = inlet("x", "y", "z", model=LINEAR, frames=frames, **noise).read(sent)
    assert_allclose(readings.value, [[111.2, 0, 0]], atol=0.01)
    assert_allclose(variances(readings), [[1, 1, INF]])


def ned_imu(**more):
    """Level, with its z down, on a heading of 30°, and turning to the right."""
    fields = {"orientation": quaternion(yaw=math.radians(30)), "angular_velocity": (0, 0, 0.2)}
    return message(IMU, frame="imu_link_ned", **fields, **more)


def test_an_imu_that_goes_by_north_east_and_down(inlet):
    frames = {"static": {"imu_link_ned": {"parent": "base_link", "rotation": UPSIDE_DOWN}}}
    reader = inlet("yaw", "vyaw", std=1, frames=frames)
    assert_allclose(reader.read(ned_imu()).value, [[math.radians(60), -0.2]])
    assert reader.said() == ""


def test_its_acceleration_is_east_north_and_up(inlet):
    model = {"type": "constant_acceleration", "axes": ["x", "y", "z"]}
    sent = ned_imu(linear_acceleration=(2, 0, -9.80665))
    readings = inlet("ax", "ay", "az", model=model, std=1).read(sent)
    assert_allclose(readings.value, [[1, math.sqrt(3), 0]], atol=1e-12)


@pytest.mark.parametrize(("mount", "yaws"), [({}, []), ({"rotation": [0, 0, 0]}, [60])])
def test_its_missing_or_upright_mount_gets_the_right_remedy(inlet, mount, yaws):
    reader = inlet("yaw", std=1, **mount)
    assert_allclose(np.degrees(reader.read(ned_imu()).value[:, 0]), yaws)
    assert "rotation: [3.1416, 0, 0]" in reader.said()


def test_differential_takes_a_stated_rate_and_else_the_difference(inlet):
    reader = inlet("yaw", "vyaw", differential=True)
    for k, lacks in enumerate([0, 0, 0, 1, 1]):
        sent = message(
            IMU,
            stamp=1 + k / 2,
            orientation=quaternion(yaw=3 + 0.2 * k),
            orientation_covariance=np.eye(3),
            angular_velocity=(0, 0, 0.1 * k),
            angular_velocity_covariance=np.diag([-1 if lacks else 1, 1, 3]),
        )
        reader.send(sent)
    readings = reader.intake.take()
    assert reader.pipeline.network.layout(0).components == ("vyaw",)
    assert_allclose(readings.value[:, 0], [0.05, 0.15, 0.4, 0.4])
    assert_allclose(variances(readings)[:, 0], [3, 3, 8, 8])


@pytest.mark.parametrize("noise", [{"std": [1, 2, 3, 4]}, {"R": np.diag([1, 4, 9, 16]).ravel()}])
def test_differential_mixes_poses_and_velocities_each_with_its_own_noise(inlet, noise):
    noise = {key: np.asarray(each).tolist() for key, each in noise.items()}
    reader = inlet("x", "y", "yaw", "vyaw", differential=True, **noise)
    for time in (1, 2):
        place = {"pose__pose__position": (3 * time, 0, 0), "stamp": time}
        reader.send(twist((9, 9, 9), (0, 0, 0.5), kind=ODOMETRY, **place))
    assert_allclose(reader.intake.take().value, [[3, 0, 0.5]])
    assert reader.pipeline.network.layout(0).covariance.diagonal().tolist() == [1, 4, 16]


@pytest.mark.parametrize("mount", [{}, {"offset": [1, 0, 0]}])
def test_a_turn_alone_is_the_same_however_it_is_batched(inlet, mount):
    static = {
        "wheel": {"parent": "base_link", "offset": [1, 0, 0], "rotation": UPSIDE_DOWN},
        "room": {"parent": "map", "rotation": [0, 0, 1]},
    }
    sent = [
        twist((0, 0, 0), (0, 0, 0.5), frame=frame, stamp=1 + k)
        for k, frame in enumerate(["wheel", "map", "room", "nowhere", "wheel"])
    ]
    apart, together = (inlet("vyaw", frames={"static": static}, **mount) for _ in range(2))
    expected = [-0.5, *[0.5] * (3 if mount else 2), -0.5]
    assert_allclose(Readings.join([apart.read(each) for each in sent]).value[:, 0], expected)
    assert_allclose(together.read(*sent).value[:, 0], expected)


def test_xcdr2_from_a_live_topic_is_read_or_called_so():
    kind = "std_msgs/msg/Float64"
    pipeline = pipeline_of(sensors={"s": {"measures": ["x"], "std": 1}})
    pipeline.intake.define(kind, from_typestore(STORE, kind))
    for header in ("00070000", "00090000 08000000", "000b0000 0c000000 00000030"):
        assert pipeline.intake.accept_raw("s", kind, bytes.fromhex(header + "000000000000f83f"), 1)
    assert pipeline.intake.take().value.tolist() == [[1.5]] * 2
    (note,) = pipeline.skips.notes()
    assert (note.count, "XCDR2" in note.sentence) == (1, True)
