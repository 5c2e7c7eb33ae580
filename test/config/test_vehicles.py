"""The shipped configs of a drone and a car, on the topics that they name."""

import math

import pytest

from jgt_ros.config import shipped_config
from support.bags import write_mcap
from support.flight_logs import Flight, in_order
from support.replays import run_replay


def drone():
    flight = Flight(climb=3.0)
    return (
        flight.imu("/imu0/data_raw"),
        flight.imu("/imu1/data_raw", "imu1", (math.pi, 0, 0)),
        flight.fix("/gps/fix"),
        flight.fix_velocity("/gps/fix_velocity"),
        flight.barometer("/baro/pressure"),
        flight.compass("/mag"),
        flight.range("/range/down"),
    )


def car():
    drive = Flight(tilt=0.0)
    return drive.imu("/imu/data_raw"), drive.fix("/gps/fix"), drive.wheels("/odom")


@pytest.mark.parametrize("vehicle", [drone, car])
def test_every_message_is_used_and_nobody_is_blamed(tmp_path, vehicle):
    bag = write_mcap(tmp_path / "run.mcap", log := in_order(*vehicle()))
    config = shipped_config(vehicle.__name__)
    summary = run_replay(tmp_path / "out", bag, "--config", config, "--seed", 0).summary
    assert (summary["readings"], summary["troubles"]) == (len(log), [])
