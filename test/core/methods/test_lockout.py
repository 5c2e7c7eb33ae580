"""The estimate must come back, whatever threw it off."""

import numpy as np
import pytest

from jgt_ros.core.estimator import Estimator
from jgt_ros.core.findings import Kind, Verdict
from jgt_ros.core.models import LinearModel, constant_velocity
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor
from support.rig import PERIOD, TICK, line, names, rms, run, wander, watch

ROOM = np.array([[0, 0, 2], [12, 0, 2], [12, 9, 2.5], [0, 9, 1], [6, -2, 3], [-3, 4, 2.0]])
MAST = np.array([[2.5, -0.9, 1], [2.5, 0.9, 1], [0.7, -0.9, -0.5], [0.7, 0.9, -0.5]])


def ranging(rng, anchors, truth, accel_std=0.5):
    model = constant_velocity(["x", "y"], period=PERIOD, accel_std=accel_std)
    network = Network(model, [Sensor("s", ["range"], 0.1, anchor=anchors, count=len(anchors))])
    ranges = np.linalg.norm(np.pad(truth, ((0, 0), (0, 1)))[:, None] - anchors, axis=2)
    return network, rng.normal(ranges, 0.1)


def circle(cycles, centre=(6.0, 4.0)):
    angle = 0.02 * np.arange(cycles)
    return np.column_stack([np.cos(angle), np.sin(angle)]) * 2 + centre


def in_turns(values):
    """Let one sensor report in each cycle."""
    cycles, count = values.shape
    return np.where(np.arange(cycles)[:, None] % count == np.arange(count), values, np.nan)


@pytest.mark.parametrize("count", [1, 2, 3, 10, 500])
@pytest.mark.parametrize("distance", [12.0, 1e6])
def test_carried_away(rng, count, distance):
    truth = wander(rng, 200)
    truth[100:] += distance
    result = run(line(count), watch(rng, truth, count))
    assert np.abs(result.states[104:, 0] - truth[104:]).max() < 4 / count**0.5
    assert result.resets[0].shift[0] == pytest.approx(distance, abs=5)
    assert len(result.resets) == 1
    assert not result.episodes
    assert count == 1 or result.faulty[100:105].mean() < 0.11


def test_carried_away_while_a_minority_lies(rng):
    truth = wander(rng, 200)
    truth[100:] += 50
    values = watch(rng, truth, 20)
    values[50:, :8] -= 50  # and so point to the old place after the move
    result = run(line(20), values)
    assert np.abs(result.states[104:, 0] - truth[104:]).max() < 1.2
    assert result.named == names(range(8))


def test_carried_away_with_sensors_that_report_in_turn(rng):
    truth = wander(rng, 300)
    truth[150:] += 40
    result = run(line(5), in_turns(watch(rng, truth, 5)))
    assert np.abs(result.states[156:, 0] - truth[156:]).max() < 4
    assert not result.episodes


@pytest.mark.parametrize("count", [1, 3, 150])
@pytest.mark.parametrize("accel", [1.0, 30.0])
def test_a_manoeuvre_beyond_the_model_blames_nobody(rng, count, accel):
    push = accel * np.sin(np.arange(-100, 300).clip(0) / 20)
    truth = wander(rng, 400) + (push.cumsum() * PERIOD).cumsum() * PERIOD
    result = run(line(count), watch(rng, truth, count))
    assert not result.faults
    assert rms(result.states[100:, 0] - truth[100:]) < (4.5 if count == 1 else 1.8) / count**0.5
    assert result.faulty[100:].mean() < (0.1 if count == 1 else 0.02)


@pytest.mark.parametrize("initial", [None, ([0, 1.5], [1e3, 1]), ([-500, 0], [1, 1])])
@pytest.mark.parametrize(("count", "bad"), [(3, 1), (11, 5), (200, 90)])
@pytest.mark.parametrize("colluding", [True, False])
def test_a_cold_start_with_a_bad_minority(rng, initial, count, bad, colluding):
    truth = wander(rng, 80, start=20.0)
    values = watch(rng, truth, count)
    values[:, :bad] += 15 if colluding else rng.uniform(15, 1e4, bad)
    result = run(line(count), values, initial=initial)
    first = 2 if count == 3 and initial and initial[0][0] else 0  # two must insist to move it
    assert np.abs(result.states[first:, 0] - truth[first:]).max() < 4 / (count - bad) ** 0.5
    assert result.named == names(range(bad))


@pytest.mark.parametrize("head_start", [0, 3, 60])
def test_after_a_gap_the_majority_wins(rng, head_start):
    truth = wander(rng, 520)
    values = watch(rng, truth, 7)
    values[400:, :3] += 25
    values[50:400] = values[400 : 400 + head_start, 3:] = np.nan
    result = run(line(7), values)
    settled = 405 + head_start
    assert np.abs(result.states[settled:, 0] - truth[settled:]).max() < 2
    assert {each.sensor for each in result.faults if each.kind != Kind.SILENT} == names(range(3))


def test_a_majority_that_arrives_one_by_one_takes_over(rng):
    truth = wander(rng, 300)
    values = watch(rng, truth, 5)
    values[:, :2] += 25
    for sensor in (2, 3, 4):
        values[: 20 * sensor, sensor] = np.nan
    result = run(line(5), values)
    assert np.abs(result.states[100:, 0] - truth[100:]).max() < 2.5
    assert {each.sensor for each in result.faults if each.end is None} == names(range(2))


@pytest.mark.parametrize("anchors", [ROOM[:3], ROOM, MAST], ids=["three", "six", "mast"])
@pytest.mark.parametrize("pace", [lambda values: values, in_turns], ids=["together", "in turn"])
@pytest.mark.parametrize("silence", [0, 200])
def test_the_position_is_solved_anew_from_ranges(rng, anchors, pace, silence):
    truth = circle(400 + silence)
    bearing = rng.uniform(0, 2 * np.pi)
    truth[200:] += 20 * np.array([np.cos(bearing), np.sin(bearing)])
    network, values = ranging(rng, anchors, truth)
    values = pace(values)
    values[200 : 200 + silence] = np.nan
    result = run(network, values)
    error = np.linalg.norm(result.states[:, :2] - truth, axis=1)
    back = 200 + silence + (5 if pace is not in_turns else 15)
    assert error[30:200].max() < 1.5
    assert error[back:].max() < (6 if anchors is MAST else 1.5)
    assert {each.kind for each in result.faults} <= {Kind.SILENT}


@pytest.mark.parametrize(("onset", "error"), [(0, 0.6), (0, 5.0), (80, 0.3), (80, 5.0)])
def test_a_bad_anchor_is_named(rng, onset, error):
    truth = circle(200)
    network, values = ranging(rng, ROOM, truth)
    values[onset:, 2] += error
    result = run(network, values)
    assert [(each.sensor, each.kind) for each in result.faults] == [("s2", Kind.OFFSET)]
    assert result.faults[0].size == pytest.approx(error, abs=0.1)
    assert np.linalg.norm(result.states[:, :2] - truth, axis=1).max() < 0.5


def corridor(rng, in_line, truth):
    """Anchors along y = 0, and last one that is off it. Also gives its range to the image."""
    anchors = np.array([*([x, 0, 2] for x in np.linspace(0, 12, in_line)), [6, 9, 2]])
    network, values = ranging(rng, anchors, truth)
    return network, values, ranging(rng, anchors, truth * [1, -1])[1][:, -1]


@pytest.mark.parametrize("in_line", [3, 12])
@pytest.mark.parametrize("gap", [0, 30])
def test_a_fault_that_happens_to_fit_the_mirror_image_is_not_followed(rng, in_line, gap):
    truth = circle(400)
    network, values, mirrored = corridor(rng, in_line, truth)
    values[50:, -1] = mirrored[50:]
    values[150 : 150 + gap, -1] = np.nan
    result = run(network, values)
    assert not result.resets
    assert np.linalg.norm(result.states[:, :2] - truth, axis=1).max() < 0.8
    assert f"s{in_line}" in result.named


@pytest.mark.parametrize("in_line", [2, 3, 12])
@pytest.mark.parametrize("meanwhile", [np.nan, 40.0], ids=["silent", "lying"])
@pytest.mark.parametrize("side", [1, -1])
def test_an_anchor_that_returns_tells_on_which_side_the_target_came_out(
    rng, in_line, meanwhile, side
):
    """The target rests on the line for a while, so either side is as likely."""
    height = np.interp(np.arange(400), [0, 60, 120, 180], [3, 0, 0, 3 * side])
    truth = np.column_stack([np.full(400, 4.0), height])
    network, values, _ = corridor(rng, in_line, truth)
    values[20:250, -1] = meanwhile
    result = run(network, values)
    assert np.linalg.norm(result.states[280:, :2] - truth[280:], axis=1).max() < 0.8
    assert not [each for each in result.faults if each.end is None]


def test_an_anchor_that_led_to_the_mirror_image_leads_back_once_it_heals(rng):
    truth = np.column_stack([np.full(400, 4.0), 0.1 * np.arange(-30, 370)])
    network, values, mirrored = corridor(rng, 3, truth)
    values[10:60, -1], values[60:200, -1] = np.nan, mirrored[60:200]
    result = run(network, values)
    error = np.linalg.norm(result.states[:, :2] - truth, axis=1)
    assert error[199] > 4
    assert error[230:].max() < 2


@pytest.mark.parametrize("in_line", [2, 3])
def test_a_target_that_turns_back_at_the_line_is_not_lost_in_the_mirror(rng, in_line):
    truth = np.column_stack([np.full(300, 4.0), 0.1 * np.abs(np.arange(300) - 150)])
    network, values, _ = corridor(rng, in_line, truth)
    result = run(network, values)
    assert np.linalg.norm(result.states[180:, :2] - truth[180:], axis=1).max() < 0.8


def test_three_anchors_notice_a_fault_but_cannot_name_it(rng):
    network, values = ranging(rng, ROOM[:3], circle(200))
    values[80:, 0] += 2
    result = run(network, values)
    assert {each.kind for each in result.faults} == {Kind.CONFLICT}
    assert result.named == names(range(3))
    assert not result.ever(Verdict.QUARANTINED)


def test_a_gap_of_days_is_one_step(rng):
    network, values = ranging(rng, ROOM, circle(60))
    estimator = Estimator(network)
    for cycle, row in enumerate(values, 1):
        end = cycle * TICK + (3 * 864_000 * TICK if cycle > 30 else 0)
        step = estimator.step(end, Readings.of(end, np.arange(6), row))
        assert np.linalg.norm(step.state[:2] - circle(60)[cycle - 1]) < 0.5


def test_an_unstable_model_left_alone_restarts_rather_than_overflows():
    model = LinearModel(["x"], period=PERIOD, transition=[3.0], noise=[1.0])
    estimator = Estimator(Network(model, [Sensor("s", ["x"], 1.0)]))
    estimator.step(TICK, Readings.of(TICK, 0, 1.0))
    steps = [estimator.step(cycle * TICK) for cycle in [*range(2, 900), 10**6]]
    assert all(np.isfinite(step.covariance).all() and np.isfinite(step.state) for step in steps)
    assert steps[-1].reset.cause == "overflow"


@pytest.mark.parametrize(("count", "rate"), [(3, 0.1), (150, 0.4)])
def test_outliers_that_agree_for_a_cycle_do_not_move_the_estimate(rng, count, rate):
    truth = wander(rng, 300)
    values = watch(rng, truth, count)
    values[20:] += 20 * (rng.random((280, count)) < rate)
    result = run(line(count), values)
    assert not result.resets
    assert np.abs(result.states[20:, 0] - truth[20:]).max() < 1.5


@pytest.mark.parametrize("side", [2, 5])
def test_one_outlier_does_not_hand_a_standing_tie_to_the_other_side(rng, side):
    truth = wander(rng, 300)
    values = watch(rng, truth, 2 * side)
    values[50:, :side] += 20
    values[[120, 180, 240], -1] += 20
    result = run(line(2 * side), values)
    assert not result.resets
    assert np.abs(result.states[20:, 0] - truth[20:]).max() < 1.5


def test_a_narrow_majority_that_loses_packets_still_wins_soon(rng):
    truth = wander(rng, 200)
    values = watch(rng, truth, 200)
    truth[100:] += 30
    values[100:, 90:] += 30
    values[rng.random(values.shape) < 0.3] = np.nan
    result = run(line(200), values)
    assert np.abs(result.states[108:, 0] - truth[108:]).max() < 1


def test_the_last_sensor_is_let_back_in_when_its_peers_are_gone(rng):
    truth = wander(rng, 900)
    values = watch(rng, truth, 3)
    values[50:400, 0] += 10
    values[150:, 1:] = np.nan
    result = run(line(3), values)
    assert np.abs(result.states[600:, 0] - truth[600:]).max() < 1.5
    assert result.faulty[600:, 0].mean() < 0.02


def test_sensors_that_have_just_healed_still_vote(rng):
    truth = wander(rng, 300)
    values = watch(rng, truth, 60)
    values[50:150, :18] += 10
    values[155:, 18:42] += 10
    result = run(line(60), values)
    assert np.abs(result.states[:, 0] - truth).max() < 0.7
    assert {each.sensor for each in result.faults if each.kind != Kind.CONFLICT} == names(range(42))
