"""Cycles and clocks. A scene is a list of (arrival, stamp, sensor, value), played both ways."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.findings import Kind, Verdict
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import Window
from jgt_ros.inputs.pipeline import Pipeline
from support.inputs import Inlet, message, pipeline_of

MS, PERIOD, HOUR = 10**6, 10**8, 3600 * SECOND
START = 1_700_000_000 * SECOND


def make(sensors=3, **more):
    group = {"count": sensors, "measures": ["x"], "std": 0.1}
    return pipeline_of(**{"seed": 1, "method": "one_by_one", "sensors": {"s": group}} | more)


def scene(seconds, rates=(10, 10, 10), start=START):
    rng, rows = np.random.default_rng(0), []
    for sensor, rate in enumerate(rates):
        for k in range(1, round(seconds * rate) + 1):
            stamp = start + k * SECOND // rate
            rows.append((stamp + MS, stamp, sensor, rng.normal(0, 0.1)))
    return sorted(rows)


def restamped(rows, change, sensors=None):
    return [(t, change(s) if not sensors or i in sensors else s, i, v) for t, s, i, v in rows]


def readings_of(rows):
    return Readings.of(*([row[k] for row in rows] for k in (1, 2, 3)))


@dataclass
class Run:
    pipeline: Pipeline
    steps: list
    windows: list
    fresh: list

    @property
    def used(self):
        return sum(len(step.readings) for step in self.steps)

    @property
    def skipped(self):
        return {(n.source, n.reason): n.count for n in self.pipeline.skips.notes() if n.count}

    def trace(self):
        """All that the cycles up to the last reading have found."""
        last = max(i for i, step in enumerate(self.steps) if len(step.readings))
        return [
            (s.end, s.state.tolist(), s.covariance.tolist(), s.verdict.tolist(), s.window is None)
            for s in self.steps[: last + 1]
        ]


def replay(pipeline, rows, chunk=500):
    items = list(pipeline.run(readings_of(rows[i : i + chunk]) for i in range(0, len(rows), chunk)))
    steps = [item for item in items if isinstance(item, Step)]
    windows = [item if isinstance(item, Window) else item.window for item in items]
    return Run(pipeline, steps, [window for window in windows if window], steps)


def live(pipeline, rows, clock=lambda time: time, act=lambda time: None):
    """Poll as the node does, a moment after each deadline."""
    results, published, taken = [], [], 0
    first = rows[0][0] // PERIOD * PERIOD - 5 * PERIOD + 21 * MS
    for time in range(first, rows[-1][0] + 5 * PERIOD, PERIOD):
        arrived = taken
        while arrived < len(rows) and rows[arrived][0] <= time:
            arrived += 1
        pipeline.add(readings_of(rows[taken:arrived]), clock(time))
        results.append(pipeline.advance(clock(time), published.append))
        taken = arrived
        act(time)
    assert list(map(id, published)) == [id(step) for each in results for step in each.fresh]
    results.append(pipeline.finish())
    names = ("settled", "windows", "fresh")
    return Run(pipeline, *([x for each in results for x in getattr(each, name)] for name in names))


@pytest.fixture(params=[live, replay])
def play(request):
    return lambda rows, sensors=3, **more: request.param(make(sensors, **more), rows)


def test_a_cycle_takes_its_end_but_not_its_start(play):
    stamps = [START, START + 1, START + PERIOD, START + PERIOD + 1, START + 4 * PERIOD]
    steps = play([(stamp, stamp, 0, 0.0) for stamp in stamps]).steps[:5]
    assert [step.end for step in steps] == [START + k * PERIOD for k in range(5)]
    assert [len(step.readings) for step in steps] == [1, 2, 1, 0, 1]


def test_initial_holds_at_the_start_of_the_first_cycle_with_a_reading(play):
    initial = {"state": [0.0, 10.0], "variance": [1e-12, 1e-12]}
    run = play([(START, START, 0, 1.0)], initial=initial)
    assert_allclose(run.steps[0].state, [1, 10], atol=1e-6)


@settings(max_examples=20)
@given(
    st.integers(0, 2**32), st.sampled_from(["adaptive", "paper"]), st.sampled_from([0, 0.2, 0.55])
)
def test_live_equals_replay_however_readings_arrive_within_the_lag(seed, method, lag):
    rng = np.random.default_rng(seed)
    rows = [
        (time, stamp - int(rng.integers(PERIOD)), sensor, value + 5 * (rng.random() < 0.05))
        for time, stamp, sensor, value in scene(2, [10] * 6)
        if rng.random() < 0.8
    ]
    twice = rows + rows[::7]
    shuffled = sorted((row[1] + int(rng.uniform(0, lag) * SECOND), *row[1:]) for row in twice)
    expected = replay(make(6, method=method), rows)
    for way in (live, replay):
        run = way(make(6, method=method, lag=lag), shuffled)
        assert run.trace() == expected.trace()
        assert run.pipeline.skips.totals() == {"duplicate": len(rows[::7])}
        assert sum(window.reading_count for window in run.windows) == len(rows)
        assert [window.index for window in run.windows] == list(range(len(run.windows)))


def test_distinct_readings_with_one_stamp_are_all_used(play):
    run = play([(START, START, 0, value) for value in (0.1, 0.0, 0.1, 0.2)])
    assert (run.used, run.skipped) == (3, {("s0", "duplicate"): 1})


def test_rates_from_1_to_200_hz(play):
    rows = scene(4, (1, 33, 200))
    run = play(rows)
    assert (run.used, run.skipped) == (len(rows), {})
    assert {b.end - a.end for a, b in pairwise(run.fresh)} == {PERIOD}


def test_readings_that_the_core_cannot_take_are_counted(play):
    rows = scene(1)
    bad = [(START, 0, np.nan), (2**63 - 1, 1, 0.0), (-(2**63), 2, 0.0)]
    run = play([(START, *row) for row in bad] + rows)
    assert run.used == len(rows)
    assert list(run.skipped) == [
        ("s0", "non_finite"),
        ("s1", "stamp_ahead"),
        ("s2", "stamp_behind"),
    ]


@pytest.mark.parametrize("rates", [(10, 10, 10), (100, 10, 2), (100, 10)])
@pytest.mark.parametrize(
    ("change", "reason"), [(lambda _: 0, "stamp_behind"), (lambda s: s + HOUR, "stamp_ahead")]
)
def test_one_wrong_clock_disturbs_nobody(play, rates, change, reason):
    rows = restamped(scene(45 if rates[0] > 10 else 5, rates), change, {0})
    good = [row for row in rows if row[2]]
    run = play(rows, method="none")
    assert run.trace() == replay(make(method="none"), good).trace()
    assert run.skipped == {("s0", reason): len(rows) - len(good)}
    assert "use_receive_time" in run.pipeline.skips.notes()[0].sentence
    assert len(run.steps) < len(run.trace()) + 10


@pytest.mark.parametrize("change", [lambda _: 0, lambda s: s + HOUR, lambda s: s - START])
def test_one_wrong_clock_in_a_sorted_table(change):
    rows = sorted(restamped(scene(5), change, {0}), key=lambda row: row[1])
    run = replay(make(), rows)
    assert (len(run.steps), run.used, sum(run.skipped.values())) == (50, 100, 50)


@pytest.mark.parametrize("stamp", [0, -(2**61), START + HOUR, START - HOUR, 2**62 - 1])
@pytest.mark.parametrize("place", [0, 40, 150, "sorted"])
def test_one_absurd_stamp(play, stamp, place):
    rows = scene(5)
    place = (0 if stamp < START else 150) if place == "sorted" else place
    run = play([*rows[:place], (rows[min(place, 149)][0], stamp, 1, 0.0), *rows[place:]])
    assert run.trace() == replay(make(), rows).trace()
    assert (sum(run.skipped.values()), run.pipeline.clock_resets) == (1, 0)
    assert len(run.steps) < 60


@pytest.mark.parametrize("place", [0, 20, 50])
@pytest.mark.parametrize("stamp", [0, 2**61])
def test_one_absurd_stamp_of_the_only_sensor(play, place, stamp):
    rows = scene(5, [10])
    run = play([*rows[:place], (rows[min(place, 49)][0], stamp, 0, 0.0), *rows[place:]], sensors=1)
    assert (run.used, run.pipeline.clock_resets) == (50, 0)
    assert len(run.steps) < 60


def looped(seconds, rates=(10, 10, 10), times=2):
    once = scene(seconds, rates)
    return [(t + k * seconds * SECOND, *rest) for k in range(times) for t, *rest in once]


@pytest.mark.parametrize(("seconds", "rates"), [(4, (10, 10, 10)), (30, (200, 10, 1)), (4, [10])])
def test_a_looping_bag_is_one_reset_for_each_loop(play, seconds, rates):
    rows = looped(seconds, rates, times=3)
    run = play(rows, method="none")
    resets = [step.reset.cause for step in run.steps if step.reset]
    assert (resets, run.pipeline.clock_resets, run.steps[-1].resets) == (["clock"] * 2, 2, 2)
    assert (run.used, run.skipped) == (len(rows), {})
    assert sum(window.reading_count for window in run.windows) == len(rows)


@pytest.mark.parametrize("seconds", [5, 20])
def test_sensors_that_step_back_one_after_another_are_one_reset(play, seconds):
    rows = sorted((t + i * 90 * MS, s, i, v) for t, s, i, v in looped(seconds, (50, 20, 50)))
    run = play(rows, method="none")
    assert run.pipeline.clock_resets == 1
    assert run.used + sum(run.skipped.values()) == len(rows)
    assert run.used > len(rows) - 15


def test_a_looping_bag_on_sim_time():
    rows, jump = looped(4), START + 4 * SECOND + 150 * MS
    run = live(make(), rows, clock=lambda time: time if time < jump else time - 4 * SECOND)
    assert (run.used, run.skipped, run.pipeline.clock_resets) == (len(rows), {}, 1)
    assert run.pipeline.clock_offset == 0


def test_the_last_readings_of_a_lap_may_be_taken_after_the_clock_has_stepped_back():
    turn = START + 5 * SECOND + 10 * MS  # between a reading and the node's next look

    def clock(time):
        return time - 5 * SECOND * (time > turn)

    rows = restamped(scene(10), clock)
    run = live(make(), rows, clock)
    assert (run.used, run.skipped, run.pipeline.clock_resets) == (len(rows), {}, 1)


def test_stamps_on_another_clock_than_the_nodes_are_followed(play):
    rows = restamped(scene(5), lambda stamp: stamp - START + 50 * SECOND)
    run = play(rows)
    assert run.trace() == replay(make(), rows).trace()
    assert (run.skipped, run.pipeline.clock_resets, run.pipeline.skipped_cycles) == ({}, 0, 0)


@pytest.mark.parametrize("node_follows", [False, True])
def test_a_clock_that_jumps_ahead_loses_no_reading(node_follows):
    def jumped(time):
        return time + HOUR * (time > START + 2 * SECOND)

    rows = restamped(scene(6), jumped)
    run = live(make(), rows, clock=jumped if node_follows else lambda time: time)
    assert (run.used, run.skipped, run.pipeline.clock_resets) == (len(rows), {}, 0)
    assert abs(run.pipeline.skipped_cycles - 36_000) < 20
    assert all(a.end < b.end for a, b in pairwise(run.fresh))


def test_a_link_that_turns_slow_for_all_is_followed_without_a_reset():
    slow = range(START + 2 * SECOND, START + 12 * SECOND)
    rows = sorted((t + 2 * SECOND * (s in slow), s, i, v) for t, s, i, v in scene(20))
    run = live(make(), rows)
    assert (run.pipeline.clock_resets, run.pipeline.clock_offset) == (0, 0)
    assert all(a.end < b.end for a, b in pairwise(run.fresh))
    assert run.used + sum(run.skipped.values()) == len(rows)
    assert all(len(step.readings) == 3 for step in run.steps[60:100] + run.steps[160:190])


def test_of_two_clocks_in_a_bag_the_recorders_wins():
    reader = Inlet(raw=True, sensors={"s": {"count": 2, "measures": ["x"], "std": 1}})
    for time in np.arange(1000, 1005, 0.1):
        for topic, stamp in (("s0", time - 990), ("s1", time)):
            point = message("geometry_msgs/msg/PointStamped", stamp=stamp)
            reader.send(point, topic=topic, received=time)
    *steps, _ = reader.pipeline.run([reader.intake.take()])
    assert {int(i) for step in steps for i in step.readings.sensor} == {1}
    assert reader.skips.totals() == {"stamp_behind": 50}


def test_a_sim_clock_that_begins_at_zero_is_no_stall():
    rows = scene(2)
    run = live(make(), rows, clock=lambda time: time if time > START + PERIOD * 2 else 0)
    assert run.trace() == replay(make(), rows).trace()
    assert (run.pipeline.skipped_cycles, len(run.fresh) < 30) == (0, True)


def test_a_wrong_clock_that_was_alone_at_first_is_outvoted(play):
    rows = [row for row in scene(40, (200, 10, 10)) if not row[2] or row[1] > START + 30 * SECOND]
    run = play(restamped(rows, lambda stamp: stamp + HOUR, {0}), method="none")
    heard = np.bincount(np.concatenate([step.readings.sensor for step in run.steps]))
    assert heard[1:].tolist() == [100, 100]
    assert run.pipeline.clock_resets <= 1
    assert abs(run.steps[-1].end - START - 40 * SECOND) < SECOND


def test_a_wrong_clock_does_not_take_over_while_the_others_are_silent():
    rows = scene(70, (200, 10, 10))
    rows = [row for row in rows if not row[2] or not 5 < (row[0] - START) / SECOND < 65]
    run = replay(make(method="none"), restamped(rows, lambda stamp: stamp + HOUR, {0}))
    assert (len(run.steps), run.skipped) == (700, {("s0", "stamp_ahead"): 14_000})


def test_a_silence_is_predicted_through_and_two_silent_sensors_are_both_reported(play):
    back = scene(20, [10], start=START + 122 * SECOND)
    run = play(scene(2) + back)
    assert {b.end - a.end for a, b in pairwise(run.steps)} == {PERIOD}
    variance = [step.covariance[0, 0] for step in run.steps]
    assert (np.diff(variance[20:1220]) > 0).all()
    assert variance[1400] < 0.01
    lasting = {e.sensor for e in run.windows[-1].episodes if e.kind == Kind.SILENT and not e.end}
    assert lasting == {"s1", "s2"}


def test_a_gap_of_days_costs_no_more_than_max_gap():
    run = replay(make(max_gap=20), scene(2) + scene(2, start=START + 100 * HOUR))
    assert (len(run.steps), run.used) == (240, 120)
    assert run.pipeline.skipped_cycles == 100 * 36_000 - 220
    assert abs(run.steps[-1].state[0]) < 0.3


def test_sensors_that_take_turns_once_an_hour_are_all_used():
    rows = [(0, START + k * HOUR, k % 3, 0.0) for k in range(12)]
    assert replay(make(max_gap=1), rows).used == 12


def test_a_table_may_begin_at_zero_or_before():
    run = replay(make(), scene(2, start=-SECOND))
    assert (run.used, run.steps[0].end) == (60, -9 * PERIOD)


def test_replay_reorders_generously_but_not_for_ever():
    rows = scene(60, (100, 100, 10))
    slow = sorted((t + 8 * SECOND * (i == 2), s, i, v) for t, s, i, v in rows)
    assert replay(make(method="none"), slow).trace() == replay(make(method="none"), rows).trace()
    run = replay(make(method="none", replay_lag=2), slow)
    assert list(run.skipped) == [("s2", "stamp_behind")]


def test_replay_yields_steps_while_it_reads():
    rows, fed = scene(60, (100, 100, 100)), []

    def chunks():
        for i in range(0, len(rows), 300):
            fed.append(rows[i][1])
            yield readings_of(rows[i : i + 300])

    assert next(make().run(chunks())).end == START + PERIOD
    assert fed[-1] < START + 30 * SECOND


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


@pytest.mark.parametrize(("step", "reason"), [(HOUR, "stamp_ahead"), (-HOUR, "stamp_behind")])
def test_a_clock_that_goes_wrong_is_named_within_a_second(step, reason):
    pipeline, named, onset = make(), [], START + 2 * SECOND
    rows = restamped(scene(6), lambda stamp: stamp + step * (stamp >= onset), {2})
    live(pipeline, rows, act=lambda time: reason in pipeline.skips.totals() and named.append(time))
    assert onset < named[0] < onset + SECOND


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


@pytest.mark.parametrize("seed", range(15))
def test_whatever_the_clocks_do_every_reading_is_used_or_counted(play, seed):
    rng = np.random.default_rng(seed)
    rows = scene(5, rng.choice([1, 10, 50], 3).tolist())
    for _ in range(3):
        at = START + int(rng.uniform(0, 5) * SECOND)
        by = int(rng.choice([-1, 1]) * rng.choice([0.9, 1.5, 4, 3600, 1e9]) * SECOND)
        who = {0, 1, 2} if rng.random() < 0.6 else {0}
        rows = [(t, s + by * (t > at and i in who), i, v) for t, s, i, v in rows]
    wild = rng.integers(-(2**63), 2**63, len(rows)).tolist()
    rows = sorted(
        (t + int(rng.integers(3 * PERIOD)), w if rng.random() < 0.02 else s, i, v)
        for (t, s, i, v), w in zip(rows, wild, strict=True)
    )
    run = play(rows, method="none", max_gap=2, lag=seed % 3 / 2)
    assert run.used + sum(run.skipped.values()) == len(rows)
    assert sum(window.reading_count for window in run.windows) == run.used
    assert sum(a.end >= b.end for a, b in pairwise(run.steps)) <= run.pipeline.clock_resets
    assert len(run.steps) < 500


def test_with_no_lag_a_clock_that_slips_back_reopens_no_cycle():
    rows = restamped(scene(5), lambda stamp: stamp - 900 * MS * (stamp > START + 2 * SECOND))
    run = live(make(lag=0), rows)
    assert run.used + sum(run.skipped.values()) == len(rows)
    assert (len(run.steps[35].readings), run.pipeline.clock_resets) == (3, 0)


@pytest.mark.parametrize("chunk", [1, 97, 2040, 10_000])
def test_a_replay_of_loops_does_not_depend_on_its_chunks(chunk):
    rows = sorted((t + i * 90 * MS, s, i, v) for t, s, i, v in looped(17, (50, 20, 50), times=4))
    run = replay(make(method="none"), rows, chunk)
    assert (len(run.steps), run.used, run.pipeline.clock_resets) == (680, len(rows), 3)
