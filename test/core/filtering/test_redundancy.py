import numpy as np
import pytest

from jgt_ros import InertialModel, Network, PlanarModel, Sensor, constant_velocity
from jgt_ros.core.filtering.redundancy import redundancy
from jgt_ros.core.models.inertial import FIELD, IMU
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


def detectable(*sensors, **settings):
    limits = redundancy(Network(InertialModel(period=0.1, **settings), sensors))
    return {each.state: each.detect for each in limits if each.observers}


GPS, COMPASS = Sensor("gps", ["x", "y", "z"], 1.0), Sensor("compass", FIELD)


def test_an_imu_alone_gives_the_tilt_but_no_position_velocity_or_heading():
    assert detectable(Sensor("imu", IMU)) == dict.fromkeys(["roll", "pitch", *IMU], 0)


def test_three_imus_check_one_another_and_a_barometer_the_height_alone():
    spare = detectable(Sensor("imu", IMU, count=3), GPS, Sensor("baro", ["pressure"]))
    assert [spare[name] for name in ("x", "vx", "yaw", "z", "vz")] == [0, 0, 0, 1, 1]
    assert [spare[name] for name in ("roll", "vyaw", "vroll", "ax", "az")] == [2, 2, 3, 3, 4]


def test_a_track_checks_the_compass_of_a_car_but_not_of_a_drone():
    sensors = Sensor("imu", IMU), GPS, COMPASS
    assert detectable(*sensors)["yaw"] == 0
    assert detectable(*sensors, slides=False)["yaw"] == 1
    assert detectable(*sensors, Sensor("wheels", ["vx"], 0.1))["yaw"] == 1
    assert (
        detectable(*sensors, Sensor("doppler", ["vx", "vy"], 0.1, world_velocity=True))["yaw"] == 0
    )
