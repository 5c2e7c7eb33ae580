"""A stated std is a budget for jitter and slow error together."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import signal

from jgt_ros import Estimator, Kind, Network, Options, Readings, Sensor, random_walk
from jgt_ros.core.models import constant_velocity
from support.rig import PERIOD, SEED, TICK, line, names, rms, run, wander, watch

AN_HOUR = round(3600 / PERIOD)


def errors(rng, cycles, shares, seconds):
    """Unit errors. `shares` is (sensors, 3): the variances of jitter, wander and a constant."""
    count, keep = len(shares), np.exp(-PERIOD / seconds)
    jitter, slow, constant = np.sqrt(np.transpose(shares))
    start = keep * rng.normal(size=(1, count))
    steps = rng.normal(size=(cycles, count))
    path = signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], steps, axis=0, zi=start)[0]
    return (
        jitter * rng.normal(size=path.shape) + slow * path + constant * rng.choice([-1, 1], count)
    )


def wandering(rng, cycles, count, share=0.8, seconds=30.0):
    truth = wander(rng, cycles)
    shares = np.tile([1 - share, share, 0], (count, 1))
    return truth, truth[:, None] + errors(rng, cycles, shares, seconds)


def assert_an_hour_starts_no_episode(seed, count, seconds, alike):
    rng = np.random.default_rng([SEED, seed])
    shares = rng.dirichlet([0.7] * 3, 1 if alike else count) * np.ones((count, 1))
    values = wander(rng, AN_HOUR)[:, None] + errors(rng, AN_HOUR, shares, seconds)
    estimator, sensors, refused = Estimator(line(count), Options(seed=seed)), np.arange(count), 0
    for cycle, row in enumerate(values, 1):
        step = estimator.step(cycle * TICK, Readings.of(cycle * TICK, sensors, row))
        refused += np.count_nonzero(step.verdict)
        assert not (step.window and step.window.episodes)
    assert refused < 0.003 * values.size


@pytest.mark.parametrize("counts", [(2, 4), (5, 50), (51, 1000)], ids=str)
@settings(max_examples=2, phases=[Phase.generate])  # an hour is too long to shrink
@given(st.data(), st.integers(0, 2**32), st.floats(-0.5, 3), st.booleans())
def test_any_mix_within_the_budget_starts_no_episode_in_an_hour(
    counts, data, seed, log_time, alike
):
    assert_an_hour_starts_no_episode(seed, data.draw(st.integers(*counts)), 10**log_time, alike)


@pytest.mark.parametrize("share", [0.0, 0.5, 0.95])
def test_the_split_is_learnt(rng, share):
    learnt = run(line(20), wandering(rng, 500, 20, share)[1]).steps[-1].learnt
    assert learnt.jitter == pytest.approx(np.sqrt(1 - share), rel=0.1)
    assert learnt.slow == pytest.approx(np.sqrt(share), abs=0.05)


def test_one_smooth_sensor_among_white_ones_has_a_budget_of_its_own(rng):
    values = watch(rng, truth := wander(rng, 400), 150)
    values[:, 7] = truth + 2.0 + rng.normal(0, 0.2, 400)
    values[100:, 8] += 1.5
    assert run(line(150), values).named == {"s8"}


@pytest.mark.parametrize(("count", "jitter"), [(150, None), (3, 1.0)])
def test_white_sensors_show_an_offset_of_one_and_a_half_sigma(rng, count, jitter):
    values = watch(rng, wander(rng, 250), count)
    values[100:, 1] += 1.5
    network = Network(line(1).model, [Sensor("s", ["x"], 1.0, count=count, jitter=jitter)])
    (episode,) = run(network, values).episodes
    assert (episode.sensor, episode.kind) == ("s1", Kind.OFFSET)
    assert episode.size == pytest.approx(1.5, abs=0.5)


def test_a_configured_jitter_is_not_overruled(rng):
    values = watch(rng, wander(rng, 300), 40)
    values[100:, 1] += 2.0
    network = Network(line(1).model, [Sensor("s", ["x"], 1.0, count=40, jitter=0.0)])
    result = run(network, values)
    assert not result.episodes
    assert (result.steps[-1].learnt.slow == 1).all()


@pytest.mark.parametrize(("seconds", "named"), [(0.1, {"s1"}), (200, set())])
def test_an_error_at_the_edge_of_the_budget_is_a_fault_only_if_it_came_too_fast(
    rng, seconds, named
):
    values = wander(rng, 2400)[:, None] + rng.normal(0, 0.2, (2400, 10))
    values[:, 1] += 4.5 * ((np.arange(2400) - 200) * PERIOD / seconds).clip(0, 1)
    assert {each.sensor for each in run(line(10), values).faults} == named


@pytest.mark.parametrize("count", [4, 40])
def test_the_covariance_allows_for_errors_that_do_not_average_out(rng, count):
    truth, values = wandering(rng, 3000, count, seconds=5.0)
    result = run(line(count), values)
    variance = np.array([step.covariance[0, 0] for step in result.steps[100:]])
    assert variance.mean() == pytest.approx(0.8 / count, rel=0.3)
    assert 0.5 < rms(result.states[100:, 0] - truth[100:]) ** 2 / variance.mean() < 1.6


def test_a_network_that_differs_by_far_more_than_it_states_is_mis_tuned_not_faulty(rng):
    values = wander(rng, 300)[:, None] + rng.normal(0, 8, 30) + rng.normal(0, 0.5, (300, 30))
    result = run(line(30), values)
    assert not result.faults
    assert np.median([each.size for each in result.episodes]) == pytest.approx(8, rel=0.5)
    assert result.faulty[100:].mean() < 0.05


def test_a_fault_that_comes_and_goes_is_one_episode(rng):
    values = watch(rng, wander(rng, 900), 8)
    values[100:800, 2] += 15 * (np.arange(700) % 150 < 50)
    result = run(line(8), values)
    (episode,) = result.episodes
    assert (episode.sensor, episode.kind) == ("s2", Kind.INTERMITTENT)
    assert (episode.start / TICK, episode.end / TICK) == pytest.approx((101, 750), abs=5)
    assert episode.size == pytest.approx(15, abs=1)


def test_sensors_that_fail_one_by_one_in_the_same_way_do_not_take_over(rng):
    values = watch(rng, truth := wander(rng, 900), 9)
    for sensor in range(6):
        values[100 + 120 * sensor :, sensor] += 100
    result = run(line(9), values)
    assert result.named == names(range(6))
    assert np.abs(result.states[:, 0] - truth).max() < 2


@pytest.mark.parametrize(("relative", "is_blamed"), [(0.0, True), (0.05, False)])
def test_a_budget_may_grow_with_what_is_measured(rng, relative, is_blamed):
    model = random_walk(["dust"], period=PERIOD, velocity_std=10.0)
    network = Network(model, [Sensor("s", ["dust"], 1.0, count=3, relative_std=relative)])
    values = rng.normal(np.linspace(0, 300, 600)[:, None] * [1, 1, 1.08], 0.5)
    assert bool(run(network, values).faults) == is_blamed


def test_a_known_bias_and_scale_are_taken_out(rng):
    model = constant_velocity(["x"], period=PERIOD, accel_std=0.1)
    sensors = [Sensor("s", ["x"], 0.1, count=3), Sensor("feet", ["x"], 0.3, bias=7, scale=3.28)]
    values = watch(rng, truth := wander(rng, 200), 4, 0.1)
    values[:, 3] = 3.28 * values[:, 3] + 7
    result = run(Network(model, sensors), values)
    assert not result.episodes
    assert rms(result.states[20:, 0] - truth[20:]) < 0.04


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_wild_value_is_never_followed_however_long_it_lasts(rng, count):
    truth = wander(rng, 500)
    values = watch(rng, truth, count)
    values[100:, 0] = 1e23
    assert np.abs(run(line(count), values).states[:, 0] - truth).max() < 100


@pytest.mark.parametrize("onset", [0, 100])
@pytest.mark.parametrize("size", [12, 1000])
def test_neither_of_a_pair_is_blamed_alone(rng, onset, size):
    values = watch(rng, wander(rng, 300), 2)
    values[onset:, 0] += size
    found = {(each.sensor, each.kind) for each in run(line(2), values).episodes}
    assert found == {("s0", Kind.CONFLICT), ("s1", Kind.CONFLICT)}


def test_a_dead_sensor_does_not_help_the_next_to_outvote_the_last(rng):
    values = watch(rng, wander(rng, 300), 3)
    values[100:, 0] = values[120:, 1] = 85.0
    result = run(line(3), values)
    assert not [
        each for each in result.faults if each.sensor == "s2" and each.kind != Kind.CONFLICT
    ]
    assert result.states[:, 0].max() < 50
