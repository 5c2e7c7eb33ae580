"""The planar robot, with wheel odometry, a gyro and position sources."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from jgt_ros.core.estimator import Estimator
from jgt_ros.core.filtering.belief import Cycle
from jgt_ros.core.findings import Kind, Verdict
from jgt_ros.core.methods import METHODS
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor
from support.driving import COMPASS, GYRO, MODEL, WHEELS, drive, fixes, position_error
from support.rig import TICK, rms, run


def test_the_jacobians_are_the_derivatives():
    state = np.array([3.0, -2.0, 2.5, 1.2, -0.3, 0.8])
    numeric = approx_fprime(state, lambda x: MODEL.step(x).state, 1e-7)
    np.testing.assert_allclose(MODEL.step(state).jacobian, numeric, atol=1e-6)
    mounted = [
        Sensor("odometry", MODEL.states, 1.0, offset=[0.4, -0.3, 0.1]),
        Sensor("tag", ["range"], 1.0, anchor=[9, 4, 2], offset=[0.2, 0.5, 0.3]),
    ]
    readings = Readings.of([TICK - 30_000_000, TICK], [0, 1], np.tile(state, (2, 1)))
    cycle = Cycle.of(Network(MODEL, mounted), TICK, readings)
    numeric = approx_fprime(state, lambda x: -cycle.linearise(x)[0].ravel(), 1e-7)
    np.testing.assert_allclose(
        cycle.linearise(state)[1][..., :6].reshape(-1, 6), numeric, atol=2e-3
    )


def test_a_lever_arm_swings_with_the_robot():
    network = Network(MODEL, [Sensor("s", ["x", "y", "vx", "vy"], 1.0, offset=[2, 0, 0])])
    expected = network.expect(np.array([10, 20, np.pi / 2, 1, 0, 0.5]), slice(None))[0]
    np.testing.assert_allclose(expected, [[10, 22, 1, 1]], atol=1e-12)


@pytest.mark.parametrize("method", ["adaptive", "one_by_one", "none"])
def test_headings_meet_the_short_way_round(method):
    initial = [0, 0, 3.13, 0, 0, 0], [0, 0, 1e-4, 0, 0, 0]
    estimator = Estimator(Network(MODEL, [COMPASS]), Options(method=method), initial=initial)
    step = estimator.step(TICK, Readings.of(TICK, 0, -3.13))
    assert step.verdict[0] == Verdict.USED
    assert step.residuals()[0][0, 0] == pytest.approx(0.023, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_tracks_a_turning_robot(rng, method):
    network, truth, values = drive(rng, [WHEELS, GYRO, COMPASS, fixes(3)], 200)
    result = run(network, values, method=method)
    assert rms(position_error(result, truth)[20:]) < 0.15
    assert rms(wrap(result.states[20:, 2] - truth[20:, 2])) < 0.03
    assert not result.episodes


@pytest.mark.parametrize("yaw", [0.5, -2.0, np.pi])
@pytest.mark.parametrize("every", [1, 10])
def test_the_heading_is_found_without_a_compass(rng, yaw, every):
    network, truth, values = drive(rng, [WHEELS, GYRO, fixes(1)], 400, yaw)
    values[np.arange(400) % every > 0, 2] = np.nan
    result = run(network, values)
    assert np.abs(wrap(result.states[200:, 2] - truth[200:, 2])).max() < 0.2
    assert position_error(result, truth).max() < 4  # two fixes of driving the wrong way
    assert not result.faults


def test_odometry_alone_starts_at_the_origin(rng):
    network, _, values = drive(rng, [WHEELS, GYRO], 50)
    result = run(network, values)
    assert np.abs(result.states[0, :3]).max() < 0.15
    assert result.steps[-1].covariance[0, 0] < 0.1


def test_one_of_three_position_sources_jumps(rng):
    network, truth, values = drive(rng, [WHEELS, GYRO, fixes(3)], 250)
    values[150:, 3, 1] += 5
    result = run(network, values)
    found = [(each.sensor, each.kind, each.component) for each in result.episodes]
    assert found == [("s1", Kind.OFFSET, "y")]
    assert position_error(result, truth)[100:].max() < 0.3


def test_wheels_that_stop_dead_are_believed(rng):
    network, _, values = drive(rng, [WHEELS, GYRO], 200)
    values[100:, 0, 0] = rng.normal(0, 0.03, 100)
    result = run(network, values)
    assert np.abs(result.states[104:, 3]).max() < 0.15
    assert not result.faults


@pytest.mark.parametrize("error", [0.5, -1.0])
def test_slipping_wheels_are_named_by_the_position_sources(rng, error):
    network, truth, values = drive(rng, [WHEELS, GYRO, COMPASS, fixes(3)], 450)
    values[100:250, 0, 0] += error
    result = run(network, values)
    (episode,) = result.episodes
    assert (episode.sensor, episode.kind, episode.unit) == ("wheels", Kind.OFFSET, "m/s")
    assert episode.size == pytest.approx(error, rel=0.3)
    assert episode.end is not None
    assert rms(position_error(result, truth)[130:]) < 0.35
    assert result.faulty[:, 3:].mean() < 0.02


def test_the_compasses_break_a_tie_between_gyro_and_wheels(rng):
    compasses = Sensor("c", ["yaw"], 0.05, count=3)
    network, truth, values = drive(rng, [WHEELS, GYRO, compasses], 400)
    values[100:, 1, 0] += np.linspace(0, 3, 300).clip(0, 0.14)
    result = run(network, values)
    assert {each.sensor for each in result.faults if each.kind is not Kind.CONFLICT} == {"gyro"}
    (episode,) = [each for each in result.faults if each.end is None]
    assert (episode.kind, episode.size) == (Kind.OFFSET, pytest.approx(0.14, abs=0.05))
    assert rms(wrap(result.states[300:, 2] - truth[300:, 2])) < 0.03


def test_wheels_alone_do_not_throw_the_position_after_a_gap_of_days(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, COMPASS, fixes(2)], 50)
    estimator = run(network, values).estimator
    end = 10**6 * TICK
    coasted = estimator.copy().step(end).state
    step = estimator.step(end, Readings.of(end, [0, 1, 2], values[10, :3]))
    np.testing.assert_allclose(step.state[:2], coasted[:2], atol=0.5)  # a cycle of driving
