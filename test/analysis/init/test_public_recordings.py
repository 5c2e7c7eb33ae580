"""Real recordings, from init to a verdict."""

from pathlib import Path

import numpy as np
import pytest

from jgt_ros.cli.main import main
from support.replays import run_replay

CONFIGS = Path(__file__).parents[3] / "config" / "recordings"
RUNS = {"uwb_nlos_a1": "NLOS_Trajectory_A_Case_1", "uwb_nlos_b3": "NLOS_Trajectory_B_Case_3"}


def position_error(outcome):
    return outcome.summary["truth"]["errors"]["position"]


def test_the_husky_follows_its_gps_and_blames_nobody(init, shared_data):
    husky = init(shared_data / "bags/robot_localization/test1.bag")
    assert husky.sensors["imu_data"].measures == ("vyaw",)
    assert husky.sensors["imu_data"].rotation == pytest.approx([np.pi / 2, 0, 0], abs=1e-3)
    outcome = husky.replay("--truth", "/fix")
    assert (outcome.troubles, outcome.summary["resets"], outcome.summary["skipped"]) == ({}, 0, {})
    assert position_error(outcome)["rmse"] < 2.5  # the fixes wander, and `none` is 2.4 m from them
    assert np.median(outcome.estimates["vx"]) == pytest.approx(0.95, abs=0.1)  # it faces its way


def test_a_jump_of_the_huskys_gps_is_flagged(init, shared_data):
    husky = init(shared_data / "bags/robot_localization/test1.bag")
    outcome = husky.replay("--inject", "fix:offset=20,start=60", "--end", 80)
    assert list(outcome.troubles) == ["fix"]
    first = next(row for row in outcome.rows("faults.csv") if row["sensor"] == "fix")
    assert float(first["time"]) - outcome.estimates["time"][0] == pytest.approx(60.2, abs=0.4)


def test_the_turtlebot_follows_amcl_on_simulated_time(init, shared_data):
    turtlebot = init(shared_data / "bags/evo/nav2_turtlebot.mcap")
    assert turtlebot.sensors["odom"].measures == ("vx", "vy", "vyaw")
    assert turtlebot.sensors["amcl_pose"].timeout > 9.3
    outcome = turtlebot.replay("--truth", "/amcl_pose")
    assert (outcome.troubles, outcome.summary["skipped"]) == ({}, {})
    assert position_error(outcome)["worst"] < 0.5
    assert 924 < outcome.estimates["time"][0] < 930


def test_a_bag_with_only_tf_is_followed(init, shared_data):
    outcome = init(shared_data / "bags/evo/tf_example").replay("--truth", "/tf")
    assert (outcome.summary["readings"], outcome.summary["skipped"]) == (517, {})
    assert position_error(outcome)["rmse"] < 0.1


def test_every_other_bag_gets_one_line(shared_data, capsys):
    for path in shared_data.glob("bags/rosbag2/*/*"):
        assert main(["init", str(path)]) == 2
        printed = capsys.readouterr()
        assert printed.out == ""
        assert printed.err.count("\n") == 1
        assert " it holds " in printed.err or " it lists " in printed.err


def authors_best(run):
    lines = (run / "RMSD_results.txt").read_text().splitlines()
    return min(float(line.split()[-1 - line.endswith("m")]) for line in lines if "RMSE_2d" in line)


@pytest.mark.parametrize("name", RUNS)
def test_uwb_runs_replay_as_they_are_with_the_shipped_config(tmp_path, shared_data, name):
    run = shared_data / "uwb" / RUNS[name]
    options = "--config", CONFIGS / f"{name}.yaml", "--truth", run / "trajectory.csv", "--seed", 0
    outcome = run_replay(tmp_path / "out", run, *options)
    assert outcome.summary["skipped"] == {}
    assert position_error(outcome)["rmse"] < authors_best(run)


def test_a_uwb_run_needs_no_config_at_all(init, shared_data):
    run = shared_data / "uwb" / RUNS["uwb_nlos_b3"]
    uwb = init(run)
    assert uwb.sensors["A5"].anchor == (-0.36, -0.46, 1.97)
    assert "--truth" in uwb.left_out["trajectory.csv"]
    assert position_error(uwb.replay("--truth", run / "trajectory.csv"))["rmse"] < authors_best(run)
