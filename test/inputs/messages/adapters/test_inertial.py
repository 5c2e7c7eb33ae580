"""What the inertial model is given: the same readings, however a sensor is mounted."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from jgt_ros.core.errors import SetupError
from jgt_ros.core.models.inertial import FIELD, IMU
from jgt_ros.core.models.rotations import skew
from jgt_ros.core.readings import Readings
from support.inputs import Inlet, message, quaternion, transforms

INERTIAL = {"type": "inertial"}
POSE = "x", "y", "z", "roll", "pitch", "yaw"
ARM = np.array([0.3, -0.2, 0.1])
MOUNTS = {
    "straight": (0.0, 0.0, 0.0),
    "upside down": (math.pi, 0.0, 0.0),
    "upright": (0.4, math.pi / 2, 0.0),
    "askew": (-2.1, 0.7, 1.3),
}
any_mount = pytest.mark.parametrize("angles", MOUNTS.values(), ids=MOUNTS)


class Aid(Inlet):
    """The sensor `s`, beside the IMU that the model needs. Its readings come without padding."""

    def read(self, *messages, **how):
        taken, size = super().read(*messages, **how), self.pipeline.network.dimension[0]
        covariance = None if taken.covariance is None else taken.covariance[:, :size, :size]
        return Readings(taken.stamp, taken.sensor, taken.value[:, :size], covariance)


@pytest.fixture(params=["objects", "cdr"])
def inlet(request):
    def make(*measures, model=INERTIAL, frames=None, **sensor):
        sensors = {"s": {"measures": list(measures), **sensor}, "imu": {"measures": list(IMU)}}
        return Aid(raw=request.param == "cdr", model=model, sensors=sensors, frames=frames or {})

    return make


def turn(angles):
    return Rotation.from_euler("xyz", angles)


def mounted(inlet, angles, *measures, **sensor):
    made = inlet(*measures, **sensor)
    made.intake.add_static_transforms(transforms(("base_link", "link", ARM, quaternion(*angles))))
    return made


def odometry(stamp, place, attitude, frame="odom", **more):
    return message(
        "nav_msgs/msg/Odometry",
        stamp=stamp,
        frame=frame,
        child_frame_id="link",
        pose__pose__position=place,
        pose__pose__orientation=attitude.as_quat(),
        **more,
    )


@any_mount
@pytest.mark.parametrize("by_tf", [True, False], ids=["tf", "config"])
def test_an_imu_gives_rates_and_specific_force_along_the_body(inlet, angles, by_tf):
    rate, force, back = [0.1, -0.2, 0.3], [1.0, 2.0, 9.0], turn(angles).inv()
    config = {"rotation": list(angles), "offset": ARM.tolist()}
    imu = mounted(inlet, angles, *IMU) if by_tf else inlet(*IMU, **config)
    sent = message(
        "sensor_msgs/msg/Imu",
        frame="link",
        orientation_covariance=[-1] + [0] * 8,
        angular_velocity=back.apply(rate),
        linear_acceleration=back.apply(force),
    )
    readings = imu.read(sent)
    assert readings.value[0] == pytest.approx(rate + force)
    assert readings.covariance is None
    assert imu.pipeline.network.offset(0) == pytest.approx(ARM)


@any_mount
@pytest.mark.parametrize("pitch", [0.3, math.pi / 2, -math.pi / 2, math.pi / 2 - 1e-7])
def test_an_orientation_is_the_bodys_and_its_variances_are_the_worlds(inlet, angles, pitch):
    body, variances = turn([0.5, pitch, -2.0]), [0.01, 0.02, 0.5]
    sent = message(
        "sensor_msgs/msg/Imu",
        frame="link",
        orientation=(body * turn(angles)).as_quat(),
        orientation_covariance=np.diag(variances),
    )
    readings = mounted(inlet, angles, *POSE[3:]).read(sent)
    assert (turn(readings.value[0]) * body.inv()).magnitude() < 1e-7
    assert readings.covariance[0] == pytest.approx(np.diag(variances))


def test_an_ned_imu_that_is_nose_up_and_heads_30_degrees(inlet):
    imu = inlet(*POSE[3:], *IMU, rotation=[math.pi, 0, 0])
    sent = message(
        "sensor_msgs/msg/Imu",
        frame="imu_ned",
        orientation=quaternion(0.1, 0.2, math.radians(30)),
        angular_velocity=(1, 2, 3),
        linear_acceleration=(0, 0, -9.8),
    )
    expected = [0.1, -0.2, math.radians(60), 1, -2, -3, 0, 0, 9.8]
    assert imu.read(sent).value[0] == pytest.approx(expected)


def test_an_imus_own_covariances_and_marks_are_turned_with_it(inlet):
    def variances(of_rates, **sensor):
        sent = message(
            "sensor_msgs/msg/Imu",
            frame="link",
            angular_velocity_covariance=np.diag(of_rates),
            linear_acceleration_covariance=np.diag([4, 5, 6]),
        )
        imu = mounted(inlet, (math.pi / 2, 0, 0), *IMU, std=3.0, **sensor)
        return imu.read(sent).covariance[0].diagonal()

    assert variances([1, 2, 3], covariance="message") == pytest.approx([1, 3, 2, 4, 6, 5])
    assert variances([1, 1e6, 3]).tolist() == [9, 9, np.inf, 9, 9, 9]


def test_an_imu_drives_on_without_its_orientation(inlet):
    sent = message("sensor_msgs/msg/Imu", orientation=(0, 0, 0, 0), linear_acceleration=(0, 0, 9))
    readings = inlet("yaw", *IMU).read(sent)
    assert readings.value[0].tolist() == [0, 0, 0, 0, 0, 0, 9]
    assert np.isinf(readings.covariance[0].diagonal()).tolist() == [True] + [False] * 6


def test_a_tilted_gyro_with_one_axis_is_not_taken_for_that_of_a_level_robot(inlet):
    marks = np.diag([1e6, 1e6, 1e-4])
    gyro = mounted(inlet, (0, 0.6, 0), "vyaw")
    assert not gyro.read(
        message("sensor_msgs/msg/Imu", frame="link", angular_velocity_covariance=marks)
    )
    assert gyro.skips.totals() == {"unavailable": 1}


@any_mount
def test_a_magnetometer_gives_the_field_along_the_body(inlet, angles):
    field = [2e-5, -1e-5, -4e-5]
    sent = message(
        "sensor_msgs/msg/MagneticField",
        frame="link",
        magnetic_field=turn(angles).inv().apply(field),
    )
    assert mounted(inlet, angles, *FIELD).read(sent).value[0] == pytest.approx(field)


def test_a_magnetometer_may_lack_an_axis(inlet):
    sent = message(
        "sensor_msgs/msg/MagneticField", frame="link", magnetic_field=(1e-5, 2e-5, np.nan)
    )
    readings = mounted(inlet, (0, 0, math.pi / 2), *FIELD).read(sent)
    assert readings.value[0] == pytest.approx([-2e-5, 1e-5, 0])
    assert np.isinf(readings.covariance[0].diagonal()).tolist() == [False, False, True]


@pytest.mark.parametrize(("pitch", "told"), [(math.pi / 2, False), (0, False), (0.8, True)])
def test_a_range_to_the_ground_should_look_down(inlet, pitch, told):
    sonar = mounted(inlet, (0, pitch, 0), "ground")
    assert sonar.read(message("sensor_msgs/msg/Range", frame="link", range=2.5)).value[0, 0] == 2.5
    assert ("does not point down" in sonar.said()) == told


@any_mount
def test_a_world_velocity_is_not_turned_by_its_mount(inlet, angles):
    sent = message("geometry_msgs/msg/TwistStamped", frame="link", twist__linear=(1, 2, 3))
    gps = mounted(inlet, angles, "vx", "vy", "vz", world_velocity=True, std=0.1)
    assert gps.read(sent).value[0] == pytest.approx([1, 2, 3])
    assert gps.pipeline.network.offset(0) == pytest.approx(ARM)


def test_a_receivers_velocity_follows_the_heading_of_the_world(inlet):
    sent = message("geometry_msgs/msg/TwistStamped", frame="gps", twist__linear=(1, 2, 3))
    north = {"heading": math.pi / 2}
    gps = inlet("vx", "vy", "vz", frames=north, world_velocity=True, std=0.1)
    assert gps.read(sent).value[0] == pytest.approx([2, -1, 3])


def test_a_world_velocity_has_no_rates(inlet):
    with pytest.raises(SetupError, match="world_velocity"):
        inlet("vx", "vyaw", world_velocity=True, std=0.1)


@pytest.mark.parametrize(("slides", "count"), [(None, 1), (True, 0)])
def test_a_slanted_speed_is_the_forward_one_unless_the_body_slides(inlet, slides, count):
    wheel = inlet("vx", model=INERTIAL | {"slides": slides}, rotation=[0, 0, math.pi / 3])
    sent = message(
        "geometry_msgs/msg/TwistWithCovarianceStamped",
        twist__twist__linear=(1, 0, 0),
        twist__covariance=np.diag([0.01] + [1e6] * 5),
    )
    assert wheel.read(sent).value[:, 0] == pytest.approx([2.0] * count)


@any_mount
def test_differences_give_the_twist_of_a_loop_in_any_frame(inlet, angles):
    velocity, rate = np.array([3.0, 0.5, -1.0]), np.array([0.0, 2.0, 0.0])
    twist = np.zeros((4, 4))
    twist[:3, :3], twist[:3, 3] = skew(rate), velocity
    sent = []
    for time in np.arange(9) * math.pi / 8:  # each second pose is level, upright or inverted
        pose = expm(twist * time)
        body = Rotation.from_matrix(pose[:3, :3])
        sent.append(odometry(1 + time, pose[:3, 3] + body.apply(ARM), body * turn(angles)))
    vo = mounted(inlet, angles, *POSE, differential=True, std=0.1)
    value = np.vstack([vo.read(*sent[:4]).value, vo.read(*sent[4:]).value])
    expected = [*velocity + np.cross(rate, ARM), *rate]
    assert value == pytest.approx(np.tile(expected, (8, 1)), abs=1e-6)


def test_the_noise_of_a_difference_is_along_the_body(inlet):
    nose_down, noise = turn([0, math.pi / 2, 0]), np.diag([1.0, 2, 3, 4, 5, 6])
    sent = (odometry(t, (0, 0, -t), nose_down, pose__covariance=noise) for t in (1.0, 2.0))
    readings = mounted(inlet, (0, 0, 0), "x", "yaw", differential=True).read(*sent)
    assert readings.value[0] == pytest.approx([1, 0])
    assert readings.covariance[0].diagonal() == pytest.approx([6, 8])


def test_a_planar_pose_can_be_differenced_but_a_point_cannot(inlet):
    wheels = inlet("x", "y", "yaw", differential=True, std=0.1)
    for time in (1.0, 2.0):
        wheels.send(message("geometry_msgs/msg/Pose2D", y=time, theta=math.pi / 2), received=time)
    assert wheels.read().value[0] == pytest.approx([1, 0, 0])
    height = inlet("z", differential=True, std=0.1)
    assert not height.read(message("geometry_msgs/msg/PointStamped"))
    assert "use a whole pose" in height.said()


@any_mount
def test_a_relative_pose_keeps_the_vertical_of_a_start_on_a_slope(inlet, angles):
    frame, shift = turn([0, 0, 2.0]), np.array([5.0, 6, 7])
    path = [(np.zeros(3), [0.1, 0.2, 0.0]), (np.array([1.0, 2, 3]), [-0.5, 1.0, 2.5])]
    sent, expected = [], []
    for time, (place, body) in enumerate(path, 1):
        link = place + turn(body).apply(ARM)
        sent.append(odometry(time, frame.apply(link) + shift, frame * turn(body) * turn(angles)))
        expected.append([*link, *body])
    vio = mounted(inlet, angles, *POSE, relative=True, std=0.1)
    assert vio.read(*sent).value == pytest.approx(np.array(expected))


@any_mount
def test_a_relative_pose_that_counts_from_the_sensor_itself_starts_level(inlet, angles):
    mount, body, place = turn(angles), [-0.5, 1.0, 2.5], np.array([1.0, 2, 3])
    link = place + turn(body).apply(ARM)
    moved = odometry(2, mount.inv().apply(link - ARM), mount.inv() * turn(body) * mount)
    vo = mounted(inlet, angles, *POSE, relative=True, std=0.1)
    readings = vo.read(odometry(1, (0, 0, 0), Rotation.identity()), moved)
    assert readings.value == pytest.approx(np.array([[*ARM, 0, 0, 0], [*link, *body]]))


def test_any_fields_make_an_imu_and_heed_its_rotation(inlet):
    fields = [f"data[{i}]" for i in range(6)]
    imu = inlet(*IMU, fields=fields, rotation=[math.pi, 0, 0])
    sent = message("std_msgs/msg/Float64MultiArray", data=[1, 2, 3, 4, 5, 6])
    assert imu.read(sent).value[0] == pytest.approx([1, -2, -3, 4, -5, -6])
