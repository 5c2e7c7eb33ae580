"""The sweep's robots are what they claim to be, and its scores count what they say."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.robots import __main__ as command
from benchmarks.robots.devices import Device, Stream
from benchmarks.robots.faults import KINDS, Fault
from benchmarks.robots.path import draw_path
from benchmarks.robots.peer import gated_track
from benchmarks.robots.runs import draw_run
from benchmarks.robots.score import Blame, Score, score
from benchmarks.robots.summary import targets
from jgt_ros import Episode, Kind, Readings
from jgt_ros.core.models.planar import wrap

SECOND = 10**9
FROZEN = Fault("stuck", "gps", ("x", "y"), 10.0, math.inf)
GOOD = Score(0, "", "stuck", 120.0, Blame(1.0, False, ()), 9.0, 1.0, 2.0, 1000, 1000, 3.0)


def said(time, sensor, kind, *others):
    stamp = time * SECOND
    return time, Episode(time, sensor, kind, stamp, stamp, None, 1.0, "m", "x", others)


@pytest.mark.parametrize("seed", range(4))
def test_the_truth_moves_as_the_model_says(seed):
    run = draw_run(seed, healthy=True, seconds=40)
    middle = run.truth[:-1].copy()
    middle[:, 3:] = (run.truth[:-1, 3:] + run.truth[1:, 3:]) / 2
    off = np.array([run.network.model.coast(state, 1) for state in middle]) - run.truth[1:]
    assert np.abs([off[:, 0], off[:, 1], wrap(off[:, 2])]).max() < 0.005


def test_a_device_errs_as_described():
    rng = np.random.default_rng(1)
    path, std = draw_path(rng, 600), np.full(3, 0.02)
    wheels = Device("wheels", ("vx", "vy", "vyaw"), 20, std, std, scale={"vx": 1.1}, encoders=True)
    stream = Stream(wheels, path, rng)
    speed, values = path.at(stream.time)[:, 3], stream.values()
    assert (speed == 0).any()
    assert not values[speed == 0].any()
    assert np.std((values[:, 0] - 1.1 * speed)[speed > 0]) == pytest.approx(0.02, rel=0.05)

    gps = Device("gps", ("x", "y"), 5, std[:2], np.zeros(2), latency=0.1, arm=(1.0, 0.0))
    stream = Stream(gps, path, rng)
    x, y, yaw = path.at(stream.time - 0.1).T[:3]
    assert stream.values() == pytest.approx(np.column_stack([x + np.cos(yaw), y + np.sin(yaw)]))
    wandering = Stream(replace(gps, wander=0.5, wander_time=1.0), path, np.random.default_rng(2))
    still = Stream(gps, path, np.random.default_rng(2))
    assert np.std(wandering.values() - still.values()) == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_a_fault_touches_only_its_part_and_its_time(seed):
    run = draw_run(seed)
    fault, spoilt, good = run.fault, Readings.join(run.cycles), Readings.join(run.faultless)
    rows, columns = (spoilt.value != good.value).nonzero()
    sensor = run.network.names.index(fault.sensor)
    assert fault.kind == KINDS[seed]
    assert set(spoilt.sensor[rows]) == {sensor}
    assert {run.network.layouts[sensor].components[c] for c in columns} <= set(fault.components)
    assert fault.start <= spoilt.stamp[rows].min() / SECOND
    assert spoilt.stamp[rows].max() / SECOND <= fault.end
    assert np.array_equal(Readings.join(draw_run(seed).cycles).value, spoilt.value)
    for end, readings in zip(run.ends, run.cycles, strict=True):
        assert ((end - SECOND // 10 < readings.stamp) & (readings.stamp <= end)).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_plain_filter_follows_a_healthy_robot(seed):
    run = draw_run(seed, healthy=True, seconds=60)
    poses, _ = gated_track(run, run.cycles)
    assert np.abs(poses[:, :2] - run.truth[:, :2]).max() < 2


def test_only_what_the_fault_adds_moves_the_plain_filter():
    run = draw_run(1, seconds=40)
    scored, harmless = score(run), score(replace(run, cycles=run.faultless))
    assert scored.is_harmful
    assert harmless.moved == 0
    assert harmless.plain_error < scored.plain_error
    assert 300 <= harmless.cycles <= 400


def test_blame():
    conflict, named = said(12, "wheels", Kind.CONFLICT, "gps"), said(14, "gps", Kind.STUCK)
    assert Blame.of([conflict, named, (20, named[1])], FROZEN) == Blame(4.0, True, ())
    assert Blame.of([conflict], FROZEN).verdict == "conflict"
    assert Blame.of([said(12, "wheels", Kind.CONFLICT, "imu")], FROZEN).verdict == "missed"
    assert Blame.of([said(12, "imu", Kind.MISTUNED)], FROZEN) == Blame(None, False, ())
    assert Blame.of([named, said(15, "imu", Kind.DRIFT)], FROZEN).wrong
    assert Blame.of([said(5, "gps", Kind.OFFSET)], FROZEN).wrong
    assert Blame.of([conflict], None).wrong


def test_each_target_can_be_missed():
    healthy = replace(GOOD, kind=None, moved=0.0)
    missed, wrong = Blame(None, False, ()), Blame(1.0, False, ("imu",))
    bad = [
        replace(GOOD, blame=missed),
        replace(GOOD, blame=wrong),
        replace(healthy, blame=wrong),
        replace(GOOD, held=990),
    ]
    assert all(t.met for t in targets([GOOD, healthy, replace(GOOD, blame=missed, moved=4.0)]))
    for index, each in enumerate(bad):
        assert each.complaints()
        assert [not t.met for t in targets([GOOD, healthy, each])] == [i == index for i in range(4)]


def test_the_command_lists_updates_and_fails(tmp_path, monkeypatch, capsys):
    page = tmp_path / "page.md"
    page.write_text("<!-- begin measured -->\n<!-- end measured -->\n")
    monkeypatch.setattr(command, "sweep", lambda *_: [GOOD])
    assert command.main(["--update", str(page)]) == 0
    assert "| stuck " in page.read_text(encoding="utf-8")
    monkeypatch.setattr(command, "sweep", lambda *_: [replace(GOOD, seed=8, held=0)])
    assert command.main(["--list"]) == 1
    assert "seed 8: the bound failed in 1000 cycles" in capsys.readouterr().out


def test_spinning_wheels_do_not_bring_an_old_doubt_of_the_fixes_to_light():
    """Here the filter without the wheels starts badly, and finds the GPS off for a moment."""
    blame = score(draw_run(3231)).blame
    assert (blame.verdict, blame.wrong) == ("named", ())
