"""Errors that all of a tag's ranges share are calibration, and nobody's fault."""

import numpy as np
import pytest

from jgt_ros import Network, Sensor, constant_velocity
from support.rig import PERIOD, rms, run

HALL = np.array([[0, 0, 2], [24, 0, 3], [24, 18, 2.5], [0, 18, 3], [12, -2, 3], [-3, 8, 2.0]])
MAST = np.array([[2.5, -0.9, 1], [2.5, 0.9, 1], [0.7, -0.9, -0.5], [0.7, 0.9, -0.5]])
CYCLES = 500
ANGLE = 0.015 * np.arange(CYCLES)
PATH = np.column_stack([12 + 10 * np.cos(ANGLE), 9 + 7 * np.sin(ANGLE)])


def ranged(rng, anchors, offset=0.0, scale=0.0, height=0.0):
    model = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.5)
    network = Network(model, [Sensor("s", ["range"], 0.1, anchor=anchors, count=len(anchors))])
    tag = np.pad(PATH, ((0, 0), (0, 1)), constant_values=height)
    ranges = np.linalg.norm(tag[:, None] - anchors, axis=2)
    return network, rng.normal((1 + scale) * ranges + offset, 0.1)


def calibration(result):
    return {each.name: each for each in result.steps[-1].learnt.calibration}


@pytest.mark.parametrize("in_turns", [False, True])
@pytest.mark.parametrize(
    ("error", "name", "size"),
    [("offset", "range_offset", 0.8), ("scale", "range_scale", 0.06), ("height", "tag_height", -2)],
)
def test_a_shared_error_is_estimated_and_corrected(rng, in_turns, error, name, size):
    network, values = ranged(rng, HALL, **{error: size})
    values[in_turns & (np.arange(CYCLES)[:, None] % 3 != np.arange(6) % 3)] = np.nan
    result = run(network, values)
    found = calibration(result)[name]
    assert found.applied
    assert abs(found.value - size) < 3 * found.std < abs(size)
    assert not result.faults
    assert rms(result.states[100:, :2] - PATH[100:]) < 0.08


def test_sound_ranges_are_left_alone(rng):
    found = calibration(run(*ranged(rng, HALL))).values()
    assert all(not each.applied and abs(each.value) < 3 * each.std for each in found)


@pytest.mark.parametrize("onset", [0, 200])
def test_a_bad_anchor_is_named_beside_a_shared_error(rng, onset):
    network, values = ranged(rng, HALL, offset=0.8)
    values[onset:, 4] += 2.0
    result = run(network, values)
    assert result.named == {"s4"}
    assert calibration(result)["range_offset"].value == pytest.approx(0.8, abs=0.2)


def test_anchors_close_together_give_a_covariance_that_covers_their_own_offsets(rng):
    network, values = ranged(rng, MAST)
    exact = np.linalg.norm(np.pad(PATH, ((0, 0), (0, 1)))[:, None] - MAST, axis=2)
    result = run(network, exact + 0.3 * (values - exact) + [0.09, -0.09, 0.09, -0.09])
    error = result.states[100:, :2] - PATH[100:]
    stated = np.array([step.covariance[:2, :2].trace() for step in result.steps[100:]])
    assert rms(error) > 0.5
    assert np.mean((error**2).sum(axis=1) < 9 * stated) > 0.99
    assert not result.faults
    assert not any(each.applied for each in calibration(result).values())


def in_turns(values):
    cycle, anchor = np.indices(values.shape)
    return np.where(cycle % values.shape[1] == anchor, values, np.nan)


@pytest.mark.parametrize("bad", [0, 1, 2])
def test_a_bad_anchor_among_the_first_to_report_is_no_shared_error(rng, bad):
    network, values = ranged(rng, HALL[:5])
    values[:, bad] += 1.5
    result = run(network, in_turns(values))
    assert result.named == {f"s{bad}"}
    assert not any(each.applied for each in calibration(result).values())


@pytest.mark.parametrize("y", [-3.0, 9.0, 21.0], ids=["below", "crossed", "above"])
def test_the_covariance_covers_both_sides_of_anchors_in_a_line(rng, y):
    network, values = ranged(rng, np.array([[x, y, 0.0] for x in range(-4, 30, 8)]))
    result = run(network, in_turns(values))
    error = result.states[100:, 1] - PATH[100:, 1]
    stated = np.array([step.covariance[1, 1] for step in result.steps[100:]])
    assert np.mean(error**2 < 9 * stated) > 0.97
    assert not result.faults


@pytest.mark.parametrize("offset", [-0.5, 1.0])
def test_the_first_uncorrected_ranges_leave_no_wild_speed(rng, offset):
    network, values = ranged(rng, HALL * [2.5, 2.5, 1], offset=offset)
    result = run(network, in_turns(values[:60]))
    assert rms(result.states[30:, :2] - PATH[30:60]) < 0.3
