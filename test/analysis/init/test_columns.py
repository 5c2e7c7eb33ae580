"""Which columns, rows and files init takes for like sensors, and what it calls them."""

import numpy as np
import pytest

from jgt_ros.analysis.init.labels import labels_of, state_for
from jgt_ros.cli.main import main
from jgt_ros.config import config_from_text
from jgt_ros.config.build import build_model
from jgt_ros.inputs.recordings import RecordingError
from support.recordings import read

TIME = np.arange(1, 301)
DAY, DAMP = 20 + 2 * np.sin(TIME / 40), 45 + 8 * np.cos(TIME / 25)


@pytest.fixture
def table(tmp_path):
    """Write columns, with some noise on each that is made of floats and is not constant."""
    rng = np.random.default_rng(0)

    def cells(column):
        column = np.asarray(column)
        is_live = column.dtype.kind == "f" and np.ptp(column) > 0
        return (column + rng.normal(0, 0.05, len(column))).round(3) if is_live else column

    def write(columns, name="log.csv", time=TIME):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        rows = zip(time, *map(cells, columns.values()), strict=True)
        lines = [",".join(["time", *columns]), *(",".join(map(str, row)) for row in rows)]
        path.write_text("\n".join(lines), "utf-8")
        return path

    return write


UNLIKE = {
    "a receiver": {"latitude": DAY, "speed": DAY, "pdop": DAY / 9, "hdop": DAY / 9, "sats": DAY},
    "an IMU": {"ax": DAY, "ay": DAY, "az": DAY, "gyro_x": DAY, "gyro_y": DAY},
    "weather": {"temperature": DAY, "humidity": DAY + 1, "pressure": 1000 + DAMP},
    "in and out": {"temp_in": DAY, "temp_out": DAY - 9, "cpu_temp": DAY + 30},
    "sizes of dust": {"pm1_0": DAMP, "pm2_5": DAMP + 1, "pm10_0": DAMP + 2},
    "depths": {"soil_temp_5cm": DAY, "soil_temp_50cm": DAY / 2},
    "channels": {"ch1": DAY, "ch2": 9 * DAMP, "ch3": TIME / 100},
    "clocks": {"fixTimestamp_since1970": 1e9 + TIME, "gyroTimestamp_since1970": 1e9 + TIME},
    "unknown names": {"foo": DAY, "bar": DAMP},
}


@pytest.mark.parametrize("columns", UNLIKE.values(), ids=UNLIKE)
def test_unlike_columns_get_one_line_and_no_verdict(table, tmp_path, capsys, columns):
    assert main(["replay", str(table(columns)), "--out", str(tmp_path / "out")]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert [each for each in (*columns, "--columns") if each not in printed.err] == []
    assert not (tmp_path / "out/summary.json").exists()


DUST = {f"pm{size}_{side}": DAMP for size in ("1_0_atm", "2_5_atm", "10_0_atm") for side in "ab"}
HOUSE = {
    f"{kind}{i}": each + i / 3 for i in (1, 2, 3) for kind, each in (("RH_", DAMP), ("T", DAY))
}
LIKE = {
    "two series": (HOUSE | {"T_out": DAY - 1}, "temperature", "T1 T2 T3"),
    "dust": (DUST | {"pm2_5_cf_1_a": DAMP, "rssi": DAY}, "pm2_5", "pm2_5_atm_a pm2_5_atm_b"),
    "rooms": ({"kitchen": DAY + 3, "hall": DAY / 2 + 7, "co2": 9 * DAMP}, "value", "kitchen hall"),
    "a dead room": (
        {"kitchen": DAY, "hall": DAY, "cellar": 0 * DAY},
        "value",
        "kitchen hall cellar",
    ),
    "a constant apart": ({"old": DAY, "new": DAY + 1.5, "other": DAMP}, "value", "old new"),
    "far off": ({"ann": DAY, "bob": DAY, "cy": DAY + 40, "other": DAMP}, "value", "ann bob cy"),
    "dead later": ({"ann": DAY, "bob": DAY, "cy": DAY * (TIME < 60)}, "value", "ann bob cy"),
    "a dead twin": ({"temp_a": DAY, "temp_b": 0 * DAY - 127}, "temperature", "temp_a temp_b"),
    "a word of their own": (
        {"turbidity1": DAY, "turbidity2": DAY},
        "turbidity",
        "turbidity1 turbidity2",
    ),
}


@pytest.mark.parametrize(("columns", "state", "sensors"), LIKE.values(), ids=LIKE)
def test_like_columns_are_found(init, table, columns, state, sensors):
    found = init(table(columns))
    assert (found.config.model.axes, list(found.sensors)) == ((state,), sensors.split())
    assert len(read(found.inputs, found.text).readings) == len(TIME) * len(found.sensors)


def test_the_choice_of_a_quantity_is_told_and_can_be_changed(init, table, capsys):
    house = init(path := table(HOUSE))
    (told,) = house.caveats
    assert "checked: temperature (T1, T2 and 1 more). Left out are humidity (RH_1" in told
    assert "# Of several quantities" in house.text
    assert main(["init", str(path), "--columns", "rh_*"]) == 0
    config = config_from_text(capsys.readouterr().out)
    assert (config.model.axes, list(config.sensors)) == (("humidity",), ["RH_1", "RH_2", "RH_3"])
    with pytest.raises(RecordingError, match=r"'RH_4' \(did you mean"):
        init(path, columns=["RH_4"])


def test_a_unit_in_a_code_page_asks_for_the_encoding(init, table):
    path = table({"t1 (°C)": DAY, "t2 (°C)": DAY})
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    with pytest.raises(RecordingError, match="jgt init --encoding"):
        init(path)


def test_a_peer_that_holds_no_number_is_missed(init, table):
    found = init(table({"t1": DAY, "t2": [""] * 300, "t3": DAY, "note": [""] * 300}))
    assert found.replay().troubles == {"t2": "silent"}


def test_a_long_table_with_several_quantities(init, table):
    columns = {
        "epoch": TIME.repeat(3),
        "moteid": np.tile([4, 7, 9], 300),
        "x": np.tile([1, 5, 2], 300),
    }
    columns |= {"humidity": DAMP.repeat(3), "temperature": DAY.repeat(3)}
    lab = init(table(columns, time=TIME.repeat(3)))
    assert (lab.config.table.sensor_column, list(lab.sensors)) == ("moteid", ["4", "7", "9"])
    assert "Left out are humidity" in lab.caveats[0]
    assert np.abs(lab.replay().estimates["temperature"] - DAY).max() < 0.3


def test_a_column_of_readings_is_not_taken_for_names(init, table):
    found = init(table({"room": DAY.round().astype(int), "hall": DAY}))
    assert list(found.sensors) == ["room", "hall"]


def test_rows_that_are_named_after_unlike_things_are_no_peers(init, table):
    names = np.tile(["temp1", "humidity", "temp2", "truth"], 300)
    values = np.column_stack([DAY, DAMP, DAY, DAY]).ravel()
    found = init(table({"sensor": names, "value": values}, time=TIME.repeat(4)))
    assert list(found.sensors) == ["temp1", "temp2"]


FORMS = {
    "one number": ({"level": DAY}, 1),
    "several quantities": ({"id": 0 * TIME, "temperature": DAY, "humidity": DAMP}, 1),
    "a position": ({"x": DAY, "y": DAMP, "hdop": DAY}, 1),
    "a pair": ({"pm25_a": DAY, "pm25_b": DAY}, 2),
}


@pytest.mark.parametrize(("columns", "each"), FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("name", ["unit {}.csv", "unit{}/log.csv"])
def test_files_with_the_same_columns_are_a_sensor_each(init, table, columns, each, name):
    found = init(*(table(columns, name.format(i)) for i in (1, 2, 3)))
    assert np.bincount(read(found.inputs, found.text).readings.sensor).tolist() == [300] * 3 * each


@pytest.mark.parametrize(("columns", "each"), FORMS.values(), ids=FORMS)
def test_files_that_follow_one_another_are_one_log(init, table, columns, each):
    columns = {name: column for name, column in columns.items() if name != "id"}
    if "humidity" in columns:
        columns, each = columns | {"temperature2": DAY}, 2
    found = init(*(table(columns, f"day{i}.csv", TIME + 300 * i) for i in (1, 2)))
    assert np.bincount(read(found.inputs, found.text).readings.sensor).tolist() == [600] * each
    assert "taken for one log" in found.caveats[0]


@pytest.mark.parametrize(
    ("names", "state", "unit"),
    [
        ("Temp A (°C)|Temp B (°C)", "temperature", "°C"),
        ("a \uff08℃\uff09|b (°c)", "temperature", "°C"),
        ("temp_a|temp_b|temp_c", "temperature", ""),
        ("temp1_c|temp2_c", "temperature", "°C"),
        ("p1_hPa|p2_hPa", "pressure", "hPa"),
        ("CO2_1 [ppm]|CO2_2 [ppm]", "co2", "ppm"),
        ("DHT22_1|DHT22_2", "value", ""),
        ("a [m]|b [m]", "x", "m"),
    ],
)
def test_a_name_gives_the_quantity_and_the_unit(names, state, unit):
    labels = labels_of(names.split("|"))
    assert (state_for(labels), {each.unit for each in labels}) == (state, {unit})


@pytest.mark.parametrize("unit", ["hPa", ""])
def test_findings_and_plots_have_the_columns_name_and_unit(init, table, unit):
    columns = {f"pressure{i}_{unit}": DAY + 5 * (i == 3) * (TIME > 150) for i in (1, 2, 3, 4)}
    found = init(table(columns))
    assert build_model(found.config).units[0] == unit
    episode = found.replay().rows("episodes.csv")[0]
    assert (episode["component"], episode["unit"]) == ("pressure", unit)


def ranges(table, in_view):
    """A tag that circles among eight beacons for 300 s. `in_view` is (times, beacons)."""
    time, beacon = np.nonzero(in_view)
    place = 20 * np.exp(2j * np.pi * beacon / 8)
    columns = {"sensor": beacon + 10}
    columns |= {
        "anchor_x": place.real.round().astype(int),
        "anchor_y": place.imag.round().astype(int),
    }
    columns["range"] = np.abs(
        columns["anchor_x"] + 1j * columns["anchor_y"] - 10 * np.exp(1j * time / 100)
    )
    return table(columns, time=time / 2)


def test_landmarks_that_come_and_go_are_not_silent_but_a_steady_beacon_is(init, table):
    in_view = (np.arange(600)[:, None] + 25 * np.arange(8)) % 200 < 90
    in_view[:, 0] = np.arange(600) < 500
    found = init(ranges(table, in_view))
    assert "taken for landmarks" in found.caveats[0]
    assert [name for name, status in found.replay().troubles.items() if status == "silent"] == [
        "10"
    ]


def test_an_outage_of_all_anchors_makes_no_landmarks(init, table):
    in_view = np.ones((600, 8), bool)
    in_view[200:300] = False
    assert {each.timeout for each in init(ranges(table, in_view)).sensors.values()} == {None}
