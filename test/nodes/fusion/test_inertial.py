"""An IMU, a receiver and a barometer in plain rclpy, and a tilted body in all that comes out."""

import importlib

import numpy as np
import pytest
from geometry_msgs.msg import AccelWithCovarianceStamped, PoseWithCovarianceStamped, Vector3
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import FluidPressure, Imu, NavSatFix
from std_srvs.srv import Empty
from visualization_msgs.msg import MarkerArray

from support import flight
from support.ros import OK, SECOND, System, stamp, stamp_of, values_of
from support.ros_nav2 import PERIOD, START, geo, service

CONFIG = f"""
model: {{type: inertial}}
frames: {{datum: {list(flight.DATUM)}}}
publish_tf: both
sensors:
  imu: {{type: sensor_msgs/msg/Imu, measures: [vroll, vpitch, vyaw, ax, ay, az]}}
  gps: {{type: sensor_msgs/msg/NavSatFix, measures: [x, y, z]}}
  baro: {{type: sensor_msgs/msg/FluidPressure, measures: [pressure]}}
"""
TICK = SECOND // 100


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def rotation(turn):
    return Rotation.from_quat([turn.x, turn.y, turn.z, turn.w])


def seconds_of(message):
    return (stamp_of(message) - START) / SECOND


class Drone:
    def __init__(self, system):
        self.system, self._instruments = system, flight.Instruments()
        self._publishers = {
            Imu: system.publisher(Imu, "imu"),
            NavSatFix: system.publisher(NavSatFix, "gps"),
            FluidPressure: system.publisher(FluidPressure, "baro"),
        }
        self.links = system.listen(importlib.import_module("tf2_msgs.msg").TFMessage, "tf")
        system.wait_for_listeners(*self._publishers.values())
        system.begin(START)

    def cycle(self):
        read, end = self._instruments, self.system.now + PERIOD
        for now in range(end - PERIOD + TICK, end + 1, TICK):
            rates, force = (
                Vector3(x=x, y=y, z=z)
                for x, y, z in np.array(read.imu((now - START) / SECOND)).tolist()
            )
            imu = Imu(angular_velocity=rates, linear_acceleration=force)
            imu.orientation_covariance[0] = -1
            self._send(imu, now)
        seconds, fix = (end - START) / SECOND, NavSatFix(position_covariance_type=2)
        fix.status.status, fix.position_covariance[::4] = 0, 0.05**2
        fix.latitude, fix.longitude, fix.altitude = read.fix(seconds)
        self._send(fix, end)
        self._send(FluidPressure(fluid_pressure=read.pressure(seconds)), end)
        return self.system.run_to(end)

    def fly(self, seconds):
        return [self.cycle() for _ in range(round(seconds * SECOND / PERIOD))][-1]

    def next_on(self, kind, topic):
        heard = self.system.listen(kind, topic)
        return self.system.wait(lambda: heard, nudge=self.cycle)[-1]

    def _send(self, message, now):
        message.header.stamp, message.header.frame_id = stamp(now), "base_link"
        self._publishers[type(message)].publish(message)


@pytest.fixture(scope="module")
def drone(tmp_path_factory, nav2_environment):
    with System(tmp_path_factory.mktemp("drone"), nav2_environment) as system:
        system.start(
            "ekf_node", {"config": system.write(CONFIG), "use_sim_time": True, "grace": 0.0}
        )
        flying = Drone(system)
        flying.fly(15)
        yield flying


def assert_is_true(place, attitude, seconds):
    assert place == pytest.approx(flight.position(seconds), abs=0.3)
    error = (attitude * flight.attitude(seconds).inv()).as_rotvec()
    assert (np.abs(error) < [0.03, 0.03, 0.08]).all(), error


def test_the_odometry_has_the_whole_pose_and_twist(drone):
    odometry = drone.next_on(Odometry, "odometry/filtered")
    pose, twist, seconds = odometry.pose.pose, odometry.twist.twist, seconds_of(odometry)
    assert_is_true(xyz(pose.position), rotation(pose.orientation), seconds)
    assert xyz(twist.linear) == pytest.approx(flight.velocity(seconds), abs=0.3)
    assert xyz(twist.angular) == pytest.approx(flight.rates(seconds), abs=0.012)
    for covariance in (odometry.pose.covariance, odometry.twist.covariance):
        assert 0 < covariance[::7].min() < covariance[::7].max() < 1


def test_the_transforms_compose_to_it_and_odom_is_level(drone):
    now = stamp_of(drone.cycle())
    drone.system.wait(lambda: stamp_of(drone.links[-1].transforms[0]) == now)
    links = {e.header.frame_id: e.transform for e in drone.links[-1].transforms}
    outer, inner = links["map"], links["odom"]
    place = xyz(outer.translation) + rotation(outer.rotation).apply(xyz(inner.translation))
    assert_is_true(
        place, rotation(outer.rotation) * rotation(inner.rotation), (now - START) / SECOND
    )
    tilt = rotation(inner.rotation).as_euler("xyz")[:2]
    assert tilt == pytest.approx([flight.ROLL, flight.PITCH], abs=0.03)


def test_the_acceleration_has_no_gravity_and_the_fix_has_the_height(drone):
    message = drone.next_on(AccelWithCovarianceStamped, "accel/filtered")
    true = flight.acceleration(seconds_of(message))
    assert xyz(message.accel.accel.linear) == pytest.approx(true, abs=0.5)
    fix = drone.next_on(NavSatFix, "gps/filtered")
    assert fix.altitude == pytest.approx(500 + flight.position(seconds_of(fix))[2], abs=0.3)


def test_the_markers_tilt_and_the_diagnostics_have_the_biases(drone):
    markers = {each.ns: each for each in drone.next_on(MarkerArray, "jgt/markers").markers}
    deck = markers["attitude"]
    assert_is_true(xyz(deck.pose.position), rotation(deck.pose.orientation), seconds_of(deck))
    bias = values_of(drone.system.wait_for_status(" imu", OK, nudge=drone.cycle))["bias in vpitch"]
    assert float(bias.split()[0]) == pytest.approx(flight.GYRO_BIAS[1], abs=0.004)


def test_a_new_datum_turns_and_lifts_the_world_and_nobody_is_blamed(drone):
    system, (latitude, longitude, altitude) = drone.system, flight.DATUM
    datum = geo(
        "GeoPose",
        position=geo("GeoPoint", latitude=latitude, longitude=longitude, altitude=altitude - 40),
    )
    datum.orientation.z = datum.orientation.w = 0.5**0.5
    system.call(service("SetDatum"), "datum", geo_pose=datum)
    odometry, back = drone.fly(4), Rotation.from_euler("z", np.pi / 2)
    pose = odometry.pose.pose
    place = back.apply(xyz(pose.position)) - (0, 0, 40)
    assert_is_true(place, back * rotation(pose.orientation), seconds_of(odometry))
    summary = values_of(system.status(": Summary"))
    assert (summary["healthy"], summary["resets"]) == ("3", "1")


def test_without_fixes_a_flat_pose_and_a_reset_move_it_and_keep_its_tilt(
    tmp_path, nav2_environment
):
    config = "\n".join(line for line in CONFIG.splitlines() if "gps" not in line)
    with System(tmp_path, nav2_environment) as system:
        system.start(
            "ekf_node", {"config": system.write(config), "use_sim_time": True, "grace": 0.0}
        )
        system.listen(NavSatFix, "gps")
        drone, flat = Drone(system), PoseWithCovarianceStamped()
        flat.pose.pose.position.x, flat.pose.pose.orientation.z = 30.0, 0.5
        drone.fly(1)
        for kind, name, fields, x, yaw in (
            (service("SetPose"), "set_pose", {"pose": flat}, 30, 2 * np.arctan(0.5)),
            (Empty, "reset", {}, 0, 0),
        ):
            system.call(kind, name, **fields)
            pose = drone.fly(0.3).pose.pose
            assert xyz(pose.position) == pytest.approx([x, 0, 0], abs=0.3)
            angles = rotation(pose.orientation).as_euler("xyz")
            assert angles == pytest.approx([flight.ROLL, flight.PITCH, yaw], abs=0.05)
