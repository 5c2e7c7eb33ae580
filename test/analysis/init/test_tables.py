"""What init makes of tables whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jgt_ros.analysis.init import suggest_config
from jgt_ros.analysis.init.tables import choice as tables
from jgt_ros.cli.main import main
from jgt_ros.config import config_from_text
from jgt_ros.inputs.recordings import RecordingError
from support.recordings import read
from support.replays import Survey

TIME = np.arange(1, 101)


def write(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]), "utf-8")
    return path


def noise(std, seed):
    return np.random.default_rng(seed).normal(0, std, len(TIME))


def test_a_network_shares_one_noise_so_its_faulty_members_are_found(init, tmp_path):
    survey = Survey(20, 300)
    survey.values[:, 3] += 8
    survey.values[:, 7] += np.random.default_rng(1).normal(0, 5, 300)
    network = init(survey.save(tmp_path)[0])
    assert (network.config.model.type, network.config.period) == ("constant_velocity", 0.1)
    assert network.sensors["s"].count == 20
    assert network.sensors["s"].std[0] == pytest.approx(1, rel=0.12)
    outcome = network.replay()
    assert set(outcome.troubles) == {"s3"}
    assert "s7 needed" in " ".join(outcome.summary["verdict"])
    assert np.abs(outcome.estimates["value"] - survey.truth)[20:].max() < 0.5


def test_a_large_table_in_any_order_gives_the_same_config(init, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_BUDGET", 5000)
    path = Survey(200, 300).save(tmp_path)[0]
    in_order = init(path)
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *sorted(rows, key=lambda row: row.split(",")[1::-1])]))
    by_sensor = init(path)
    assert by_sensor.config.period == in_order.config.period == 0.1
    assert by_sensor.sensors["s"].count == 200
    assert by_sensor.sensors["s"].std == pytest.approx(in_order.sensors["s"].std, rel=0.1)


def test_a_column_per_sensor_among_other_columns(init, tmp_path):
    level = 20 + noise(0.1, 0).cumsum()
    probes = [level + noise(0.05, seed) for seed in (1, 2, 3, 4)]
    header = "Time (s),Probe 1,Probe 2,Probe 3,spare,Pressure,truth,note"
    path = write(
        tmp_path / "log.csv", header, 60 * TIME, *probes, 1e3 + noise(1, 5), level, "x" * 100
    )
    room = init(path)
    assert list(room.sensors) == ["Probe_1", "Probe_2", "Probe_3", "spare"]
    assert set(room.left_out) == {"Pressure", "column truth"}
    assert (room.config.model.type, room.config.period) == ("random_walk", 60)
    assert np.abs(room.replay().estimates["value"] - level).max() < 0.15


@pytest.mark.parametrize(
    ("header", "spoilt"),
    [
        ("left,middle,right,rear", 3.0 * (TIME > 20)),
        ("left,middle,right,rear", -147.0 * (TIME < 80)),
        ("Temp A (°C),Temp B (°C),Temp C (°C),Temp D (°C)", 15.0),
        ("Temp A (°C),Temp B (°C),Temp C (°C),Temp D (°C)", noise(2, 9) * (TIME > 50)),
    ],
    ids=["from early on", "until late", "always off", "noisy later on"],
)
def test_the_faulty_column_is_not_left_out_as_unlike(init, tmp_path, header, spoilt):
    columns = [20 + np.sin(TIME / 30) + noise(0.1, seed) for seed in range(4)]
    columns[2] += spoilt
    others = 1e3 + noise(1, 5), TIME / 2  # the second passes through the others' values
    room = init(write(tmp_path / "log.csv", f"time,{header},P,H", TIME, *columns, *others))
    assert set(room.left_out) == {"P", "H"}
    assert list(room.replay().troubles) == [list(room.sensors)[2]]


@pytest.mark.parametrize("long", [False, True], ids=["a column each", "a row each"])
def test_findings_are_in_the_unit_of_the_header(init, tmp_path, long):
    columns = [20 + noise(0.1, seed) + 3.0 * (seed == 2) * (TIME > 50) for seed in range(4)]
    header, cells = "time,t0 (°C),t1 (°C),t2 (°C),t3 (°C)", (TIME, *columns)
    if long:
        names = np.repeat(["t0", "t1", "t2", "t3"], 100)
        header, cells = "time,sensor,Value [°C]", (np.tile(TIME, 4), names, np.hstack(columns))
    (trouble,) = init(write(tmp_path / "log.csv", header, *cells)).replay().summary["troubles"]
    assert " °C" in trouble["finding"]


def test_components_and_stated_noise(init, tmp_path):
    path = write(
        tmp_path / "log.csv",
        "time,sensor,X,Y,vx,vx_std",
        np.tile(TIME, 2),
        ["gps"] * 100 + ["wheel"] * 100,
        [*(2 * TIME + noise(0.5, 0)), *[""] * 100],
        [*noise(1.5, 1), *[""] * 100],
        [*[""] * 100, *(2 + noise(0.1, 2))],
        [""] * 100 + [0.1] * 100,
    )
    robot = init(path)
    assert robot.config.model.axes == ("x", "y")
    assert robot.sensors["gps"].std == pytest.approx([0.5, 1.5], rel=0.3)
    assert (robot.sensors["wheel"].measures, robot.sensors["wheel"].std) == (("vx",), ())
    outcome = robot.replay()
    assert (outcome.troubles, outcome.summary["readings"]) == ({}, 200)


def test_a_file_per_sensor(init, tmp_path):
    paths = [
        write(tmp_path / f"{name}.csv", "t,level", TIME, noise(1, i))
        for i, name in enumerate("abc")
    ]
    assert init(*paths).replay().summary["readings"] == 300


def test_ranges_with_an_id_and_an_anchor_column(init, tmp_path):
    anchors = np.array([(0, 0), (20, 0), (20, 20), (0, 20)]).repeat(100, axis=0)
    tag = np.tile([5 + TIME / 10, 8 + np.sin(TIME / 30)], 4).T
    ranges = np.linalg.norm(tag - anchors, axis=1) + np.tile(noise(0.03, 0), 4)
    columns = np.tile(TIME / 10, 4), np.repeat([7, 8, 9, 10], 100), *anchors.T, ranges
    uwb = init(write(tmp_path / "uwb.csv", "stamp,anchor_id,anchor_x,anchor_y,Range [m]", *columns))
    assert uwb.sensors["9"].anchor == (20, 20, 0)
    last = uwb.replay().estimates[-1]
    assert (last["x"], last["y"]) == pytest.approx(tag[-1], abs=0.15)


def test_a_topic_exported_by_rostopic_gives_its_position_or_says_why_not(init, tmp_path):
    names = "header.seq", "pose.orientation.x", "pose.orientation.y", "pose.position.x", "latitude"
    header = ",".join(["%time", *(f"field.{name}" for name in names)])
    pose = init(write(tmp_path / "pose.csv", header, 10**9 * TIME, *[TIME] * 5))
    assert pose.sensors["pose"].table.columns == ("field.pose.position.x",)
    assert "column field.latitude" in pose.left_out


@pytest.mark.parametrize(
    "name", ["a.b", "a\nb: c", "x" * 2000, "{i}", "1.5", "null", "\x1b[2J"], ids=range(7)
)
def test_any_sensor_name_survives(init, tmp_path, name):
    path = write(tmp_path / "log.csv", "time,sensor,value", TIME, [f'"{name}"'] * 100, noise(1, 0))
    assert read(path, init(path).text).pipeline.network.names == [name]


def test_an_ambiguous_table_is_settled_by_an_option(tmp_path, capsys):
    path = tmp_path / "log.csv"
    path.write_bytes("when;Süd\n01/02/2024 10:00;1,234\n01/02/2024 10:01;1,236\n".encode("cp1252"))
    assert main(["init", str(path)]) == 2
    assert "table.time_column (`jgt init --time-column`" in capsys.readouterr().err
    options = "--time-column=when --date-order=day_first --decimal=comma --encoding=cp1252"
    assert main(["init", str(path), *options.split()]) == 0
    assert [row[2] for row in read(path, capsys.readouterr().out).rows] == [1.234, 1.236]


CELLS = st.sampled_from(["", "0", "1", "2.5", "-1e300", "1e-300", "nan", "s0", "s1", "y", "a b"])
HEADERS = ["time,sensor,value", "time,a,b", "time,id,x,y,range", "time,sensor,x,vy", "t,a.x,a.y,vx"]


@settings(max_examples=40)
@given(st.sampled_from(HEADERS), st.lists(st.lists(CELLS, min_size=5, max_size=5), max_size=12))
def test_any_table_gives_a_config_that_reads_it_or_a_known_error(tmp_path_factory, header, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    width = header.count(",")
    path.write_text(
        "\n".join([header, *(f"{i}," + ",".join(row[:width]) for i, row in enumerate(rows))])
    )
    try:
        text = suggest_config(path).text
    except RecordingError:
        return
    assert config_from_text(text).sensors
    assert len(read(path, text).readings)
