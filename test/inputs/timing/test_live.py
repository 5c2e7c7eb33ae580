"""Live: late readings, stalls and floods."""

import re
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.estimator import Estimator
from jgt_ros.core.findings import Verdict
from jgt_ros.core.readings import Readings
from support.timing import (
    MS,
    PERIOD,
    START,
    live,
    make,
    readings_of,
    scene,
)


def test_a_link_that_turns_slow_for_all_is_followed_without_a_reset():
    slow = range(START + 2 * SECOND, START + 12 * SECOND)
    rows = sorted((t + 2 * SECOND * (s in slow), s, i, v) for t, s, i, v in scene(20))
    run = live(make(), rows)
    assert (run.pipeline.clock_resets, run.pipeline.clock_offset) == (0, 0)
    assert all(a.end < b.end for a, b in pairwise(run.fresh))
    assert run.used + sum(run.skipped.values()) == len(rows)
    assert all(len(step.readings) == 3 for step in run.steps[60:100] + run.steps[160:190])


def test_a_late_reading_delays_no_estimate():
    pipeline, published = make(), []
    pipeline.add(Readings.of(START, [0], [0.0]), START)
    assert pipeline.next_deadline == START + 20 * MS
    assert pipeline.advance(START + 19 * MS).fresh == []
    assert pipeline.advance(START + 20 * MS).settled == []

    pipeline.add(Readings.of(START, [1], [0.2]), START + 120 * MS)
    progress = pipeline.advance(START + 120 * MS, lambda step: published.append(step.state[0]))
    assert_allclose(published, [0], atol=1e-6)
    assert [len(step.readings) for step in progress.revised] == [2, 0]
    assert_allclose(progress.revised[0].state[0], 0.1, atol=1e-6)

    assert [step.end for step in pipeline.advance(START + 220 * MS).settled] == [START]
    pipeline.add(Readings.of(START, [2], [0.0]), START + 230 * MS)
    assert pipeline.skips.totals() == {"late": 1}


@pytest.mark.parametrize("delay", [0.35, 0.6, 2.5])
def test_a_late_sensor_is_told_a_lag_that_lets_it_in(delay):
    rows = sorted((t + int(delay * SECOND) * (i == 2), s, i, v) for t, s, i, v in scene(8))
    (note,) = live(make(), rows).pipeline.skips.notes()
    assert (note.source, note.reason) == ("s2", "late")
    assert "use_receive_time" in note.sentence  # a slow clock looks just the same
    lag = float(re.search(r"up to ([\d.]+) s", note.sentence)[1])
    assert delay <= lag <= delay + 0.2
    assert live(make(lag=lag), rows).used == len(rows)


def test_what_was_on_its_way_when_the_node_started_is_not_late():
    pipeline = make(lag=0.5)
    pipeline.advance(START)
    pipeline.advance(START + 20 * MS)
    pipeline.add(Readings.of(START - 300 * MS, [0], [0.0]), START + 50 * MS)
    pipeline.add(Readings.of(START - 800 * MS, [1], [0.0]), START + 50 * MS)
    skipped = {(note.source, note.reason) for note in pipeline.skips.notes()}
    assert skipped == {("s0", "before_start"), ("s1", "late")}


def test_no_lag_takes_no_snapshots(monkeypatch):
    copies, copy = [], Estimator.copy
    monkeypatch.setattr(Estimator, "copy", lambda self: copies.append(1) or copy(self))
    live(make(lag=0), scene(5))
    assert len(copies) == 2  # to put the idle cycles aside, and to go back


@pytest.mark.parametrize("when", [-3, 4, 5])
def test_commands_survive_a_rewind(when):
    def run(delay):
        pipeline = make(lag=0.5)

        def act(time):
            if time == START + when * PERIOD + 21 * MS:
                pipeline.exclude(np.array([0]))
                pipeline.reset([0.05, 0.0], [1.0, 1.0])
            if time == START + 10 * PERIOD + 21 * MS:
                pipeline.restore(np.array([0]))

        rows = sorted((t + delay * (i == 2), s, i, v) for t, s, i, v in scene(2))
        return live(pipeline, rows, act=act)

    late = run(350 * MS)
    assert late.trace() == run(0).trace()
    assert [late.steps[k].verdict[0] == Verdict.EXCLUDED for k in (9, 10)] == [True, False]
    assert late.steps[-1].resets == 1


@pytest.mark.parametrize(("seconds", "skipped"), [(3, 0), (100, 980)])
def test_a_stall_is_caught_up_and_cycles_jumped_are_counted(seconds, skipped):
    pipeline, rows = make(), scene(2)
    pipeline.add(readings_of(rows[:3]), START + 120 * MS)
    pipeline.advance(START + 120 * MS)
    now = START + 120 * MS + seconds * SECOND
    pipeline.add(readings_of(rows[3:]), now)
    fresh = pipeline.advance(now).fresh
    assert (len(fresh), pipeline.skipped_cycles) == (10 * seconds - skipped, skipped)
    assert sum(len(step.readings) for step in fresh) == len(rows) - 3
    assert pipeline.next_deadline == now + PERIOD


def test_a_backlog_that_comes_after_the_catching_up_is_still_used():
    pipeline, rows = make(), scene(3)
    pipeline.add(readings_of(rows[:3]), START + 120 * MS)
    pipeline.advance(START + 120 * MS)
    pipeline.advance(START + 3120 * MS)
    pipeline.add(readings_of(rows[3:]), START + 3220 * MS)
    assert sum(len(step.readings) for step in pipeline.finish().settled) == len(rows) - 3
    assert pipeline.skips.notes() == []


def test_a_flood_loses_only_its_own_readings():
    run = live(make(queue_size=20), scene(1, (1000, 10, 10)))
    assert run.skipped == {("s0", "overflow"): 800}
    heard = np.concatenate([step.readings.sensor for step in run.steps])
    assert_array_equal(np.bincount(heard), [200, 10, 10])
