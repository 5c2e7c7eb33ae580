"""GPS as Nav2 uses it: from robot_localization's three nodes, and from one fusion node."""

import cmath
import importlib
import math
from itertools import pairwise

import numpy as np
import pytest
from geometry_msgs.msg import Point
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from jgt_ros.nodes.common.odometry import quaternion_of
from support.localization import file_of, filter_of
from support.ros import SECOND, System, stamp_of
from support.ros_nav2 import PERIOD, Stack, geo, on_earth, service
from support.ros_robot import SPEED

COMPASS = math.pi / 2 + 0.1
LOCAL = {"odom0": ("odom", "vx vy vyaw"), "imu0": ("imu/data", "yaw vyaw")}
NAVSAT = {"yaw_offset": math.pi / 2, "magnetic_declination_radians": 0.1}
DUAL = file_of(
    **{
        "/**": {"use_sim_time": True},
        "/**/ekf_odom": filter_of(**LOCAL),
        "/**/ekf_map": filter_of(**LOCAL, odom1=("odometry/gps", "x y"), world_frame="map"),
        "/**/navsat": NAVSAT,
    }
)


def from_ll(system, place):
    latitude, longitude = on_earth(place)
    point = geo("GeoPoint", latitude=latitude, longitude=longitude)
    answer = system.call(service("FromLL"), "fromLL", ll_point=point).map_point
    return complex(answer.x, answer.y)


def check_filtered_fix(stack):
    fix = stack.next_in(stack.system.listen(NavSatFix, "gps/filtered"))
    truth = on_earth(stack.truth(stamp_of(fix))[0] * cmath.exp(1j * COMPASS))
    assert (fix.latitude, fix.longitude) == pytest.approx(truth, abs=3e-6)
    assert fix.header.frame_id == "base_link"


def test_two_filters_and_a_navsat_node_give_a_map_along_the_imus_axes(tmp_path, nav2_environment):
    with System(tmp_path, nav2_environment) as system:
        arguments = ["--ros-args", "--params-file", str(system.write(DUAL))]
        for executable, remaps in (
            ("ekf_node", {"__node": "ekf_odom", "odometry/filtered": "a", "jgt/odometry": "b"}),
            ("ekf_node", {"__node": "ekf_map"}),
            ("navsat_transform_node", {"__node": "navsat", "imu": "imu/data"}),
        ):
            grace = {"grace": 0.0} if executable == "ekf_node" else {}
            system.start(executable, grace, remaps=remaps, arguments=arguments)
        stack, local = Stack(system, compass=COMPASS), system.listen(Odometry, "a")
        positions = system.listen(Odometry, "odometry/gps")
        assert cmath.isnan(from_ll(system, 0j))  # and not the origin, to which Nav2 would drive
        system.wait(lambda: system.node.count_subscribers(f"{system.namespace}/imu/data") == 3)
        stack.begin()
        assert stack.next_in(local).header.frame_id == "odom"
        assert stack.next_in(positions).header.frame_id == "map"
        stack.drive(1)

        when, pose = stack.in_map()
        waypoint = from_ll(system, (stack.truth(when)[0] + 2) * cmath.exp(1j * COMPASS))
        assert waypoint - pose[0] == pytest.approx(2, abs=0.3)
        check_filtered_fix(stack)

        place = geo("GeoPoint", latitude=48.0, longitude=11.0)
        system.call(service("SetDatum"), "datum", geo_pose=geo("GeoPose", position=place))
        assert from_ll(system, 100 * cmath.exp(1j * COMPASS)) == pytest.approx(100, abs=0.02)


@pytest.fixture(scope="module")
def stack(tmp_path_factory, nav2_environment):
    with System(tmp_path_factory.mktemp("gps"), nav2_environment) as system:
        navsat = NAVSAT | {"wait_for_datum": True, "datum": [48, 11, 0]}
        file = DUAL | file_of(**{"/**/navsat": navsat})
        system.start_fusion(file, config_node="ekf_map", publish_tf="both")
        running = Stack(system, compass=COMPASS)
        running.begin()
        running.drive(1)
        yield running


def test_one_node_gives_both_transforms_and_corrects_the_compass(stack):
    when, (place, yaw) = stack.in_map()
    truth, heading = stack.truth(when)
    assert place == pytest.approx(truth * cmath.exp(1j * COMPASS), abs=0.1)
    assert math.remainder(yaw - heading - COMPASS, math.tau) == pytest.approx(0, abs=0.05)
    check_filtered_fix(stack)


def test_points_go_to_the_map_and_back(stack):
    system = stack.system
    assert from_ll(system, 300 - 400j) == pytest.approx(300 - 400j, abs=0.05)
    back = system.call(service("ToLL"), "toLL", map_point=Point(x=300.0, y=-400.0)).ll_point
    assert (back.latitude, back.longitude) == pytest.approx(on_earth(300 - 400j), abs=1e-6)
    points = [back, geo("GeoPoint", latitude=120.0)]
    good, bad = system.call(service("FromLLArray"), "fromLLArray", ll_points=points).map_points
    assert (good.x, good.y) == pytest.approx((300, -400), abs=1e-3)
    assert math.isnan(bad.x)


def test_a_new_datum_moves_the_map_and_leaves_odom_smooth(stack):
    latitude, longitude = on_earth(100 + 0j)
    place = geo("GeoPoint", latitude=latitude, longitude=longitude, altitude=500.0)
    datum = geo("GeoPose", position=place, orientation=quaternion_of(math.pi / 2))
    stack.system.call(service("SetDatum"), "datum", geo_pose=datum)
    stack.drive(1)
    when, (place, yaw) = stack.in_map()
    truth, heading = stack.truth(when)
    assert place == pytest.approx((truth * cmath.exp(1j * COMPASS) - 100) * -1j, abs=0.1)
    assert math.remainder(yaw - heading - 0.1, math.tau) == pytest.approx(0, abs=0.05)
    assert from_ll(stack.system, 100 + 10j) == pytest.approx(10, abs=0.01)

    driven = [pose[0] for pose in stack.links("odom", "base_link").values()]
    strides = np.abs([after - before for before, after in pairwise(driven)])
    assert strides[-15:] == pytest.approx(SPEED * PERIOD / SECOND, abs=0.02)


def test_the_bond_beats_while_the_node_is_active(stack):
    system = stack.system
    beats = system.listen(importlib.import_module("bond.msg").Status, "bond")
    first = system.wait(lambda: beats and beats[0])
    assert (first.id, first.active) == ("jgt_fusion", True)
    for transition, active in (
        (Transition.TRANSITION_DEACTIVATE, False),
        (Transition.TRANSITION_ACTIVATE, True),
    ):
        system.call(ChangeState, "jgt_fusion/change_state", transition=Transition(id=transition))
        system.wait(lambda active=active: beats[-1].active == active)
    assert beats[-1].instance_id != first.instance_id
