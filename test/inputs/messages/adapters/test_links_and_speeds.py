"""Transforms on /tf, poses in the plane, and velocities along the world's axes."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jgt_ros.core.errors import SetupError
from support.inputs import LINEAR, PLANAR, Inlet, message, quaternion, transforms

POSE = ["x", "y", "yaw"]


@pytest.fixture(params=[True, False], ids=["serialised", "objects"])
def inlet(request):
    def make(model=PLANAR, static=None, **sensor):
        frames = {"static": static or {}}
        return Inlet(raw=request.param, model=model, frames=frames, sensors={"s": sensor})

    return make


def tf(*children):
    sent = transforms(*(("map", child, (x, 2, 0), quaternion(yaw=0.5)) for child, x in children))
    for link in sent.transforms:
        link.header.stamp.sec = int(link.transform.translation.x)
    return sent


@pytest.mark.parametrize(("child", "places"), [("", [1, 4]), ("/cart", [2, 3, 5])])
def test_a_link_is_read_wherever_it_stands_in_the_message(inlet, child, places):
    reader = inlet(measures=POSE, std=1, child_frame=child, rotation=[0, 0, 0])
    sent = (
        tf(("base_link", 1), ("cart", 2)),
        tf(("cart", 3), ("base_link", 4)),
        tf(("cart", 5)),
        tf(),
    )
    readings = reader.read(*sent)
    order = readings.stamp.argsort()
    assert (readings.stamp[order] // 10**9).tolist() == places
    assert_allclose(readings.value[order], [[x, 2, 0.5] for x in places])
    assert reader.skips.notes() == []


def test_a_pose_in_the_plane_is_placed_by_its_configured_frame(inlet):
    lab = {"lab": {"parent": "map", "offset": [10, 0, 0], "rotation": [0, 0, math.pi / 2]}}
    sent = message("geometry_msgs/msg/Pose2D", x=1.0, y=2.0, theta=0.25)
    assert_allclose(inlet(measures=POSE, std=1).read(sent).value, [[1, 2, 0.25]])
    placed = inlet(static=lab, measures=POSE, std=1, frame="lab").read(sent)
    assert_allclose(placed.value, [[8, 1, 0.25 + math.pi / 2]])


def east_north(east, north, stamp=1.0):
    return message(
        "geometry_msgs/msg/TwistWithCovarianceStamped",
        stamp=stamp,
        frame="gps",
        twist__twist__linear=(east, north, 0),
        twist__covariance=np.diag([0.01] * 3 + [-1, 0, 0]),
    )


def test_east_and_north_are_a_speed_or_stay_as_they_are(inlet):
    speed = inlet(measures=["vx"], world_velocity=True).read(east_north(-3, 4))
    assert (speed.value.item(), speed.covariance.item()) == pytest.approx((5, 0.01), rel=1e-3)
    both = inlet(LINEAR, measures=["vx", "vy"], world_velocity=True).read(east_north(-3, 4))
    assert both.value.tolist() == [[-3, 4]]


def test_noise_at_rest_is_no_speed(inlet):
    noise = np.random.default_rng(0).normal(0, 0.1, (1000, 2))
    sent = [east_north(*each, stamp=1 + i) for i, each in enumerate(noise)]
    assert abs(inlet(measures=["vx"], world_velocity=True).read(*sent).value.mean()) < 0.015


def test_a_world_velocity_gives_no_pose(inlet):
    with pytest.raises(SetupError, match="which gives this model vx, vy, vyaw and no more"):
        inlet(measures=["vx", "yaw"], world_velocity=True)
