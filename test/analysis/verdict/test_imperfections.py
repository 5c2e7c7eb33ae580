"""A robot's calibration in words, and the config lines for it."""

import numpy as np
import pytest

from jgt_ros.analysis.verdict.calibration import calibrate
from jgt_ros.config import parse_config
from jgt_ros.config.build import build_network
from jgt_ros.core.findings import Calibration, Cause, Episode, Imperfection, Kind, Learnt

SENSORS = {
    "wheels": {"measures": ["vx", "vy", "vyaw"], "std": 0.05},
    "imu": {"measures": ["yaw", "vyaw"], "std": 0.02},
    "gps": {"measures": ["x", "y"], "std": 1.0},
}
GYRO = Imperfection("imu", "vyaw", "bias", 0.021, 0.001, "rad/s")


def configured(changes):
    sensors = {name: SENSORS.get(name, {}) | changes.get(name, {}) for name in SENSORS | changes}
    return parse_config({"model": {"type": "planar"}, "sensors": sensors})


def told(*errors, shared=(), episodes=(), **changes):
    config = configured(changes)
    learnt = Learnt(*np.ones((3, 1, 1)), shared, errors)
    return calibrate(build_network(config), config, learnt, episodes)


def lever(name, value):
    return Imperfection("wheels", "vy" if name == "side_slip" else "vx", name, value, 0.01, "m")


def test_a_gyro_bias_is_told_with_its_line():
    result = told(GYRO)
    finding = "imu: left to itself, it reads vyaw 0.021 rad/s high."
    assert result.sentences == [f"{finding} To fix it for good, set on it: bias: [0.0, 0.021]"]
    assert result.config_text == "sensors:\n  imu: {bias: [0.0, 0.021]}"


@pytest.mark.parametrize(("value", "std"), [(0.02, 0.007), (0.001, 1e-5), (np.nan, 1), (np.inf, 1)])
def test_what_is_doubtful_or_slight_is_listed_but_not_told(value, std):
    result = told(Imperfection("imu", "vyaw", "bias", value, std, "rad/s")).to_dict()
    assert (result["sentences"], result["config"]) == ([], {})
    assert [each["notable"] for each in result["imperfections"]] == [False]


def test_beside_a_fault_only_its_own_remedy_is_told():
    compass = Imperfection("imu", "yaw", "bias", 0.15, 0.01, "rad")
    cause = Cause("declination", "set bias")
    episode = Episode(0, "imu", Kind.OFFSET, 0, 0, None, 0.15, "rad", "yaw", (), cause)
    result = told(GYRO, compass, episodes=[episode])
    (sentence,) = result.sentences
    assert "vyaw 0.021 rad/s high. That may be the fault's doing" in sentence
    assert (result.config, result.imperfections) == ({}, (GYRO, compass))


def test_the_lines_compose_with_the_config():
    scale = Imperfection("wheels", "vx", "scale", -0.05, 0.001, "")
    imu, wheels = {"bias": [0.3, 0.01], "scale": [1.0, -1.0]}, {"scale": 2.0}
    result = told(GYRO, scale, imu=imu, wheels=wheels)
    assert result.config["sensors"] == {
        "imu": {"bias": [0.3, -0.011]},
        "wheels": {"scale": [1.9, 2.0, 2.0]},
    }
    assert "reads vx 5% low" in result.sentences[1]


def test_latency_has_a_line_and_wander_has_none():
    wander = Imperfection("gps", "y", "wander", -1.2, 0.2, "m")
    assert told(wander).config == {}
    assert "reads y 1.2 m low for the moment" in told(wander).sentences[0]
    result = told(
        wander, Imperfection("gps", "x", "latency", 0.25, 0.02, "s"), gps={"latency": 0.1}
    )
    assert result.config == {"sensors": {"gps": {"latency": 0.35}}}


def test_the_offset_makes_the_model_read_what_the_wheels_did():
    before = {"wheels": {"offset": [0.5, 0.0, 0.1]}}
    result = told(lever("side_slip", 0.2), lever("off_axis", 0.1), **before)
    state, wheels = np.array([0, 0, 0, 1.0, 0, 2.0]), np.array([0])
    old, new = (
        build_network(configured(each)).expect(state, wheels)[0][0]
        for each in (before, result.config["sensors"])
    )
    assert new - old == pytest.approx([0.1 * 2, 0.2 * 2, 0])
    assert "lever arm" not in result.sentences[0]


def test_a_long_lever_is_the_missing_arm_of_the_antenna():
    scale = Imperfection("wheels", "vx", "scale", 0.05, 0.001, "")
    result = told(lever("side_slip", -0.8), scale, gps={"offset": [0.0, 0.0, 0.6]})
    assert result.config["sensors"] == {
        "gps": {"offset": [0.8, 0.0, 0.6]},
        "wheels": {"scale": [1.05, 1.0, 1.0]},
    }
    assert "lacks the lever arm of gps; set on gps: offset: [0.8, 0.0, 0.6]" in result.sentences[0]
    assert "instead on this sensor: offset: [-0.8, 0.0, 0.0]" in result.sentences[0]


def test_beside_a_mounted_antenna_a_long_lever_is_read_both_ways():
    result = told(lever("side_slip", -0.8), lever("off_axis", 0.2), gps={"offset": [0.1, 0.0, 0.6]})
    assert result.config == {"sensors": {"wheels": {"offset": [-0.8, -0.2, 0.0]}}}
    assert result.sentences[0].endswith("set instead on gps: offset: [0.9, 0.2, 0.6]")


def test_one_of_a_group_gets_no_line_for_all():
    result = told(Imperfection("imu1", "vyaw", "bias", 0.02, 0.001, "rad/s"), imu={"count": 2})
    assert result.config == {}
    assert "an entry of its own with: bias: [0.0, 0.02]" in result.sentences[0]


def test_ranges_and_a_gyro_are_calibrated_together():
    anchor = {"measures": ["range"], "anchor": [1.0, 2.0, 0.0], "std": 0.1}
    result = told(GYRO, shared=(Calibration("range_offset", 0.4, 0.01, "m", True),), A=anchor)
    assert result.config["sensors"] == {"A": {"bias": 0.4}, "imu": {"bias": [0.0, 0.021]}}


def told_of_an_imu(*errors, **settings):
    imu = {"measures": ["vroll", "vpitch", "vyaw", "ax", "ay", "az"], **settings}
    config = parse_config({"model": {"type": "inertial"}, "sensors": {"imu": imu}})
    found = tuple(Imperfection("imu", *each[:3], 1e-4, each[3]) for each in errors)
    return calibrate(build_network(config), config, Learnt(*np.ones((3, 1, 1)), (), found))


def test_an_imus_biases_are_one_phrase_and_its_noise_is_nothing_to_mend():
    result = told_of_an_imu(
        ("vroll", "bias", 0.01, "rad/s"),
        ("ax", "bias", 0.02, "m/s²"),
        ("ay", "bias", -0.3, "m/s²"),
        ("az", "bias", 0.2, "m/s²"),
        ("az", "noise", 0.2, "m/s²/√Hz"),
    )
    finding = "left to itself, it reads vroll 0.01 rad/s high, ay 0.3 m/s² low and az 0.2 m/s² high"
    assert result.sensors[0].finding == finding
    assert result.config == {"sensors": {"imu": {"bias": [0.01, 0, 0, 0, -0.3, 0.2]}}}


def test_a_tilt_and_a_lever_arm_compose_with_the_mount_that_the_config_knows():
    errors = ("yaw", "tilt", 0.05, "rad"), ("z", "lever_arm", -0.4, "m")
    lines = told_of_an_imu(*errors, rotation=[3.0, 0, 1.0], offset=[1.0, 0, 0.5]).config["sensors"]
    assert lines == {"imu": {"rotation": [3.0, 0, 1.05], "offset": [1.0, 0, 0.1]}}
    unknown = told_of_an_imu(errors[0])
    assert unknown.config == {}
    assert unknown.sentences[0].endswith("if it has none, set on it: rotation: [0.0, 0.0, 0.05]")


def test_all_imus_are_turned_together_and_other_sensors_by_what_that_leaves():
    level = {"rotation": [0.0, 0.0, 0.0]}
    imu = {"measures": ["vroll", "vpitch", "vyaw", "ax", "ay", "az"], **level}
    speed = {"measures": ["vx", "vy", "vz"], "std": 0.1, **level}
    sensors = {"imu": imu, "spare": imu, "wheels": speed, "camera": speed}
    config = parse_config({"model": {"type": "inertial"}, "sensors": sensors})
    seen = {"imu": 0.06, "wheels": 0.06, "camera": 0.1}
    found = tuple(Imperfection(name, "pitch", "tilt", e, 1e-4, "rad") for name, e in seen.items())
    result = calibrate(build_network(config), config, Learnt(*np.ones((3, 1, 1)), (), found))
    pitches = {name: keys["rotation"][1] for name, keys in result.config["sensors"].items()}
    assert pitches == {"imu": 0.06, "spare": 0.06, "camera": -0.04}
