import numpy as np
import pytest

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.verdict.truth import Reference, Truth
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.models import InertialModel, PlanarModel

MODEL = PlanarModel(period=0.1, accel_std=1.0, yaw_accel_std=1.0)


def at(seconds, times, name, values):
    reference = Reference(np.array(times) * SECOND, [name], np.array(values)[:, None])
    states = Truth(reference, MODEL).at((np.array(seconds) * SECOND).astype(np.int64))
    return states[:, MODEL.states.index(name)]


def test_it_interpolates_but_neither_beyond_its_ends_nor_across_a_gap():
    found = at([-0.5, 0, 1.5, 20, 60, 60.5], [2, 0, 1, 3, 60], "x", [20.0, 0, 10, 30, 600])
    np.testing.assert_allclose(found, [np.nan, 0, 15, np.nan, 600, np.nan])


def test_a_heading_goes_the_short_way_round():
    assert abs(at([0.5], [0, 1], "yaw", [3.1, -3.1])[0]) == pytest.approx(np.pi)


def test_a_reference_of_other_things_is_refused():
    with pytest.raises(ResultsError, match="has height, but the model has x"):
        at([0], [0], "height", [1.0])


def test_an_attitude_is_compared_over_the_top_of_a_loop_where_roll_and_yaw_flip():
    model, angles = InertialModel(period=0.1), np.array([[0, 1.4, 1.0], [np.pi, 1.4, 1 - np.pi]])
    truth = Truth(Reference(np.array([0, SECOND]), ["roll", "pitch", "yaw"], angles), model)
    estimate = np.zeros((1, 15))
    estimate[0, 3:6] = 0, np.pi / 2 - 0.01, 1.0
    errors = truth.errors(estimate, truth.at(np.array([SECOND // 2])))
    np.testing.assert_allclose(errors[0, 3:6], [0, -0.01, 0], atol=1e-7)
