"""The pose in `odom`, which never steps."""

import numpy as np
from scipy.spatial.transform import Rotation

from jgt_ros.core.filtering.glide import Glide
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.rotations import from_angles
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


def test_a_loop_is_no_step_though_roll_and_yaw_flip():
    model = InertialModel(period=PERIOD)
    glide, state = Glide(model), np.zeros(15)
    state[[5, 6, 10]] = 1.0, 5.0, -np.pi / 2  # the nose is straight up after ten cycles
    for cycle in range(45):
        state = model.coast(state, 1)
        assert glide.follow(cycle * TICK, state, np.eye(15))[0] is state


def test_a_tilted_body_keeps_its_tilt_while_a_heading_is_taken_up():
    glide, state, shown = Glide(InertialModel(period=PERIOD)), np.zeros(15), []
    state[3:5] = 0.4, -0.3
    for cycle in range(70):
        state = state.copy()
        state[[2, 3, 5]] += (cycle == 5) * np.array([1.0, 0.1, 3.0])
        pose, covariance, _ = glide.follow(cycle * TICK, state, np.eye(15) / 1e4)
        assert covariance[5, 5] >= (state[5] - pose[5]) ** 2 - 0.1
        shown.append(pose)
    attitudes = Rotation.from_matrix([from_angles(*pose[3:6]) for pose in shown])
    assert (attitudes[1:] * attitudes[:-1].inv()).magnitude().max() < 0.075
    assert np.abs(np.diff(shown, axis=0)[:, 2]).max() < 0.031
    np.testing.assert_allclose(shown[7][3:5], [0.5, -0.3])
    assert shown[7][5] < 0.2
    np.testing.assert_array_equal(pose, state)
