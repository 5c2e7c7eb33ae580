"""One contract for all methods, their error rates on clean data, and their invariances."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from jgt_ros import Estimator, Health, Network, Options, PaperOptions, Readings, Sensor, Verdict
from jgt_ros.core.detection.screen import plan
from jgt_ros.core.methods import METHODS
from jgt_ros.core.methods.paper import design
from jgt_ros.core.models import constant_velocity
from support.rig import PERIOD, SEED, TICK, collect, line, rms, run, wander, watch

every_method = pytest.mark.parametrize("method", METHODS)
INITIAL = [0, 1.5], [1, 0.1]


def attacked(rng, cycles, count, rate=0.01, bias=100.0):
    truth = wander(rng, cycles)
    values, hit = watch(rng, truth, count), rng.random((cycles, count)) < rate
    values[hit] += rng.normal(0, bias, hit.sum())
    return truth, values, hit


@every_method
def test_windows_account_for_every_cycle_and_reading(rng, method):
    values = attacked(rng, 23, 40)[1]
    values[rng.random(values.shape) < 0.3] = values[7:12] = np.nan
    result = run(line(40), values, method=method, window=4)
    windows = [step.window for step in result.steps if step.window]
    assert [window.index for window in windows] == [0, 1, 2, 3, 4]
    assert np.concatenate([w.cycle_ends for w in windows]).tolist() == [
        *range(TICK, 21 * TICK, TICK)
    ]
    assert sum(window.reading_count for window in windows) == np.isfinite(values[:20]).sum()
    assert sum(window.test_count for window in windows) == sum(s.tests for s in result.steps[:20])
    assert not result.faulty[np.isnan(values)].any()


@every_method
def test_a_copy_runs_on_by_itself(rng, method):
    values = attacked(rng, 60, 40)[1]
    values[20:, 3] += 9

    def go(estimator, cycles):
        sensors = np.arange(40)
        return [estimator.step(k * TICK, Readings.of(k * TICK, sensors, values[k])) for k in cycles]

    original = Estimator(line(40), Options(method=method))
    past = go(original, range(1, 23))
    twin = original.copy()
    first, second = (collect(e, past + go(e, range(23, 60))) for e in (original, twin))
    assert (first.states == second.states).all()
    assert (first.faulty == second.faulty).all()
    assert first.episodes == second.episodes


@every_method
@pytest.mark.parametrize("value", [1e30, -1.7e308])
@pytest.mark.parametrize("cycle", [0, 10])
def test_an_absurd_value_leaves_the_estimate_finite(rng, method, value, cycle):
    truth = wander(rng, 30)
    values = watch(rng, truth, 40)
    values[cycle, 5] = value
    result = run(line(40), values, method=method)
    assert np.isfinite(result.states).all()
    assert method == "none" or np.abs(result.states[3:, 0] - truth[3:]).max() < 1


@every_method
def test_an_excluded_sensor_has_no_say_until_it_is_restored(method):
    options = Options(method=method, seed=SEED)
    estimator = Estimator(line(2), options, initial=([0, 0], [1, 0]))
    estimator.exclude(np.array([1]))
    step = estimator.step(TICK, Readings.of(TICK, [0, 1], [0.5, 1e3]))
    assert (step.verdict[1], estimator.health().state[1]) == (Verdict.EXCLUDED, Health.EXCLUDED)
    assert abs(step.state[0]) < 0.5
    assert np.isnan(step.residuals()[0][1])
    estimator.restore(np.array([1]))
    assert estimator.step(2 * TICK, Readings.of(2 * TICK, 1, 0.5)).verdict[0] < Verdict.EXCLUDED


@every_method
def test_resets_and_restarts_are_counted_and_published(method):
    estimator = Estimator(line(3), Options(method=method))
    assert not estimator.step(TICK).initialised
    assert estimator.step(2 * TICK, Readings.of(2 * TICK, [0, 1, 2], [7, 8, 9])).initialised
    estimator.reset([100, 0], [1, 1])
    step = estimator.step(3 * TICK)
    assert (step.state[0], step.reset.cause, step.resets) == (100, "operator", 1)
    assert len(estimator.restart("clock").cycle_ends) == 3
    step = estimator.step(TICK, Readings.of(TICK, [0, 1, 2], [-4, -5, -6]))
    assert (step.reset.cause, step.resets) == ("clock", 2)
    assert step.state[0] == pytest.approx(-5, abs=1)


@every_method
def test_the_estimate_is_consistent(rng, method):
    scores = []
    for trial in range(120):
        start, speed = rng.normal([0, 1.5], [1, 0.1**0.5])
        accel = rng.normal(0, 0.1, 12)
        velocity = speed + accel.cumsum() * PERIOD
        truth = start + (velocity * PERIOD - accel * PERIOD**2 / 2).cumsum()
        result = run(line(40), watch(rng, truth, 40), initial=INITIAL, method=method, seed=trial)
        error = result.states[-1] - [truth[-1], velocity[-1]]
        scores.append(error @ np.linalg.solve(result.steps[-1].covariance, error))
    low, high = stats.chi2.interval(0.999, 2 * len(scores))
    assert low < sum(scores) < high


@pytest.mark.parametrize("method", ["paper", "one_by_one"])
def test_clean_data_fails_tests_at_the_stated_significance(rng, method):
    paper = PaperOptions(significance=0.05, tests=40, pool_probability=0.02)
    values = watch(rng, wander(rng, 150), 400)
    steps = run(line(400), values, initial=INITIAL, method=method, window=1, paper=paper).steps
    if method == "paper":
        failed = sum(step.window.group_tests.positive.sum() for step in steps)
    else:
        failed = sum(np.count_nonzero(step.verdict) for step in steps)
    assert failed / sum(step.tests for step in steps) == pytest.approx(0.05, rel=0.2)


def test_the_papers_design_follows_from_its_formulas():
    assert design(Options(), 150) == (50, pytest.approx(0.1333, abs=1e-4))


@pytest.mark.parametrize(
    ("count", "cycles", "rate"),
    [(2, 3000, 0.01), (5, 1500, 0.01), (40, 500, 0.01), (1000, 200, 0.001), (10_000, 60, 0.001)],
)
def test_clean_data_holds_the_false_alarm_rate_and_names_nobody(rng, count, cycles, rate):
    result = run(line(count), watch(rng, wander(rng, cycles), count), false_alarm_rate=rate)
    readings = count * cycles
    assert 0.5 * rate * readings < result.faulty.sum() <= stats.binom.ppf(0.99, readings, rate)
    assert not result.episodes
    assert not result.resets


def test_sparse_faults_are_missed_barely_more_than_against_the_truth(rng):
    truth, values, hit = attacked(rng, 300, 1500, bias=10.0)
    result = run(line(1500), values)
    limit = np.mean(np.abs(values - truth[:, None])[hit] < stats.norm.isf(0.0005))
    assert 1 - result.faulty[hit].mean() < 1.1 * limit
    assert result.faulty[~hit].mean() < 0.001
    assert sum(step.tests for step in result.steps) < 0.23 * values.size


def test_pools_shrink_as_faults_grow_dense(rng):
    sizes = [plan(rate, 0.001, 1)[0] for rate in (0.001, 0.02, 0.1, 0.4)]
    assert sizes == sorted(set(sizes), reverse=True)
    truth, values, hit = attacked(rng, 60, 300, rate=0.35)
    result = run(line(300), values)
    assert np.median([step.tests for step in result.steps[20:]]) == pytest.approx(300, abs=15)
    assert result.faulty[hit].mean() > 0.95
    assert rms(result.states[20:, 0] - truth[20:]) < 0.1


def test_pools_are_unpredictable_unless_seeded_and_the_seed_replays_them(rng):
    values = attacked(rng, 30, 200)[1]
    first, second = (run(line(200), values, seed=None) for _ in range(2))
    again = run(line(200), values, seed=first.estimator.seed)
    tests = [[step.tests for step in each.steps] for each in (first, second, again)]
    assert tests[0] == tests[2] != tests[1]


def eventful(seed, *, unit=1.0, origin=0.0, shuffle=None):
    """Run outliers, an offset and a jump past position and range sensors that start blind."""
    rng = np.random.default_rng(seed)
    anchors = np.pad(rng.uniform(-30, 30, (6, 2)), ((0, 0), (0, 1)))
    truth = wander(rng, 70, start=np.zeros(2), speed=0.5)
    truth[45:] += 9
    ranges = np.linalg.norm(truth[:, None] - anchors[:, :2], axis=2)
    values = np.hstack([truth[:, None].repeat(30, axis=1), np.dstack([ranges, 0 * ranges])])
    values += rng.normal(0, 0.2, values.shape) + 5 * (rng.random(values.shape) < 0.01)
    values[15:, [4, 33]] += 1.5
    values *= unit
    values[:, :30] += origin
    values[:, 30:, 1] = 0
    sensors = [
        Sensor("p", ["x", "y"], 0.2 * unit, count=30),
        Sensor("r", ["range"], 0.2 * unit, anchor=anchors * unit + [origin, origin, 0], count=6),
    ]
    model = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.1 * unit)
    estimator, steps = Estimator(Network(model, sensors), Options(seed=seed)), []
    for cycle, row in enumerate(values, 1):
        readings = Readings.of(cycle * TICK - rng.integers(TICK, size=36), np.arange(36), row)
        order = np.arange(36) if shuffle is None else shuffle.permutation(36)
        steps.append(estimator.step(cycle * TICK, readings[order]))
    return collect(estimator, steps)


@settings(max_examples=6)
@given(st.integers(0, 2**32), st.sampled_from([1e-4, 3.28, 1e3]), st.sampled_from([-37.0, 6e6]))
def test_verdicts_do_not_depend_on_units_origin_or_order(seed, unit, origin):
    plain = eventful(seed)
    assert plain.named == {"p4", "r3"}
    for change in {"unit": unit}, {"origin": origin}, {"shuffle": np.random.default_rng(seed)}:
        changed = eventful(seed, **change)
        assert (changed.faulty == plain.faulty).all()
        assert [(e.sensor, e.kind) for e in changed.episodes] == [
            (e.sensor, e.kind) for e in plain.episodes
        ]
