"""The table of real robots measures what it says, on a small made-up drive."""

import shutil
from pathlib import Path

import numpy as np
import pymap3d
import pytest
from rosbags.highlevel import AnyReader

from benchmarks.field.__main__ import main
from benchmarks.field.catalogue import find_cases
from benchmarks.field.drives import unpacked
from benchmarks.field.robot_rows import measure_robot

ROOT = Path(__file__).parents[2]
FIX_STD = 0.5


def rows_of(time, *columns):
    return np.column_stack(np.broadcast_arrays(time, *columns))


@pytest.fixture
def data(tmp_path):
    """A data folder with a car that drives a circle of 20 m at 4 m/s."""
    time, noise = np.arange(200) / 10, np.random.default_rng(1).normal
    east, north = 20 * np.sin(time / 5), 20 * (1 - np.cos(time / 5))
    error = noise(0, FIX_STD, (2, 200))
    error[:, 0] = 0  # the first fix is the truth's origin
    place = pymap3d.enu2geodetic(east + error[0], north + error[1], 0, 50, 8, 100)
    (tmp_path / "data/drives").mkdir(parents=True)
    np.savez(
        tmp_path / "data/drives/city.npz",
        fix=rows_of(time, *place, FIX_STD, 2),
        odom=rows_of(time, noise(4, 0.05, 200), noise(0.2, 0.01, 200), 0.05, 0.01),
        truth=rows_of(time, east, north, 0),
    )
    return tmp_path / "data"


def test_a_drive_and_its_bag_under_robots_get_the_same_figures(data, tmp_path, capsys):
    (city,) = find_cases([data])
    (robot := data / "robots/car").mkdir(parents=True)
    unpacked(city, robot)
    (robot / "README.md").write_text("# A car\nTruly wrong: nothing at all\n")
    page = Path(shutil.copy(ROOT / "docs/field.md", tmp_path))
    networks = page.read_text("utf-8").partition("<!-- begin robots -->")[0]
    assert main([str(data), "--update", str(page)]) == 0
    table = capsys.readouterr().out
    drive, bag = ([c.strip() for c in row.split("|")[1:-1]] for row in table.splitlines()[2:])
    assert drive[0] == "drives/city"
    assert bag[:4] == ["robots/car", "none", "nothing at all", "nobody"]
    assert drive[3:] == bag[3:]
    rmse, fixes, bound = map(float, bag[4:7])
    assert fixes == pytest.approx(FIX_STD * 2**0.5, rel=0.1)
    assert rmse < fixes
    assert rmse < bound
    assert float(bag[7].removesuffix("%")) > 95
    assert table in page.read_text("utf-8")
    assert page.read_text("utf-8").startswith(networks)


@pytest.mark.parametrize("column", [1, 2])
def test_an_error_in_either_axis_counts(data, tmp_path, column):
    arrays = dict(np.load(data / "drives/city.npz"))
    arrays["truth"][:, column] += 1000
    np.savez(data / "drives/city.npz", **arrays)
    row = measure_robot(find_cases([data])[0], tmp_path)
    assert [float(cell) for cell in row[4:6]] == pytest.approx([1000, 1000], abs=2)
    assert row[7] == "0.0%"


def test_a_drives_messages_hold_its_numbers(data, tmp_path):
    np.savez(
        data / "drives/city.npz",
        imu=[[0.5, 1, 2, 3, 4, 5, 6]],
        odom=[[0.25, 7, 0.5, 2, 3]],
        fix=[[0.0, 50, 8, 100, 2, 3]],
    )
    case = unpacked(find_cases([data])[0], tmp_path)
    with AnyReader(list(case.inputs)) as bag:
        fix, odom, imu = (bag.deserialize(raw, each.msgtype) for each, _, raw in bag.messages())
    assert case.truth is None
    assert [each.header.stamp.nanosec for each in (fix, odom, imu)] == [0, 25 * 10**7, 5 * 10**8]
    assert (fix.latitude, fix.longitude, fix.altitude) == (50, 8, 100)
    assert fix.position_covariance[::4].tolist() == [4, 4, 9]
    assert (odom.twist.twist.linear.x, odom.twist.twist.angular.z) == (7, 0.5)
    assert odom.twist.covariance[::35].tolist() == [4, 9]
    assert (imu.angular_velocity.z, imu.linear_acceleration.x) == (3, 4)
    assert imu.orientation_covariance[0] == -1


def test_a_bag_that_is_refused_is_a_row_and_needs_no_truth_or_label(tmp_path, capsys):
    (tmp_path / "robots/bare/bag").mkdir(parents=True)
    assert main([str(tmp_path), "--only", "robots"]) == 0
    row = [cell.strip() for cell in capsys.readouterr().out.splitlines()[2].split("|")[1:-1]]
    assert row == ["robots/bare", "none", "not known", "no verdict", *"––––"]


@pytest.mark.parametrize(
    ("spoil", "words", "told"),
    [
        (lambda data: None, ["--only", "networks"], "no recording is there"),
        (lambda data: (data / "robots/car").mkdir(parents=True), [], "called bag"),
        (lambda data: (data / "drives/city.npz").write_text("text"), [], "no archive"),
        (lambda data: np.savez(data / "drives/city.npz", fix=np.ones((3, 4))), [], "wrong shape"),
    ],
)
def test_a_wrong_layout_is_told(data, capsys, spoil, words, told):
    spoil(data)
    assert main([str(data), *words]) == 2
    assert told in capsys.readouterr().err
