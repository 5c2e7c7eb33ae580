"""The examples run, and print what they promise."""

import re
import runpy
import sys
from pathlib import Path

import pytest

from support.replays import Survey

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(capsys, monkeypatch):
    """Run an example as a script, and return the lines that it prints."""

    def lines(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return lines


def figures(pattern, line):
    """Return the numbers that stand at each # of the pattern."""
    found = re.fullmatch(re.escape(pattern).replace(r"\#", r"([-+]?[\d.]+)"), line)
    assert found, line
    return [float(each) for each in found.groups()]


def assert_error_within(limit, line):
    error, bound = figures("error # m, bound # m", line)
    assert error < limit < bound


def test_like_sensors(run):
    offset, noisy, refused, accuracy = run("like_sensors.py")
    assert figures("s7: offset # m in x since # s", offset) == pytest.approx([5, 10], abs=0.5)
    assert figures("s12: noisy (std # m in x) since # s", noisy) == pytest.approx([6, 10], abs=1)
    assert refused == "refused in the last window: s7 s12"
    assert_error_within(0.3, accuracy)


def test_planar_robot(run):
    finding, cause, accuracy = run("planar_robot.py")
    assert figures("gyro: offset # rad/s in vyaw since # s", finding)[1] == pytest.approx(30, abs=1)
    assert "its sign is flipped" in cause
    assert "scale: -1" in cause
    assert_error_within(0.5, accuracy)


def test_inertial_drive(run):
    finding, tunnel, accuracy = run("inertial_drive.py")
    size_and_start = figures("imu1: offset # rad/s in vyaw since # s", finding)
    assert size_and_start == pytest.approx([0.1, 30], rel=0.05)
    assert tunnel == "gps: silent since 50.0 s"
    assert_error_within(1.0, accuracy)


def test_simulated_trial(run):
    ours, gate = run("simulated_trial.py")
    score = "named # of # faulty sensors, blamed no healthy one, error # m"
    named, faulty, error = figures(f"adaptive: {score}", ours)
    assert named == faulty > 0
    named, _, gated_error = figures(f"one_by_one: {score}", gate)
    assert named == 0
    assert error < gated_error


def test_replay_recording(run, tmp_path):
    survey = Survey(cycles=300)
    survey.values[200:, 3] += 10
    table, *_ = survey.save(tmp_path)
    headline, trouble = run("replay_recording.py", table, tmp_path / "out")
    assert headline == "1 of 5 sensors was faulty: s3."
    assert figures("s3 (faulty): offset # since # s", trouble) == pytest.approx([10, 20], abs=0.5)
    assert (tmp_path / "out" / "report.html").is_file()
