"""The benchmarks measure what they say. No figure is held to a target here."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from benchmarks import peers, runner, startup
from benchmarks.lanes import Lane, ours
from benchmarks.recordings import POSES, write_bag
from benchmarks.results import Result, at_least, at_most
from benchmarks.usage import usage_of
from benchmarks.workloads import KINDS, network
from jgt_ros.config import parse_config
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.markdown import Page
from jgt_ros.sim.scenario import Scenario

ROOT = Path(__file__).parents[2]


def play(kind, cycles=10, **overrides):
    config = parse_config(network(kind, 40), overrides)
    return config, list(itertools.islice(Scenario(config), cycles))


def states(step, ticks):
    return np.array([step(tick.readings) for tick in ticks])


@pytest.mark.parametrize("kind", KINDS)
def test_gated_filterpy_does_the_same_job(kind):
    config, ticks = play(kind, **{"simulation.attack_probability": 0.05})
    assert sum(tick.corrupted.sum() for tick in ticks) > 10
    theirs, mine = states(peers.gated_filterpy(config), ticks), states(ours(config), ticks)
    axes = len(config.model.axes)
    assert theirs[:, :axes] == pytest.approx(mine[:, :axes], abs=0.1)


def test_stacked_filterpy_is_the_plain_filter():
    config, ticks = play("scalar", method="none")
    assert states(peers.stacked_filterpy(config), ticks) == pytest.approx(
        states(ours(config), ticks)
    )


def test_stone_soup_equals_gated_filterpy():
    pytest.importorskip("stonesoup", reason="needs Stone Soup, which `make bench` installs")
    config, ticks = play("scalar")
    assert states(peers.stone_soup(config), ticks) == pytest.approx(
        states(peers.gated_filterpy(config), ticks)
    )


def test_a_filter_that_has_lost_the_target_is_not_timed():
    _, ticks = play("scalar")
    with pytest.raises(JgtError, match="lost the target"):
        Lane(lambda _: np.array([50.0, 0.0]), ticks).run(5)


def test_the_bag_holds_the_scenarios_readings(tmp_path):
    config = parse_config(POSES)
    write_bag(tmp_path / "bag", config, 1)
    with AnyReader([tmp_path / "bag"]) as reader:
        poses = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]
    written = [[each.pose.pose.position.x, each.pose.pose.position.y] for each in poses]
    assert sorted(written) == sorted(Scenario(config).step().readings.value.tolist())
    assert {(each.header.frame_id, each.pose.covariance[7]) for each in poses} == {("map", 1.0)}


def test_peak_memory_is_the_commands_own():
    small = usage_of(sys.executable, "-c", "pass").memory
    large = usage_of(sys.executable, "-c", "bytearray(b'x') * 50_000_000").memory
    assert small < 40e6
    assert large > 50e6


def test_a_heavy_import_would_be_seen():
    assert startup.heavy_imports("-c", "import numpy") == ["numpy"]


def test_a_miss_is_shown_as_one():
    checks = [at_least("share", 99.996, 100, "%"), at_most("time", 4.0, 5, " ms")]
    missed, met = Result(checks=checks).markdown().splitlines()[2:]
    assert "99.99%" in missed
    assert "missed" in missed
    assert met.endswith(" met |")


def test_update_rewrites_only_the_benchmarks_that_ran(tmp_path):
    page = tmp_path / "page.md"
    page.write_bytes((ROOT / "docs" / "benchmarks.md").read_bytes())
    for name in runner.BENCHMARKS:
        Page(page, name).update("stale")
    command = [sys.executable, "-m", "benchmarks", "startup", "--update", page]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    text = page.read_text("utf-8")
    assert text.count("\nstale\n") == len(runner.BENCHMARKS) - 1
    assert "numpy, ROS or plotting imports" in text
