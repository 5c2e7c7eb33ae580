"""Which cycle a reading belongs to, live and in replay."""

from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Kind
from support.timing import HOUR, PERIOD, START, live, make, readings_of, replay, scene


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
