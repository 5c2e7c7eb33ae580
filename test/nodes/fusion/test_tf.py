"""Mounts from /tf_static, and the estimate on /tf, with the real tf2_msgs."""

import cmath
import importlib
import math

import pytest
from geometry_msgs.msg import PoseStamped

from jgt_ros.nodes.common.odometry import yaw_of
from jgt_ros.nodes.tf.odom_track import OdomTrack
from support.ros import ERROR, SECOND, System, stamp, stamp_of
from support.ros_links import LATCHED, link
from support.ros_points import PERIOD, START

CONFIG = """
model: {type: planar}
sensors:
  camera: {type: geometry_msgs/msg/PoseStamped, measures: [x, y, yaw], std: 0.01}
"""


def pose_of(transform):
    return complex(transform.translation.x, transform.translation.y), yaw_of(transform.rotation)


class Site:
    """A robot stands at (1, 2), facing +x, in a frame that /tf_static puts in the map."""

    IN_MAP = 10 + 1j * (1 + 2j), math.pi / 2

    def __init__(self, system, **parameters):
        self.system, self.type = system, importlib.import_module("tf2_msgs.msg").TFMessage
        static = [link("map", "site", place=10 + 0j, yaw=math.pi / 2)]
        static.append(link("base_footprint", "base_link", place=0.3 + 0j, z=0.1))
        system.publisher(self.type, "tf_static", LATCHED).publish(self.type(transforms=static))
        system.start_fusion(CONFIG, **parameters)
        self.heard = system.listen(self.type, "tf")
        self._poses = system.publisher(PoseStamped, "camera")
        system.wait_for_listeners(self._poses)
        system.begin(START)

    def run(self):
        pose = PoseStamped()
        pose.header.frame_id, pose.header.stamp = "site", stamp(self.system.now + PERIOD)
        pose.pose.position.x, pose.pose.position.y = 1.0, 2.0
        self._poses.publish(pose)
        self.system.run_to(self.system.now + PERIOD)

    def broadcast(self):
        return [
            e for message in self.heard for e in message.transforms if e.header.frame_id == "map"
        ]


@pytest.fixture
def system(tmp_path, tf_environment):
    with System(tmp_path, tf_environment) as running:
        yield running


def test_a_static_transform_is_heard_and_the_body_is_broadcast(system):
    site = Site(system, publish_tf="world_to_body", tf_time_offset=0.03)
    first = system.wait(site.broadcast, nudge=site.run)[0]
    assert first.child_frame_id == "base_link"
    assert stamp_of(first) % PERIOD == 30_000_000
    assert pose_of(first.transform) == pytest.approx(Site.IN_MAP, abs=0.01)


def test_map_to_odom_makes_up_for_the_odometry(system):
    site = Site(system, publish_tf="map_to_odom")
    moving = system.publisher(site.type, "tf")
    system.wait_for_status(": Summary", ERROR, "from odom to base_link", nudge=site.run)
    assert not site.broadcast()

    def drift(when):
        """Where wheels that slip put base_footprint, though the robot stands still."""
        seconds = (when - START) / SECOND
        return (2 + 1j) * seconds, 0.5 * seconds

    def drive():
        for when in (system.now + PERIOD // 4, system.now + PERIOD // 2):
            moving.publish(
                site.type(transforms=[link("odom", "base_footprint", when, *drift(when))])
            )
        site.run()

    system.wait(lambda: len(site.broadcast()) > 3, nudge=drive)
    last = site.broadcast()[-1]
    (origin, turn), (place, yaw) = pose_of(last.transform), drift(stamp_of(last))
    body = origin + cmath.exp(1j * turn) * (place + 0.3 * cmath.exp(1j * yaw))
    assert (last.child_frame_id, last.transform.translation.z) == ("odom", 0)
    assert body == pytest.approx(Site.IN_MAP[0], abs=0.01)
    assert math.remainder(turn + yaw - Site.IN_MAP[1], math.tau) == pytest.approx(0, abs=0.01)


def test_odometry_is_interpolated_the_short_way_round_and_only_near_its_samples():
    track = OdomTrack("odom", "base_link")
    track.add(link("/odom", "base_link", START, 0j, 3.1), is_static=False)
    track.add(link("odom", "base_link", START + PERIOD, 1 + 0j, -3.1), is_static=False)
    track.add(link("odom", "base_link", START + 2 * PERIOD, complex(math.nan)), is_static=False)
    halfway = track.at(START + PERIOD // 2)
    assert halfway.position == pytest.approx([0.5, 0, 0])
    assert halfway.attitude.diagonal() == pytest.approx([-1, -1, 1])
    assert track.at(START + 2 * PERIOD).position[0] == pytest.approx(2)
    assert track.at(START + 2 * SECOND) is None

    track.add(link("odom", "base_link", SECOND, 7 + 0j), is_static=False)  # a bag has looped
    assert track.at(SECOND).position[0] == 7


def test_a_loop_in_the_tree_gives_no_pose():
    track = OdomTrack("odom", "base_link")
    track.add(link("a", "base_link", START), is_static=False)
    track.add(link("base_link", "a", START), is_static=False)
    assert track.at(START) is None
