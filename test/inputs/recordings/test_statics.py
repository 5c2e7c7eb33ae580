"""Which of a bag's `tf_static` topics place a robot's sensors."""

import math

import pytest

from support.bags import write_mcap
from support.inputs import message, quaternion, transforms
from support.recordings import read

UPRIGHT, FLIPPED = quaternion(), quaternion(roll=math.pi)


def mount(topic, rotation, child="imu", parent="base_link"):
    return 1, topic, transforms((parent, child, (0, 0, 0), rotation))


def gyro(topic):
    return 2, topic, message("sensor_msgs/msg/Imu", frame="imu", angular_velocity=(0, 0, 0.5))


@pytest.fixture
def rates(tmp_path):
    def replay(topic, *log):
        sensor = f"{{topic: {topic}, measures: [vyaw], std: 1}}"
        path = write_mcap(tmp_path / "bag", log)
        result = read(path, f"model: {{type: planar}}\nsensors: {{s: {sensor}}}")
        return [round(row[2], 6) for row in result.rows], result.said

    return replay


@pytest.mark.parametrize(("topic", "rate"), [("/a/imu", 0.5), ("b/imu", -0.5)])
def test_only_the_configured_robots_transforms_are_used(rates, topic, rate):
    statics = mount("/a/tf_static", UPRIGHT), mount("/b/tf_static", FLIPPED)
    assert rates(topic, *statics, gyro("/a/imu"), gyro("/b/imu")) == ([rate], "")


@pytest.mark.parametrize("sign", [gyro("/ab/imu"), mount("/ab/tf_static", UPRIGHT, "laser")])
def test_a_mount_that_is_missing_is_not_taken_from_another_robot(rates, sign):
    statics = mount("/a/tf_static", UPRIGHT, "laser"), mount("/ab/tf_static", FLIPPED)
    found, said = rates("/a/imu", *statics, sign, gyro("/a/imu"))
    assert found == []
    assert "no static transform links 'imu'" in said


def test_a_robot_with_no_namespace_keeps_its_own(rates):
    statics = mount("/tf_static", UPRIGHT), mount("/b/tf_static", FLIPPED)
    found, said = rates("/imu", *statics, gyro("/imu"))
    assert (found, "'/b/tf_static'" in said) == ([0.5], True)


def test_rivals_that_no_sensor_chooses_between_are_named(rates):
    statics = mount("/a/tf_static", UPRIGHT), mount("/b/tf_static", FLIPPED)
    found, said = rates("/imu", *statics, gyro("/imu"))
    assert (found, "'/a/tf_static', '/b/tf_static'" in said) == ([], True)


@pytest.mark.parametrize("topic", ["/imu", "/camera/imu"])
def test_the_parts_of_one_robot_may_be_in_several_namespaces(rates, topic):
    statics = (
        mount("/base/tf_static", UPRIGHT, "plate"),
        mount("/tf_static", FLIPPED, "camera", "plate"),
        mount("/camera/tf_static", UPRIGHT, "imu", "camera"),
    )
    assert rates(topic, *statics, gyro(topic)) == ([-0.5], "")
