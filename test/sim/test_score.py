from dataclasses import replace

import numpy as np
import pytest

from jgt_ros.config.build import build_network
from jgt_ros.core.findings import Episode, Kind, Verdict
from jgt_ros.core.models import constant_velocity
from jgt_ros.core.windows import FaultReport, Listing
from jgt_ros.sim.faults import Span
from jgt_ros.sim.score import ErrorTally, Score, Scorer
from support.scenarios import simulated

CYCLE = 10**8
NETWORK = build_network(simulated())


def report(first, flagged=(), episodes=()):
    """Return a window of five cycles with ten readings each, given (sensor, cycle) pairs."""
    names = tuple(sorted({f"s{sensor}" for sensor, _ in flagged}))
    cycle = np.array([cycle for _, cycle in flagged], np.int64)
    sensor = np.array([names.index(f"s{sensor}") for sensor, _ in flagged], np.int64)
    verdict = np.full(len(cycle), Verdict.OUTLIER, np.uint8)
    faults = Listing(names, sensor, cycle * CYCLE, cycle - first, verdict)
    return FaultReport(0, "adaptive", 0, (first + np.arange(5)) * CYCLE, 50, 7, faults, episodes)


def episode(number, sensor, kind, detected):
    return Episode(number, sensor, kind, detected * CYCLE, detected * CYCLE, None, 1.0, "m", "x")


def scorer_of(*corrupted, spans=()):
    scorer = Scorer(NETWORK)
    scorer.expect(spans)
    sensor, cycle = np.array(corrupted, np.int64).reshape(-1, 2).T
    scorer.add_corrupted(sensor, cycle * CYCLE)
    return scorer


def test_a_verdict_must_have_the_right_sensor_and_stamp():
    scorer = scorer_of((1, 1), (2, 2), (3, 5), (4, 6))
    scorer.add_report(report(1, [(1, 1), (2, 3), (9, 5)]))
    score = scorer.score()
    assert (score.corrupted, score.missed, score.false_alarms, score.unjudged) == (3, 2, 2, 1)
    assert (score.miss_rate, score.false_alarm_rate) == (2 / 3, 2 / 47)
    twice = Score.pooled([score, score])
    assert (twice.missed, twice.tests, twice.miss_rate) == (4, 14, 2 / 3)


def test_a_reading_that_a_later_window_recalls_is_caught():
    scorer = scorer_of((1, 1), (1, 2), (1, 7))
    scorer.add_report(report(1))
    scorer.add_report(report(6, [(1, 2), (1, 3), (1, 7)]))
    score = scorer.score()
    assert (score.corrupted, score.missed, score.false_alarms) == (3, 1, 1)


def test_the_readings_of_a_lost_window_are_unjudged_not_missed():
    scorer = scorer_of((1, 3), (1, 7))
    scorer.add_report(report(6, [(1, 7)]))
    assert (scorer.score().missed, scorer.score().unjudged) == (0, 1)


def test_nothing_to_count_gives_no_rate():
    score = scorer_of().score()
    assert (score.miss_rate, score.false_alarm_rate, score.time_to_detect) == (None, None, None)


def test_times_count_from_the_start_of_the_fault():
    spans = [
        Span("bent", "offset", np.array([1, 2]), 2 * CYCLE, 99 * CYCLE),
        Span("too late", "offset", np.array([3]), 50 * CYCLE, 99 * CYCLE),
    ]
    scorer = scorer_of(
        *[(sensor, cycle) for sensor in (1, 2) for cycle in range(2, 11)], spans=spans
    )
    scorer.add_report(report(1, [(1, 1), (1, 4), (1, 5)], [episode(0, "s2", Kind.NOISY, 1)]))
    scorer.add_report(report(6, [(1, 6)], [episode(1, "s1", Kind.NOISY, 7)]))
    scorer.add_report(report(11, [], [episode(1, "s1", Kind.OFFSET, 7)]))
    found, unseen = (score := scorer.score()).detections
    assert (found.flagged_after, found.named_after, found.episode.kind) == (0.2, 0.5, Kind.OFFSET)
    assert (unseen.sensor, unseen.detected_after) == ("s2", None)
    assert (score.named, score.time_to_detect, score.time_to_name) == (1, 0.2, 0.5)


def test_an_episode_that_comes_back_names_the_later_fault_too():
    spans = [
        Span(name, "offset", np.array([1]), start * CYCLE, (start + 3) * CYCLE)
        for name, start in (("first", 1), ("again", 12))
    ]
    scorer, lasting = scorer_of(spans=spans), episode(0, "s1", Kind.OFFSET, 2)
    for first, record in ((1, lasting), (6, replace(lasting, end=4 * CYCLE)), (11, lasting)):
        scorer.add_report(report(first, [], [record]))
    assert [each.named_after for each in scorer.score().detections] == [0.1, 0.3]


def test_who_is_wrongly_named():
    spans = [
        Span("adversary", "adversary", np.arange(10), 0, 99 * CYCLE),
        Span("cut", "silent", np.array([0]), 0, 99 * CYCLE),
    ]
    scorer = scorer_of((1, 1), (2, 1), spans=spans)
    kinds = [Kind.SILENT, Kind.INTERMITTENT, Kind.OFFSET, Kind.INTERMITTENT, Kind.CONFLICT]
    scorer.add_report(report(1, [], [episode(i, f"s{i}", kind, 3) for i, kind in enumerate(kinds)]))
    assert (scorer.score().wrongly_named, scorer.score().in_conflict) == (("s2", "s3"), ("s4",))


def test_advice_and_conflicts_name_nobody():
    spans = [Span("bent", "offset", np.array([0]), 0, 99 * CYCLE)]
    scorer = scorer_of(spans=spans)
    found = [("s0", Kind.MISTUNED), ("s1", Kind.MISTUNED), ("s0", Kind.CONFLICT)]
    scorer.add_report(report(1, [], [episode(i, *each, i + 1) for i, each in enumerate(found)]))
    (only,) = (score := scorer.score()).detections
    assert (only.named_after, only.conflict_after, only.detected_after) == (None, 0.3, 0.3)
    assert (score.wrongly_named, score.advised) == ((), ("s1",))


def test_a_few_chance_alarms_are_no_detection():
    spans = [Span("faint", "offset", np.arange(3), 0, 99 * CYCLE)]
    scorer = scorer_of((0, 1), (1, 1), (2, 1), spans=spans)
    scorer.add_report(report(1, [(0, 1)]))
    assert scorer.score().time_to_detect is None


def test_the_error_is_a_distance_between_positions():
    tally = ErrorTally(constant_velocity(["x", "y"], period=1, accel_std=1))
    assert tally.rmse is None
    tally.add(np.array([[3, 4, 99, 99], [0, 0, 9, 9]]), np.zeros(4))
    tally.add(np.array([1, 2, 0, 0]), np.ones(4))
    assert (tally.worst, tally.latest, tally.unit) == (5, 1, "m")
    assert tally.rmse == pytest.approx((26 / 3) ** 0.5)
