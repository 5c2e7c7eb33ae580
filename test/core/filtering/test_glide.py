"""The pose in `odom`, which never steps."""

import numpy as np

from jgt_ros.core.filtering.glide import Glide
from support.driving import MODEL
from support.rig import PERIOD, TICK


def test_a_correction_is_taken_up_slowly_and_the_covariance_owns_up_to_the_rest():
    glide, state, shown = Glide(MODEL), np.array([0, 0, 0, 1.0, 0, 0]), []
    for cycle in range(120):
        state = MODEL.step(state).state + (cycle == 10) * np.array([0, 3.0, 0, 0, 0, 0])
        pose, covariance, behind = glide.follow(cycle * TICK, state, np.eye(6) / 100)
        np.testing.assert_allclose(np.linalg.norm(state[:2] - pose[:2]), behind, atol=1e-9)
        assert covariance[1, 1] >= behind**2
        shown.append(pose[:2])
    assert np.linalg.norm(np.diff(shown, axis=0), axis=1).max() < 1.6 * PERIOD
    np.testing.assert_array_equal(pose, state)
