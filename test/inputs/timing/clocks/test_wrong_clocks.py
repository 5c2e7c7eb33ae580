"""Clocks that are off, jump or loop."""

from itertools import pairwise

import numpy as np
import pytest

from jgt_ros.core.arrays import SECOND
from support.inputs import Inlet, message
from support.timing import HOUR, MS, PERIOD, START, live, looped, make, replay, restamped, scene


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


@pytest.mark.parametrize(("step", "reason"), [(HOUR, "stamp_ahead"), (-HOUR, "stamp_behind")])
def test_a_clock_that_goes_wrong_is_named_within_a_second(step, reason):
    pipeline, named, onset = make(), [], START + 2 * SECOND
    rows = restamped(scene(6), lambda stamp: stamp + step * (stamp >= onset), {2})
    live(pipeline, rows, act=lambda time: reason in pipeline.skips.totals() and named.append(time))
    assert onset < named[0] < onset + SECOND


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
