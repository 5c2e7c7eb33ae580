"""A drifting pose, fused as velocities."""

import cmath

import numpy as np
from numpy.testing import assert_allclose

from support.inputs import LINEAR, message, quaternion

SPEED, TURN = 2.0, 1.5


def on_a_circle(time, stamp=None):
    yaw = 3.0 + TURN * time
    point = 100 - 1j * SPEED / TURN * cmath.exp(1j * yaw)
    return message(
        "nav_msgs/msg/Odometry",
        stamp=10 + time if stamp is None else stamp,
        frame="odom",
        pose__pose__position=(point.real, point.imag, 0),
        pose__pose__orientation=quaternion(yaw=yaw),
        pose__covariance=np.diag([0.01, 0.01, 1e9, 1e9, 1e9, 0.04]),
    )


def test_an_arc_gives_its_body_velocities_at_the_middle_of_each_interval(inlet):
    reader = inlet("x", "y", "yaw", differential=True)
    assert len(reader.read(on_a_circle(0))) == 0
    readings = reader.read(on_a_circle(0.1), on_a_circle(0.2), on_a_circle(1.2))
    assert_allclose(readings.value, [[SPEED, 0, TURN]] * 3, atol=1e-9)
    assert_allclose(readings.stamp / 1e9, [10.05, 10.15, 11.1])
    assert_allclose(readings.covariance[0], np.diag([2, 2, 8]), atol=0.01)
    assert reader.skips.notes() == []


def test_disorder_and_repeats_give_no_wrong_velocity(inlet):
    reader = inlet("x", differential=True, std=0.1)
    first = reader.read(*map(on_a_circle, [0.2, 0.0, 0.1, 0.1, 0.4]))
    second = reader.read(*map(on_a_circle, [0.3, 0.4, 0.6, 0.5]))
    assert_allclose(np.concatenate([first.value, second.value]), [[SPEED]] * 5)
    assert reader.skips.totals() == {"duplicate": 2, "superseded": 1}


def test_no_difference_spans_a_wild_stamp_a_step_back_or_a_long_silence(inlet):
    reader = inlet("x", "yaw", differential=True, std=0.1)
    stamps = [10.0, 10.1, 4000.0, 10.3, 10.4, 2.0, 2.1, 60.0, 60.1]
    parts = [reader.read(on_a_circle(k / 10, stamp)) for k, stamp in enumerate(stamps)]
    assert [len(part) for part in parts] == [0, 1, 0, 0, 1, 0, 1, 0, 1]
    assert_allclose(np.concatenate([part.value for part in parts]), [[SPEED, TURN]] * 4)


def test_a_bad_pose_is_bridged(inlet):
    reader, bad = inlet("x", differential=True, std=0.1), on_a_circle(0.1)
    bad.pose.pose.position.y = np.nan
    assert_allclose(reader.read(on_a_circle(0), bad, on_a_circle(0.2)).value, [[SPEED]])


def test_a_linear_model_gets_each_sensors_own_world_velocity(inlet):
    reader = inlet("x", "y", model=LINEAR, count=2, differential=True, std=1)
    for time in (1.0, 1.5):
        for i in range(2):
            point = message(
                "geometry_msgs/msg/PointStamped", stamp=time, point=(i * time, -time, 0)
            )
            reader.send(point, topic=f"s{i}")
    assert_allclose(reader.intake.take().value, [[0, -1], [1, -1]])


def test_a_learnt_noise_is_the_configured_one_until_the_differences_scatter_more(inlet):
    reader, poses = inlet("x", differential=True, covariance="learnt", std=0.05), []
    for k, jitter in enumerate(np.random.default_rng(0).normal(0, 0.05, 80)):
        poses.append(on_a_circle(k / 10))
        poses[-1].pose.pose.position.x += jitter * (k >= 40)
        poses[-1].pose.pose.position.y += jitter * (k >= 40)
    std = np.sqrt(reader.read(*poses).covariance[:, 0, 0])
    assert_allclose(std[:38], 0.05)
    assert 0.3 < std[-1] < 1.5
