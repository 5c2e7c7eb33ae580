import numpy as np
from scipy.spatial.transform import Rotation

from jgt_ros.core.models.attitudes import gap, levelled, moved, to_quaternions
from jgt_ros.core.models.rotations import from_angles

ANGLES = np.random.default_rng(0).uniform(-3, 3, (20, 3))
ANGLES[0, 1] = np.pi / 2
ATTITUDES = Rotation.from_euler("xyz", ANGLES).as_matrix()


def test_quaternions_are_scipys():
    np.testing.assert_allclose(
        Rotation.from_quat(to_quaternions(ANGLES)).as_matrix(), ATTITUDES, atol=1e-12
    )


def test_a_gap_leads_from_any_attitude_to_any_other():
    ends = ATTITUDES[::-1]
    for start, end, by in zip(ATTITUDES, ends, gap(ATTITUDES, ends), strict=True):
        np.testing.assert_allclose(moved(start, by), end, atol=1e-12)


def test_a_wrong_heading_hides_no_tilt_and_feigns_none():
    by = gap(from_angles(0.2, 0.0, 1.0), from_angles(0.25, 0.0, 3.0))
    np.testing.assert_allclose(levelled(by, 1.0), [0.05, 0, 2], atol=1e-12)
