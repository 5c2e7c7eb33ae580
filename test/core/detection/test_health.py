"""Lasting faults: who is named, as what, and when they return."""

import numpy as np
import pytest

from jgt_ros.core.estimator import Estimator
from jgt_ros.core.findings import Health, Kind, Verdict
from jgt_ros.core.models import constant_velocity, random_walk
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor
from support.rig import PERIOD, TICK, collect, line, names, rms, run, wander, watch

ONSET = 100
STD = 0.2


def offset(values, _rng):
    values += 1.5 * STD


def jump(values, _rng):
    values -= 40 * STD


def drift(values, _rng):
    values += 0.1 * PERIOD * np.arange(1, len(values) + 1)


def noisy(values, rng):
    values += rng.normal(0, 4 * STD, len(values))


def stuck(values, _rng):
    values[:] = values[0]


def intermittent(values, rng):
    values += 20 * STD * (rng.random(len(values)) < 0.35)


@pytest.mark.parametrize("count", [3, 40])
@pytest.mark.parametrize(
    ("spoil", "kind", "size", "unit"),
    [
        (offset, Kind.OFFSET, 1.5 * STD, "m"),
        (jump, Kind.OFFSET, -40 * STD, "m"),
        (drift, Kind.DRIFT, 0.1, "m/s"),
        (noisy, Kind.NOISY, 17**0.5 * STD, "m"),
        (stuck, Kind.STUCK, None, "m"),
        (intermittent, Kind.INTERMITTENT, 20 * STD, "m"),
    ],
)
def test_an_episode_says_what_is_wrong_in_the_sensors_units(rng, count, spoil, kind, size, unit):
    truth = wander(rng, 350)
    values = watch(rng, truth, count, STD)
    spoil(values[ONSET:, 1], rng)
    result = run(line(count, std=STD, jitter=STD if count < 40 else None), values)
    (episode,) = result.episodes
    assert (episode.sensor, episode.kind, episode.unit, episode.end) == ("s1", kind, unit, None)
    assert episode.size == pytest.approx(size or values[ONSET, 1], rel=0.4 if size else 0)
    assert episode.start / TICK == pytest.approx(ONSET, abs=45)
    assert rms(result.states[200:, 0] - truth[200:]) < 0.5 * STD


def test_an_intermittent_sensor_keeps_its_good_readings(rng):
    values = watch(rng, wander(rng, 300), 10)
    hit = rng.random(300) < 0.3
    values[hit, 0] += 30
    result = run(line(10), values)
    assert result.faulty[hit, 0].all()
    assert result.faulty[100:, 0][~hit[100:]].mean() < 0.02


@pytest.mark.parametrize("spoil", [offset, jump, noisy, stuck])
def test_a_quarantined_sensor_returns_once_it_has_healed(rng, spoil):
    values = watch(rng, wander(rng, 320), 12, STD)
    spoil(values[ONSET:200, 5], rng)
    result = run(line(12, std=STD, jitter=STD), values)
    (episode,) = result.episodes
    assert episode.end / TICK == pytest.approx(200, abs=30)
    assert result.faulty[175:200, 5].all()
    assert result.faulty[280:, 5].sum() <= 1
    assert result.estimator.health().state[5] == Health.HEALTHY


def test_a_jump_is_refused_at_once_and_named_once_it_has_lasted_a_second(rng):
    values = watch(rng, wander(rng, 120), 3)
    values[ONSET:, 0] += 30
    result = run(line(3), values)
    (episode,) = result.episodes
    assert result.faulty[ONSET:, 0].all()
    assert episode.detected <= (ONSET + 14) * TICK
    assert episode.start / TICK == pytest.approx(ONSET + 1, abs=1)


def test_lone_outliers_start_no_episode(rng):
    values = watch(rng, wander(rng, 500), 100)
    hit = rng.random(values.shape) < 0.01
    values[hit] += rng.normal(0, 100, hit.sum())
    assert not run(line(100), values).episodes


@pytest.mark.parametrize(("count", "liars"), [(5, 2), (9, 4), (40, 18), (150, 67)])
@pytest.mark.parametrize("rate", [0.01, 0.05, 0.5])
def test_a_colluding_minority_drags_little_and_frames_nobody(rng, count, liars, rate):
    truth = wander(rng, 400)
    values = watch(rng, truth, count)
    values[ONSET:, :liars] += rate * np.arange(300)[:, None]
    result = run(line(count), values)
    assert result.named == names(range(liars))
    assert np.abs(result.states[50:, 0] - truth[50:]).max() < (0.9 if count > 9 else 1.5)


def test_a_precise_sensor_is_outvoted_by_coarse_ones(rng):
    model = constant_velocity(["x"], period=PERIOD, accel_std=0.1)
    network = Network(model, [Sensor("fine", ["x"], 0.01), Sensor("s", ["x"], 1.0, count=4)])
    truth = wander(rng, 500)
    values = watch(rng, truth, 5, np.array([0.01, 1, 1, 1, 1]))
    values[ONSET:, 0] += 0.02 * np.arange(400)
    result = run(network, values)
    assert result.named == {"fine"}
    assert np.abs(result.states[400:, 0] - truth[400:]).max() < 1.0


@pytest.mark.parametrize("gap", [3.0, 30.0])
@pytest.mark.parametrize("side", [1, 2])
def test_an_even_split_is_a_conflict_that_names_both_sides(rng, gap, side):
    values = watch(rng, wander(rng, 400), 2 * side)
    values[ONSET:250, :side] += gap
    result = run(line(2 * side), values)
    assert {each.kind for each in result.episodes} == {Kind.CONFLICT}
    assert result.named == names(range(2 * side))
    assert all(each.others and each.end for each in result.episodes)
    assert "cannot tell" in result.episodes[0].describe()
    assert not result.ever(Verdict.QUARANTINED)


@pytest.mark.parametrize("count", [2, 4, 40])
@pytest.mark.parametrize("true_std", [0.1, 3.0, 20.0])
def test_a_wrong_std_is_reported_with_the_one_to_use(rng, count, true_std):
    std = np.ones(count)
    std[0] = true_std
    result = run(line(count), watch(rng, wander(rng, 500), count, std))
    (episode,) = result.episodes
    assert (episode.sensor, episode.kind) == ("s0", Kind.MISTUNED)
    # Finer than the estimate itself, a sensor's noise can only be bounded.
    assert true_std * 0.7 < episode.size < max(true_std * 1.3, 0.5)
    assert result.faulty[200:, 0].mean() < 0.03


@pytest.mark.parametrize("count", [1, 3, 40])
def test_a_network_that_is_noisier_than_stated_is_not_quarantined(rng, count):
    truth = wander(rng, 500)
    result = run(line(count), watch(rng, truth, count, 5.0))
    lasting = [each for each in result.episodes if each.end is None]
    assert [each.kind for each in lasting] == [Kind.MISTUNED] * count
    assert np.median([each.size for each in lasting]) == pytest.approx(5, rel=0.3)
    assert result.faulty[300:].mean() < 0.02
    assert rms(result.states[300:, 0] - truth[300:]) < 3.5 / count**0.4


def test_a_coarse_sensor_is_stuck_only_once_it_should_have_moved(rng):
    model = random_walk(["t"], period=PERIOD, velocity_std=0.1)
    network = Network(model, [Sensor("coarse", ["t"], 12**-0.5), Sensor("s", ["t"], 0.1, count=4)])
    truth = 20.48 + 0.01 * np.arange(-400, 300).clip(0)
    values = watch(rng, truth, 5, 0.1)
    values[:, 0] = 20.0
    (episode,) = run(network, values).episodes
    assert (episode.sensor, episode.kind, episode.size) == ("coarse", Kind.STUCK, 20.0)
    assert episode.detected > 400 * TICK


def test_sensors_that_stop_together_are_all_silent_and_come_back(rng):
    values = watch(rng, wander(rng, 250), 5)
    values[ONSET:200, :2] = np.nan
    result = run(line(5), values)
    found = [(each.sensor, each.kind, each.start, each.end) for each in result.episodes]
    assert found == [(name, Kind.SILENT, ONSET * TICK, 201 * TICK) for name in ("s0", "s1")]
    assert result.episodes[0].size == pytest.approx(10.1)


def test_packet_loss_blames_nobody(rng):
    values = watch(rng, wander(rng, 600), 60)
    values[rng.random(values.shape) < 0.2] = np.nan
    assert not run(line(60), values).episodes


@pytest.mark.parametrize("lie", [2.0, 50.0])
def test_a_flood_gains_no_majority(rng, lie):
    truth = wander(rng, 200)
    estimator, steps = Estimator(line(5), Options(seed=0)), []
    for cycle, position in enumerate(truth, 1):
        sensor = np.concatenate([np.zeros(100 if cycle > 50 else 1, int), np.arange(1, 5)])
        values = rng.normal(position, 1, len(sensor)) + lie * (sensor == 0) * (cycle > 50)
        steps.append(estimator.step(cycle * TICK, Readings.of(cycle * TICK, sensor, values)))
    result = collect(estimator, steps)
    assert result.named == {"s0"}
    assert rms(result.states[130:, 0] - truth[130:]) < 0.5


def test_an_outlier_in_one_component_keeps_the_whole_reading_out(rng):
    model = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.1)
    network = Network(model, [Sensor("s", ["x", "y"], 1.0, count=3)])
    values = wander(rng, 60, start=np.zeros(2))[:, None] + rng.normal(size=(60, 3, 2))
    spoilt, absent = values.copy(), values.copy()
    spoilt[40, 0, 1] += 50
    absent[40, 0] = np.nan
    np.testing.assert_allclose(run(network, spoilt).states, run(network, absent).states)


def test_a_standing_tie_is_not_decided_by_an_outlier_or_a_lost_packet(rng):
    truth = wander(rng, 300)
    values = watch(rng, truth, 2)
    values[50:, 0] += 20
    values[100::13, 1] -= 30
    values[200:205, 1] = np.nan
    assert np.abs(run(line(2), values).states[30:, 0] - truth[30:]).max() < 3


@pytest.mark.parametrize("rate", [0.2, 0.4])
def test_rife_outliers_are_not_taken_for_a_wrong_std(rng, rate):
    truth = wander(rng, 300)
    values, hit = watch(rng, truth, 100), rng.random((300, 100)) < rate
    values[hit] += rng.normal(0, 10, hit.sum())
    result = run(line(100), values)
    limit = np.mean(np.abs(values - truth[:, None])[hit] < 3.29)
    assert 1 - result.faulty[hit].mean() < 1.1 * limit
    assert result.faulty[~hit].mean() < 0.003


def test_a_std_that_is_far_too_small_everywhere_is_soon_widened(rng):
    result = run(line(40), watch(rng, wander(rng, 45), 40, std=10.0))
    assert result.faulty[35:].mean() < 0.25


def test_a_network_that_grows_noisier_as_a_whole_stays_in_use(rng):
    std = np.where(np.arange(400) < ONSET, 1.0, 3.0)[:, None]
    result = run(line(40), wander(rng, 400)[:, None] + std * rng.normal(size=(400, 40)))
    assert [each.kind for each in result.episodes if each.end is None] == [Kind.MISTUNED] * 40
    assert result.faulty[300:].mean() < 0.01


def test_an_absent_component_is_no_evidence(rng):
    model = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.1)
    estimator, steps = (
        Estimator(Network(model, [Sensor("s", ["x", "y"], 1.0, count=8)]), Options(seed=0)),
        [],
    )
    for cycle in range(1, 400):
        values, covariance = rng.normal(size=(8, 2)), np.tile(np.eye(2), (8, 1, 1))
        values[0, 1] += 3 * (cycle > ONSET)
        covariance[:2, 1, 1] = np.inf if cycle % 3 else 1.0
        readings = Readings.of(cycle * TICK, np.arange(8), values, covariance)
        steps.append(estimator.step(cycle * TICK, readings))
    (episode,) = collect(estimator, steps).episodes
    assert (episode.sensor, episode.kind, episode.component) == ("s0", Kind.OFFSET, "y")
    assert episode.size == pytest.approx(3, abs=0.9)


def test_one_bad_sensor_in_a_crowd_is_named(rng):
    values = watch(rng, wander(rng, 70), 20_000)
    values[10:, 12_345] += 2
    assert [(e.sensor, e.kind) for e in run(line(20_000), values).episodes] == [
        ("s12345", Kind.OFFSET)
    ]
