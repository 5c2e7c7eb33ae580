"""The inertial benchmarks measure what they say, on a simulated flight saved as a drive."""

import numpy as np
import pytest
from pymap3d import enu2geodetic

from benchmarks.inertial import suburb
from benchmarks.inertial.__main__ import main
from benchmarks.inertial.errors import Errors
from benchmarks.inertial.trips import Trip
from benchmarks.network import UnavailableError
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.models.inertial import FIELD, IMU
from jgt_ros.core.readings import Readings
from jgt_ros.sim.scenario import Scenario
from support.scenarios import simulated


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    sensors = {
        "imu0": {"measures": list(IMU), "std": 0.01},
        "fix": {"measures": ["x", "y", "z"], "std": 0.02},
        "baro": {"measures": ["pressure"]},
        "mag": {"measures": list(FIELD)},
    }
    simulation = {
        "duration": 25.0,
        "motion_noise": 0.1,
        "sensors": {"imu0": {"rate": 50.0}},
        "events": {"turn": {"kind": "steer", "states": ["vx", "vyaw"], "size": [5.0, 0.3]}},
    }
    ticks = list(Scenario(simulated(sensors, {"type": "inertial"}, simulation, period=0.5)))
    readings, arrays = Readings.join([tick.readings for tick in ticks]), {}
    for number, (name, sensor) in enumerate(sensors.items()):
        own = readings[readings.sensor == number]
        arrays[name] = np.column_stack(
            [own.stamp / SECOND, own.value[:, : len(sensor["measures"])]]
        )
    time, local = arrays["fix"][:, 0], arrays["fix"][:, 1:]
    geodetic = enu2geodetic(*(local - local[0]).T, 47.0, 8.0, 400.0)
    arrays["fix"] = np.column_stack([time, *geodetic, np.full((len(time), 2), 0.02)])
    truth = np.array([[tick.end / SECOND, *tick.state[:6]] for tick in ticks])
    truth[:, 1:4] -= local[0]
    path = tmp_path_factory.mktemp("drives") / "flight.npz"
    np.savez(path, truth=truth, **arrays)
    return path


def test_errors_and_outages():
    time = np.arange(0.0, 200.0, 0.1)
    still = np.pad(time[:, None], ((0, 0), (0, 6)))
    trip = Trip("still", {"fix": still[::10, :6]}, still, (20.0, np.inf)).with_outages()
    assert trip.outages == (60, 120)
    assert sorted(np.diff(trip.streams["fix"][:, 0]))[-3:] == pytest.approx([1, 30, 30])
    estimates = still[:, :6] + [0, 0, 0, 2, 0.1, 0]
    estimates[:, 1] = (time % 60) * (time > 60) * (time % 60 < 30)
    errors = Errors.of(trip, estimates, np.full(len(time), 20.0))
    assert (errors.drift, errors.worst) == pytest.approx((29.7, 30), abs=0.15)
    assert (errors.height, errors.tilt) == pytest.approx((2, np.degrees(0.1)))
    assert errors.bound_held == pytest.approx(8 / 9, abs=0.01)


@pytest.mark.parametrize("thorough", [False, True])
def test_gtsam_follows_the_flight(drive, thorough):
    peer = pytest.importorskip("benchmarks.inertial.peer", reason="`make bench` installs gtsam")
    trip = Trip.load(drive)
    lane = peer.Peer(trip, 0.1, peer.NOISES[1], thorough=thorough)
    lane.run(len(lane.ends))
    errors = Errors.of(trip, lane.estimates())
    assert errors.rmse < 0.1
    assert errors.tilt < 2


def test_ours_gets_every_reading_and_follows_the_flight(drive):
    trip = Trip.load(drive)
    lane = suburb.Ours(trip)
    lane.run(len(lane.cycles))
    given = sum(len(readings) for _, readings in lane.cycles)
    assert given == len(trip.streams["imu0"]) + len(trip.streams["fix"])
    assert Errors.of(trip, lane.estimates()).rmse < 0.1


def test_the_table_has_a_row_for_a_drive(drive, tmp_path, capsys):
    (page := tmp_path / "page.md").write_text("<!-- begin drives -->stale<!-- end drives -->")
    assert main([str(drive.parent), "--update", str(page)]) == 0
    table = capsys.readouterr().out
    assert table in page.read_text("utf-8")
    header, _, cells = ([cell.strip() for cell in line.split("|")] for line in table.splitlines())
    row = dict(zip(header, cells, strict=True))
    assert (row["drive"], row["named"]) == ("flight", "nobody")
    assert float(row["error (m)"]) < 0.1
    assert main([str(tmp_path)]) == 2


def test_suburb_is_skipped_without_its_data(tmp_path, monkeypatch):
    monkeypatch.setenv("JGT_DRIVES", str(tmp_path))
    with pytest.raises(UnavailableError, match="JGT_DRIVES"):
        suburb.run(tmp_path)
