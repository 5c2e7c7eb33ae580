"""A fault in the bag must not shape its config."""

import numpy as np
import pytest

from support.robot_logs import Drive


@pytest.mark.parametrize("fault", ["jump", "drift", "noise", "silence"])
def test_a_fault_in_the_bag_is_not_explained_away(init, tmp_path, fault):
    drive = Drive().odometry().pose("/a").pose("/b")
    points, rows = drive.points(), np.arange(300)
    if fault == "silence":
        rows = np.r_[:150, 220:300]
    else:
        spoilt = {"jump": 2.0, "drift": np.arange(100) / 50, "noise": drive.noisy(np.zeros(100), 1)}
        points[200:, 0] += spoilt[fault]
    outcome = init(drive.pose("/c", points=points, rows=rows).save(tmp_path)).replay()
    assert list(outcome.troubles) == ["c"]


def test_wheels_that_slip_for_a_while_do_not_set_their_own_noise(init, tmp_path):
    drive = Drive(60).imu().pose("/a").pose("/b").pose("/c")
    drive.speed[200:400] += 0.5
    robot = init(drive.odometry().save(tmp_path))
    assert robot.sensors["odom"].std[0] < 0.1
    assert robot.replay().troubles == {"odom": "faulty"}


@pytest.mark.parametrize("speed", [0.0, 2.0], ids=["dead", "1 m/s off"])
def test_wheels_that_fail_beside_one_gps_are_listed_and_widen_nothing(init, tmp_path, speed):
    def robot(name, wheels):
        drive = Drive(90).imu()
        drive.gps(drive.points(std=0.3))
        drive.speed[400:650] = wheels
        (tmp_path / name).mkdir()
        return init(drive.odometry().save(tmp_path / name))

    healthy, failing = robot("healthy", Drive(90).speed[400:650]), robot("failing", speed)
    assert failing.sensors["odom"].std[0] < 0.1
    assert np.max(failing.config.model.accel_std) < 1.5 * np.max(healthy.config.model.accel_std)
    assert "odom" in failing.replay().troubles


def test_a_gyro_that_dies_does_not_count_against_the_wheels(init, tmp_path):
    drive = Drive(60).imu()
    del drive.log[200:]
    assert init(drive.odometry().pose("/a").save(tmp_path)).sensors["odom"].std[0] < 0.1


def test_a_compass_that_jumps_for_a_while_is_kept_and_named(init, tmp_path):
    drive = Drive().odometry().pose("/a").pose("/b").pose("/c")
    drive.imu(turned=0.8 * (np.abs(drive.time - 20) < 4))
    assert init(drive.save(tmp_path)).replay().troubles == {"imu_data": "faulty"}
