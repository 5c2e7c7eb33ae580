import numpy as np
import pytest

from jgt_ros import Network, PlanarModel, Sensor, constant_velocity
from jgt_ros.core.filtering.redundancy import redundancy
from support.rig import line


@pytest.mark.parametrize(("count", "detect", "name"), [(1, 0, 0), (2, 1, 0), (3, 2, 1), (8, 7, 3)])
def test_like_sensors_need_a_majority_to_name(count, detect, name):
    position, velocity = redundancy(line(count))
    assert (position.detect, position.name, position.direct) == (detect, name, True)
    assert (velocity.detect, velocity.name, velocity.direct) == (detect, name, False)


def test_it_takes_three_ranges_to_fix_a_point_on_a_plane():
    model = constant_velocity(["x", "y"], period=0.1, accel_std=1.0)
    anchors = Sensor("a", ["range"], 0.1, anchor=np.arange(15) ** 2, count=5)
    text = redundancy(Network(model, [anchors]))[0].describe()
    assert text == "x: 5 sensors; can detect 2 faulty and name 1"


def test_odometry_alone_does_not_observe_the_pose():
    model = PlanarModel(period=0.1, accel_std=1.0, yaw_accel_std=1.0)
    limits = redundancy(Network(model, [Sensor("wheels", ["vx", "vyaw"], 0.1)]))
    assert [each.state for each in limits if each.observers] == ["vx", "vyaw"]
