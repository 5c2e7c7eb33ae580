"""The table of real recordings measures what it says, on small made-up ones."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise, Q_discrete_white_noise

from benchmarks.field.__main__ import main
from benchmarks.field.catalogue import find_cases
from benchmarks.field.cells import bound_cells
from benchmarks.field.peer import _Motion, gated_track
from benchmarks.field.rows import measure
from benchmarks.field.track import Track
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.recordings import Reference
from jgt_ros.sim.scenario import Scenario
from jgt_ros.sim.trial import run_trial
from support.scenarios import simulated

SECOND = 10**9
ROOT = Path(__file__).parents[2]
PLANE = {"type": "constant_velocity", "axes": ["x", "y"], "accel_std": 0.3}
ANCHORS = {"A1": [0, 0, 3], "A2": [20, 0, 3], "A3": [20, 15, 0.5], "A4": [0, 15, 3]}
RANGES = {
    name: {"measures": ["range"], "anchor": anchor, "offset": [0, 0, 1], "std": 0.1}
    for name, anchor in ANCHORS.items()
}


def play(config):
    ticks = list(Scenario(config, start=1_700_000_000 * SECOND))
    states = np.array([tick.state[:2] for tick in ticks])
    truth = Reference(np.array([tick.end for tick in ticks]), ("x", "y"), states)
    spoilt = sum(tick.corrupted.sum() for tick in ticks)
    return Readings.join([tick.readings for tick in ticks]), truth, spoilt


def walk(**settings):
    wild = {"kind": "intermittent", "size": 8.0, "probability": 0.03, "start": 1.0}
    settings = {"duration": 20.0, "state": [4, 5, 0.5, 0.2], "faults": {"wild": wild}, **settings}
    return simulated(RANGES, PLANE, settings)


@pytest.mark.parametrize(
    ("kind", "size"), [("random_walk", 1), ("constant_velocity", 2), ("constant_acceleration", 3)]
)
def test_with_its_gate_open_the_peer_is_our_kalman_filter(kind, size):
    config = simulated(
        {name: {"measures": ["x"], "std": std} for name, std in (("a", 1.0), ("b", 0.3))},
        {"type": kind, "velocity_std": 0.5, "accel_std": 2.0, "jerk_std": 3.0},
        {"duration": 3.0},
        initial={"state": [1.0] * size, "variance": [4.0] * size},
        method="none",
        false_alarm_rate=1e-9,
    )
    readings = Readings.join([tick.readings for tick in Scenario(config)])
    track, ours = gated_track(config, readings, "cycles"), run_trial(config).attempts["none"]
    assert track.position == pytest.approx(ours.estimates[:, :1])
    assert track.variance == pytest.approx(ours.variances[:, :1])


def test_the_peers_process_noise_is_filterpys():
    config = simulated()
    assert _Motion(config, "cycles").over(0.1)[1] == pytest.approx(
        Q_discrete_white_noise(2, 0.1, 0.01)
    )
    assert _Motion(config, "stamps").over(0.03)[1] == pytest.approx(
        Q_continuous_white_noise(2, 0.03, 0.01 * 0.1)
    )


def test_the_peer_finds_its_start_refuses_outliers_and_is_honest():
    config = walk()
    readings, truth, spoilt = play(config)
    track = gated_track(config, readings, "cycles")
    accuracy = track.accuracy(truth, track.stamps)
    assert (track.stamps == truth.stamps).all()
    assert track.position[0] == pytest.approx(truth.states[0], abs=0.3)
    assert spoilt > 10
    assert track.refused == pytest.approx(spoilt / len(readings), abs=0.004)
    assert accuracy.rmse < 0.08
    assert 0.5 < accuracy.overconfidence < 2


def test_readings_between_cycles_are_better_taken_at_their_stamps():
    config = walk(duration=8.0, state=[2, 5, 2, 1], sensors={name: {"rate": 7} for name in RANGES})
    readings, truth, _ = play(config)
    stamps, cycles = (
        gated_track(config, readings, timing).accuracy(truth, truth.stamps).rmse
        for timing in ("stamps", "cycles")
    )
    assert stamps < 0.1 < cycles


def test_accuracy_leaves_out_the_start_and_what_the_truth_does_not_cover():
    stamps = np.arange(11) * SECOND
    position = np.tile([3.0, 4.0, 9.0], (11, 1))
    position[:5] = position[9:] = 100
    track = Track(stamps, ("x", "y", "z"), position, np.full((11, 3), 2.5), 0.0)
    truth = Reference(stamps[[0, 8]], ("y", "x"), np.zeros((2, 2)))
    assert track.accuracy(truth, stamps) == pytest.approx((5, 5))
    assert track.accuracy(truth._replace(stamps=stamps[:2]), stamps) is None


def test_the_bound_is_held_against_the_horizontal_error_of_the_scored_cycles():
    stamps = np.arange(11) * SECOND
    position, bound = np.tile([3.0, 4.0, 9.0], (11, 1)), np.zeros(11)
    bound[5:9] = 4.9, 5.0, 6.0, 7.0
    track = Track(stamps, ("x", "y", "z"), position, position, 0.0, bound)
    truth = Reference(stamps[[0, 8]], ("x", "y", "z"), np.zeros((2, 3)))
    assert bound_cells(track, truth) == ["5.50", "75.0%"]
    assert bound_cells(track, None) == ["4.95", "–"]
    assert bound_cells(track, truth._replace(stamps=stamps[:2])) == ["–", "–"]
    assert bound_cells(replace(track, bound=None), truth) == ["–", "–"]


def test_a_bound_that_failed_once_never_reads_as_always_held():
    stamps, position = np.arange(9000) * SECOND, np.zeros((9000, 2))
    truth = Reference(stamps, ("x", "y"), position.copy())
    position[-1] = 2.0
    track = Track(stamps, ("x", "y"), position, position, 0.0, np.ones(9000))
    assert bound_cells(track, truth)[1] == "99.9%"


@pytest.fixture
def run(tmp_path):
    """A walk in the files of the UWB data set, and how many of its ranges are wild."""
    readings, truth, spoilt = play(walk())
    (folder := tmp_path / "data/uwb/Walk").mkdir(parents=True)
    for index, (name, (x, y, z)) in enumerate(ANCHORS.items()):
        own = readings[readings.sensor == index]
        lines = [
            f"{stamp},{stamp},{name[1:]},{x},{y},{z},{value}"
            for stamp, value in zip(own.stamp, own.value[:, 0], strict=True)
        ]
        header = "%time,field.stamp,field.id,field.x,field.y,field.z,field.distanceFromTag"
        (folder / f"{name}.csv").write_text("\n".join([header, *lines, ""]))
    lines = [f"{t},{x},{y}" for t, (x, y) in zip(truth.stamps, truth.states, strict=True)]
    (folder / "trajectory.csv").write_text("\n".join(["timestamp,x,y", *lines, ""]))
    return folder, spoilt


def test_the_table_has_each_run_with_and_without_a_config(run, tmp_path, capsys):
    (folder, spoilt), page = run, shutil.copy(ROOT / "docs/field.md", tmp_path)
    assert main([str(folder.parents[1]), "--update", page]) == 0
    table = capsys.readouterr().out
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
    wrong = f"{spoilt} ranges are over 1.5 m off"
    assert [row[:3] for row in rows] == [["uwb/Walk", setup, wrong] for setup in ("none", "given")]
    for row in rows:
        assert all(0.02 < float(rmse) < 0.2 for rmse in row[4:6])
        assert float(row[7].removesuffix("%")) == pytest.approx(spoilt / 8, abs=1)
        assert float(row[11]) > float(row[4])
        assert float(row[12].removesuffix("%")) > 95
    assert table in Path(page).read_text("utf-8")


def test_both_filters_get_an_injected_fault(run, tmp_path):
    _, given = find_cases([run[0].parents[1]])
    row = measure(replace(given, truth=None, inject="A2:offset=5,start=10"), tmp_path)
    assert row[3:6] == ["faulty: A2", "–", "–"]
    assert row[-2:] == ["–", "–"]
    assert all(12 < float(share.removesuffix("%")) < 18 for share in row[6:8])


def test_a_refused_recording_is_a_row_and_an_empty_folder_an_error(tmp_path, capsys):
    assert main([str(tmp_path)]) == 2
    assert "has no recording" in capsys.readouterr().err
    (tmp_path / "motes").mkdir()
    (tmp_path / "motes/indoor.csv").write_text("time,t1,t2\n")
    assert main([str(tmp_path)]) == 0
    assert "no verdict" in capsys.readouterr().out
