"""map → odom and odom → base_link of a body that tilts."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from jgt_ros.core.models import InertialModel, PlanarModel
from jgt_ros.nodes.common.odometry import quaternion_of
from jgt_ros.nodes.tf.dead_reckoning import DeadReckoning
from jgt_ros.nodes.tf.odom_track import OdomTrack, Placement
from jgt_ros.nodes.tf.transforms import correction
from support.ros_links import link
from support.ros_points import PERIOD, START

MODEL = InertialModel(period=0.1)
DRIVEN = Placement(np.array([30.0, -8, 2]), Rotation.from_euler("xyz", [0.3, 1.2, -2]).as_matrix())


def attitude(pose):
    return Rotation.from_euler("xyz", np.asarray(pose)[..., 3:6])


def test_the_two_links_compose_to_the_estimate():
    pose = np.array([1.0, 2, 3, -2.5, np.pi / 2, 1])
    odom = correction(MODEL, pose, DRIVEN)
    assert odom[:3] + attitude(odom).apply(DRIVEN.position) == pytest.approx(pose[:3])
    composed = attitude(odom).as_matrix() @ DRIVEN.attitude
    assert composed == pytest.approx(attitude(pose).as_matrix(), abs=1e-7)


def test_a_planar_estimate_leaves_height_and_tilt_to_the_odometry():
    planar = PlanarModel(period=0.1, accel_std=1, yaw_accel_std=1)
    assert correction(planar, np.array([1.0, 2, 0, 0, 0, 1]), DRIVEN)[2:] == pytest.approx(
        [0, 0, 0, 3]
    )


def test_odometry_is_interpolated_over_the_top_of_a_loop():
    track = OdomTrack("odom", "base_link")
    for when, pitch in ((START, 1.5), (START + PERIOD, 1.7)):
        sample = link("odom", "base_link", when)
        sample.transform.rotation = quaternion_of(1.0, pitch=pitch)
        track.add(sample, is_static=False)
    halfway = attitude([0, 0, 0, 0, 1.6, 1.0]).as_matrix()
    assert track.at(START + PERIOD // 2).attitude == pytest.approx(halfway)


def test_odom_stays_level_and_takes_no_correction_though_the_rates_are_noisy():
    reckoning, state, shown, true = DeadReckoning(MODEL), np.zeros(15), [], []
    state[:12] = 5, 5, 5, 0.4, 0, 1, 1, 0, 0, 0.2, -0.5, 0.1
    for cycle, shake in enumerate(np.random.default_rng(0).normal(0, 0.1, (100, 3))):
        true.append(state := MODEL.coast(state, 1))
        estimate = state.copy()
        estimate[9:12] += shake
        estimate[[0, 2, 5]] += (cycle >= 50) * np.array([7, -3, 2])
        shown.append(
            reckoning.follow(SimpleNamespace(end=cycle * PERIOD, state=estimate, reset=None))
        )
    assert np.linalg.norm(np.diff(shown, axis=0)[:, :3], axis=1) == pytest.approx(0.1, abs=0.01)
    apart = (attitude(true) * attitude(shown).inv()).as_rotvec()
    assert apart[:, :2] == pytest.approx(0, abs=1e-9)
    assert apart[:, 2] == pytest.approx(apart[0, 2], abs=0.02)
