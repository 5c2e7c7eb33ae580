"""Creep and odd units: a healthy fleet has nobody named, and what is planted is found."""

import re

import numpy as np
import pytest

from jgt_ros.analysis.fleet.overview.entries import date_in, robot_of
from support.fleets import ROBOT, conclude, run_fleet, write_config, write_drive


def healthy(rng, robots, days, scatter=0.002):
    """Units differ by far more than would matter, and days differ too."""
    return rng.normal(0, 0.01, (robots, 1)) + rng.normal(0, scatter, (robots, days))


def named(fleet):
    return [[each.history.robot for each in found] for found in (fleet.creeping, fleet.odd)]


@pytest.mark.parametrize(
    ("robots", "days", "scatter", "trials"),
    [(1, 6, 0.002, 300), (5, 4, 0.002, 300), (12, 14, 0.002, 100), (10, 5, 0.0007, 300)],
)
def test_a_healthy_fleet_has_a_unit_named_once_in_a_hundred(robots, days, scatter, trials):
    rng = np.random.default_rng(0)
    alarms = sum(any(named(conclude(healthy(rng, robots, days, scatter)))) for _ in range(trials))
    assert alarms <= 0.02 * trials


def test_a_large_fleet_with_wild_days_and_unlike_scatter_has_nobody_named():
    rng = np.random.default_rng(1)
    days = rng.standard_t(3, (500, 20)) * rng.lognormal(np.log(0.001), 0.5, (500, 1))
    noises = rng.lognormal(np.log(0.01), 0.2, (500, 1)) * rng.lognormal(0, 0.2, (500, 20))
    assert named(conclude(rng.normal(0, 0.01, (500, 1)) + days, noises=noises)) == [[], []]


def test_a_creep_is_found_through_a_wild_day_and_measured():
    biases = healthy(np.random.default_rng(2), 8, 15, scatter=0.001)
    biases[3] += 0.001 * np.arange(15)
    biases[3, 2] += 0.3
    biases[5, -1] += 0.3
    fleet = conclude(biases)
    assert named(fleet) == [["amr3"], []]
    assert fleet.creeping[0].last - fleet.creeping[0].first == pytest.approx(0.014, rel=0.3)


def test_bad_units_do_not_hide_one_another():
    biases = healthy(np.random.default_rng(3), 20, 3)
    biases[[2, 7, 11]] += 0.1
    assert sorted(named(conclude(biases))[1]) == ["amr11", "amr2", "amr7"]


def test_more_noise_is_named_and_less_is_not():
    noises = np.random.default_rng(4).lognormal(np.log(0.01), 0.03, (10, 8))
    noises[1] *= 3
    noises[2] /= 3
    noises[4] *= np.linspace(0.6, 1.2, 8)
    noises[5] *= np.linspace(1.8, 0.8, 8)
    assert named(conclude(np.zeros((10, 8)), noises=noises)) == [["amr4"], ["amr1"]]


def test_what_is_sure_but_slight_or_within_an_estimates_doubt_is_not_named():
    biases = np.zeros((8, 10))
    biases[0], biases[1] = np.linspace(-0.7, 0.3, 10), 1
    assert named(conclude(0.001 * biases, std=1e-5)) == [[], []]
    assert named(conclude(0.01 * biases, std=0.01)) == [[], []]
    assert named(conclude(0.01 * biases, std=1e-5)) == [["amr0"], ["amr1"]]


def test_what_is_learnt_beside_a_fault_counts_for_nothing():
    biases = np.zeros((6, 10))
    biases[0, 4:] = np.linspace(0.01, 0.1, 6)
    assert named(conclude(biases)) == [["amr0"], ["amr0"]]
    assert named(conclude(biases, faulty=lambda robot, day: day >= 4)) == [[], []]


def test_replays_show_a_planted_creep_and_a_planted_odd_unit_and_no_other(tmp_path, capsys):
    rng = np.random.default_rng(5)
    for robot in range(6):
        bias, scale = rng.normal(0, 0.002), rng.normal(1, 0.004) + 0.1 * (robot == 4)
        for day in range(6 if robot == 0 else 1):
            path = tmp_path / "in" / f"amr{robot}" / f"run{5 - day}.csv"
            write_drive(path, rng, day, gyro_bias=bias + 0.003 * (day - 2), wheel_scale=scale)
    config = write_config(tmp_path / "robot.yaml", ROBOT)
    run = run_fleet(tmp_path / "out", tmp_path / "in", "--config", config, "--seed=1", "--jobs=1")
    assert set(run.column("status").values()) == {"ok"}
    creep, odd = run.rows("calibration.csv")
    assert list(creep.values())[:6] == ["amr0", "gyro", "bias", "vyaw", "rad/s", "creep"]
    assert float(creep["value"]) - float(creep["reference"]) == pytest.approx(0.015, abs=0.003)
    assert list(odd.values())[:6] == ["amr4", "wheels", "scale", "vx", "", "stands_out"]
    assert float(odd["value"]) == pytest.approx(0.1, abs=0.02)
    assert "amr0, gyro: bias in vyaw went from" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("place", "pattern", "robot"),
    [
        ("bags/amr7/monday/run", None, "amr7"),
        ("amr7/run.mcap", None, "amr7"),
        ("bags/monday/amr7_run.mcap", r"amr\d+", "amr7"),
        ("bags/monday/amr7_run.mcap", r"([^/]+)_run", "amr7"),
        ("bags/monday/run.mcap", r"amr\d+", ""),
    ],
)
def test_robots_are_told_by_folder_or_by_pattern(place, pattern, robot):
    assert robot_of(place, pattern and re.compile(pattern)) == robot


def test_a_path_may_give_the_date():
    for path in ("a/2026-03-09/run", "2026/03/09/a", "rosbag2_2026_03_09-10_00_00", "a_20260309"):
        assert f"{date_in(path):%F}" == "2026-03-09"
    assert date_in("a/2026-13-45/120260309") is None
