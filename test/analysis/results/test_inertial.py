"""A tilted body in every result file."""

import re

import numpy as np
import pytest
from mcap.reader import make_reader
from scipy.spatial.transform import Rotation

from support import flight
from support.flights import replay_flight
from support.inputs import STORE


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    return replay_flight(tmp_path_factory.mktemp("flight"), "--tum", "--mcap")


def test_tum_and_mcap_have_the_attitude_of_the_estimates(outcome):
    last = outcome.estimates[-1]
    angles = [last[name] for name in ("roll", "pitch", "yaw")]
    assert angles == pytest.approx(flight.attitude(last["time"]).as_euler("xyz"), abs=0.05)
    line = np.loadtxt(outcome.folder / "estimates.tum")[-1]
    assert line[1:4].tolist() == [last[axis] for axis in "xyz"]
    assert Rotation.from_quat(line[4:]).as_euler("xyz") == pytest.approx(angles)
    with (outcome.folder / "results.mcap").open("rb") as file:
        *_, (schema, _, record) = make_reader(file).iter_messages(["/jgt/odometry"])
    odometry = STORE.deserialize_cdr(record.data, schema.name)
    turn = odometry.pose.pose.orientation
    assert [turn.x, turn.y, turn.z, turn.w] == line[4:].tolist()
    assert odometry.twist.twist.angular.y == last["vpitch"]
    assert odometry.pose.covariance[21] == last["roll_var"]


def test_the_score_has_the_attitude_and_what_exclusion_has_saved(outcome):
    truth = outcome.summary["truth"]
    assert truth["errors"]["roll"]["rmse"] < 0.03
    assert re.search(r"m in height, [\d.]+° in roll", truth["sentence"])
    assert truth["errors"]["x"]["rmse_without_exclusion"] > 3 * truth["errors"]["x"]["rmse"]


def test_the_gyros_bias_comes_with_its_config_line_and_the_model_gets_no_advice(outcome):
    bias = outcome.summary["calibration"]["config"]["sensors"]["imu"]["bias"]
    assert bias[:2] == pytest.approx(flight.GYRO_BIAS[:2], abs=0.003)
    assert not [e for e in outcome.summary["advice"] if not e["setting"].startswith("sensors.gps")]
