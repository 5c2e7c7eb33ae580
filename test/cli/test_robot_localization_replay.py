"""`jgt replay` with robot_localization's parameter files."""

import cmath
import csv
import json
import math

import pytest
import yaml

from jgt_ros.cli.main import main
from support.bags import write_mcap
from support.inputs import quaternion, transforms
from support.localization import CAMERA, Drive, file_of, filter_of

WHEELS = "odom", "vx vy vyaw"


@pytest.fixture
def replay(tmp_path):
    """Return the last pose, and the summary."""

    def run(file, *inputs, options=()):
        (config := tmp_path / "ekf.yaml").write_text(yaml.safe_dump(file))
        bags = [
            write_mcap(tmp_path / "drive.mcap", each) if isinstance(each, list) else each
            for each in inputs
        ]
        out = tmp_path / "out"
        arguments = ["replay", *bags, "--config", config, "--out", out, "--seed", 1, *options]
        assert main(list(map(str, arguments))) == 0
        with (out / "estimates.csv").open(encoding="utf-8") as table:
            *_, last = csv.DictReader(table)
        summary = json.loads((out / "summary.json").read_text("utf-8"))
        return complex(float(last["x"]), float(last["y"])), float(last["yaw"]), summary

    return run


def test_gps_with_a_compass_that_is_off_in_a_namespace_and_with_no_covariances(replay, capsys):
    drive = Drive(4, heading=2.5, compass_error=-1.77, namespace="/rover", stated=False)
    inputs = {"odom0": WHEELS, "imu0": ("imu/data", "yaw")}
    file = file_of(
        local=filter_of(**inputs),
        world=filter_of(**inputs, odom1=("odometry/gps", "x y"), world_frame="map", debug=True),
        navsat={"magnetic_declination_radians": 0.2, "yaw_offset": 1.57},
    )
    place, yaw, summary = replay(file, drive.log, options=["--node", "world"])
    assert abs(place - drive.place) < 0.4
    assert math.remainder(yaw - drive.heading, math.tau) == pytest.approx(0, abs=0.05)
    assert not summary["troubles"]
    assert "The bag has no gps/fix, so odom1 reads /rover/gps/fix." in summary["warnings"]
    assert capsys.readouterr().out.count("debug: ") == 1


def test_a_relative_compass_starts_the_robot_along_x(replay):
    drive = Drive(4, compass_error=2.0)
    file = filter_of(odom0=("odom", "vx vy"), imu0=("imu/data", "yaw"), imu0_relative=True)
    assert abs(replay(file, drive.log)[0] - drive.place) < 0.1


@pytest.mark.parametrize("topic", ["odom", "vo"], ids=["smooth", "jittery"])
def test_a_differential_pose_is_followed_closely_and_not_blamed(replay, topic):
    drive = Drive(8)
    options = {"odom0_differential": True, "odom0_pose_use_child_frame": True}
    place, _, summary = replay(filter_of(odom0=(topic, "x y yaw"), **options), drive.log)
    assert abs(place - drive.place) < 0.3
    assert not summary["troubles"]


@pytest.mark.parametrize("uses_child", [True, False])
def test_a_pose_is_the_child_frames_only_if_the_file_says_so(replay, uses_child):
    drive = Drive(3)
    file = filter_of(odom0=("vo", "x y yaw"), odom0_pose_use_child_frame=uses_child)
    arm = 0 if uses_child else CAMERA * cmath.exp(1j * drive.heading)
    assert abs(replay(file, drive.log)[0] - drive.place - arm) < 0.1


def as_its_own_test_has_it(frequency, odom0, imu_states):
    """Return the parameters of one of robot_localization's bag tests that matter here."""
    imu0 = "/imu/data", f"roll pitch yaw vroll vpitch ax ay az {imu_states}"
    return filter_of(frequency=frequency, two_d_mode=False, odom0=odom0, imu0=imu0)


def test_the_husky_ends_where_robot_localizations_first_bag_test_expects(replay, shared_data):
    file = as_its_own_test_has_it(30.0, ("/husky_velocity_controller/odom", "vx vy vz"), "")
    mount = "base_link", "imu_link", (0, -0.3, 0.52), quaternion(math.pi / 2, 0, -math.pi / 2)
    static = [(1432235498.0, "/tf_static", transforms(mount))]
    place, _, _ = replay(file, shared_data / "bags/robot_localization/test1.bag", static)
    assert abs(place - (-40.0454 - 76.9988j)) < 1.5


def test_the_jackal_ends_where_robot_localizations_second_bag_test_expects(replay, shared_data):
    wheels = "/jackal_velocity_controller/odom", "vx vy vz vyaw"
    file = as_its_own_test_has_it(50.0, wheels, "vyaw")
    place, _, _ = replay(file, shared_data / "bags/robot_localization/test2.bag")
    assert abs(place - (1.0206 + 3.4292j)) < 0.5
