"""The position bound of the methods that keep one estimate."""

import math

import numpy as np
import pytest

from jgt_ros.core.filtering.protection import (
    DETECTABLE,
    SIGMAS,
    UNBOUNDED,
    Protection,
    horizontal_axes,
)
from jgt_ros.core.models import LinearModel, constant_velocity, random_walk
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import Sensor
from support.rig import PERIOD, SEED, line, run, wander, watch


def bounds(outcome):
    return np.array([step.position_bound for step in outcome.steps])


def allowance(step):
    return step.position_bound - SIGMAS * math.sqrt(step.covariance[0, 0])


def linear(states):
    eye = np.eye(len(states))
    return LinearModel(states, period=PERIOD, transition=eye, noise=eye)


def walk(*axes):
    return random_walk(axes, period=PERIOD, velocity_std=1)


@pytest.mark.parametrize(
    ("model", "unit", "axes"),
    [
        (walk("x"), "", [0]),
        (walk("z", "x", "y"), "m", [1, 2]),
        (walk("x"), "°C", []),
        (walk("z"), "", []),
        (linear(["x", "charge"]), "", []),
        (linear(["x", "charge"]), "m", [0]),
        (linear(["x", "y"]), "", [0, 1]),
        (linear(["x", "y"]), "px", []),
    ],
)
def test_only_a_position_in_metres_has_a_bound(model, unit, axes):
    network = Network(model, [Sensor("s", model.states, 1.0, unit=unit)])
    assert horizontal_axes(network) == axes
    assert (Protection(network).radius(np.eye(len(model.states))) is None) == (not axes)


@pytest.mark.parametrize("variance", [np.inf, np.nan, 1e200])
def test_it_is_always_finite(variance):
    assert Protection(line(3)).radius(np.full((2, 2), variance)) == UNBOUNDED


@pytest.mark.parametrize("method", ["adaptive", "paper", "one_by_one", "none"])
@pytest.mark.parametrize("count", [1, 2, 3, 150])
def test_like_sensors_get_the_textbook_allowance(method, count):
    rng = np.random.default_rng(SEED)
    last = run(line(count), watch(rng, wander(rng, 40), count), method=method).steps[-1]
    assert allowance(last) == pytest.approx(DETECTABLE / math.sqrt(max(count * (count - 1), 1)))


def test_a_precise_sensor_is_trusted_only_as_far_as_its_coarse_check():
    model = constant_velocity(["x"], period=PERIOD, accel_std=0.1)
    network = Network(model, [Sensor("fine", ["x"], 0.02), Sensor("coarse", ["x"], 1.0)])
    last = run(network, np.zeros((40, 2)), method="none").steps[-1]
    assert allowance(last) == pytest.approx(DETECTABLE, rel=0.01)


def test_it_widens_when_sensors_fall_silent():
    rng = np.random.default_rng(SEED)
    values = watch(rng, wander(rng, 300), 20)
    values[150:, 2:] = np.nan
    steps = run(line(20), values).steps
    assert allowance(steps[149]) < 0.4
    assert allowance(steps[190]) > 4


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("rate", [0.02, 0.2])
def test_it_holds_while_one_sensor_creeps_away(count, rate):
    rng = np.random.default_rng(SEED)
    truth = wander(rng, 700)
    values = watch(rng, truth, count)
    values[100:, 0] += rate * np.arange(600)
    outcome = run(line(count), values)
    assert (np.abs(outcome.states[:, 0] - truth) <= bounds(outcome)).all()


def test_in_a_conflict_it_holds_both_sides():
    rng = np.random.default_rng(SEED)
    truth = wander(rng, 200)
    values = watch(rng, truth, 2)
    values[100:, 1] += 40
    outcome = run(line(2), values)
    for side in (truth, truth + 40):
        assert (np.abs(outcome.states[:, 0] - side) <= bounds(outcome))[110:].all()
    assert bounds(outcome)[-1] < 50


def test_it_holds_both_sides_of_a_pair_that_never_agreed():
    rng = np.random.default_rng(SEED)
    truth = wander(rng, 30)
    outcome = run(line(2), watch(rng, truth, 2) + np.array([0, 20]), initial=([10, 0], [1e3, 1]))
    for side in (truth, truth + 20):
        assert (np.abs(outcome.states[:, 0] - side) <= bounds(outcome)).all()


def test_it_follows_the_geometry_of_anchors_and_holds_when_one_creeps():
    def ranged(radius):
        rng, turn = np.random.default_rng(SEED), np.arange(5) * math.tau / 5
        anchors = radius * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
        model = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.1)
        network = Network(model, [Sensor("A", ["range"], 0.1, anchor=anchors, count=5)])
        values = np.linalg.norm(anchors - (12, 3, 0), axis=1) + rng.normal(0, 0.1, (500, 5))
        values[100:, 1] += 0.003 * np.arange(400)
        outcome = run(network, values, initial=([12, 3, 0, 0], [0.01] * 4))
        assert (np.hypot(*(outcome.states[:, :2] - (12, 3)).T) <= bounds(outcome)).all()
        return bounds(outcome)[99]

    assert ranged(3.0) > 3 * ranged(30.0)
