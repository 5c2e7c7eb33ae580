"""What sensors read under the inertial model."""

import math

import numpy as np
import pytest

from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.inertial import FIELD, GRAVITY, IMU, SCALE_HEIGHT
from jgt_ros.core.models.observations import EARTH_FIELD, SEA_LEVEL
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import Sensor

MODEL = InertialModel(period=0.1)
VELOCITY = ("vx", "vy", "vz")
KINDS = {
    "imu": {"measures": ("roll", "pitch", "yaw", *IMU)},
    "gps": {"measures": ("x", "y", "z", *VELOCITY), "world_velocity": True},
    "wheels": {"measures": (*VELOCITY, "vyaw", "ax"), "scale": 1.1},
    "baro": {"measures": ("pressure",)},
    "lidar": {"measures": ("ground",)},
    "compass": {"measures": FIELD},
    "uwb": {"measures": ("range",), "anchor": (3.0, 4.0, 0.0)},
}


def network(offset):
    return Network(MODEL, [Sensor(n, std=1.0, offset=offset, **k) for n, k in KINDS.items()])


def read(name, offset=(0, 0, 0), **state):
    net, vector = network(offset), np.array([state.get(each, 0.0) for each in MODEL.states])
    sensor = net.index[name]
    return net.expect(vector, slice(None))[0][sensor, : net.dimension[sensor]]


def test_an_imu_feels_gravity_and_the_pull_towards_the_axis():
    assert read("imu", pitch=math.pi / 2)[6:] == pytest.approx([-GRAVITY, 0, 0])
    assert read("imu", roll=math.pi / 2, ax=1.0)[6:] == pytest.approx([1, GRAVITY, 0])
    assert read("imu", (0.5, 0, 0), vyaw=2.0)[3:] == pytest.approx([0, 0, 2, -2, 0, GRAVITY])
    assert read("wheels", pitch=1.0)[-1] == 0


def test_a_mount_swings_with_the_body():
    facing_north = {"yaw": math.pi / 2, "vx": 3.0, "vyaw": 2.0}
    assert read("gps", (1, 0, 0), **facing_north) == pytest.approx([0, 1, 0, -2, 3, 0])
    assert read("wheels", (1, 0, 0), **facing_north)[:3] == pytest.approx([3.3, 2.2, 0])
    assert read("uwb", (4, 0, 0), **facing_north) == pytest.approx([3])


def test_height_and_heading():
    assert read("baro", (0, 0, 1), z=SCALE_HEIGHT - 1) == pytest.approx([SEA_LEVEL / math.e])
    assert read("lidar", z=2.0, roll=math.pi / 3) == pytest.approx([4])
    assert read("compass", yaw=math.pi / 2) == pytest.approx([EARTH_FIELD[1], 0, EARTH_FIELD[2]])


@pytest.mark.parametrize("seed", range(3))
def test_the_jacobian_is_the_numerical_one(seed):
    net, everyone = network((0.3, -0.2, 0.5)), np.arange(len(KINDS))
    state = np.random.default_rng(seed).uniform(-1.2, 1.2, (len(KINDS), len(MODEL.states)))
    changes = [
        net.expect(state + nudge, everyone)[0] - net.expect(state - nudge, everyone)[0]
        for nudge in 1e-4 * np.eye(len(MODEL.states))
    ]
    numerical = np.dstack(changes) / 2e-4
    size = np.abs(numerical).max(axis=(1, 2), keepdims=True)
    assert net.expect(state, everyone)[1] / size == pytest.approx(numerical / size, abs=1e-6)


def test_the_direct_jacobian_has_no_lever_arm():
    state, gps = np.full(len(MODEL.states), 0.5), np.array([1])
    jacobian = network((1, 1, 1)).expect(state, gps, direct=True)[1]
    assert jacobian[0, :3] == pytest.approx(np.eye(3, len(state)))


def test_only_angles_are_taken_the_short_way_round():
    net = network((0, 0, 0))
    residual = net.difference(np.full((len(net), net.width), 6.0), np.zeros(1), slice(None))
    assert np.argwhere(residual != 6).tolist() == [[0, 0], [0, 1], [0, 2]]
    assert residual[0, :3] == pytest.approx(6 - math.tau)
