"""Tables, however they were saved, give the clean file's readings or a clear message."""

import gzip
import random
import re
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jgt_ros.config import config_from_text
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import RecordingError, open_recording
from support.recordings import read

CONFIG = "sensors: {s: {count: 2, measures: [x], std: 1}, Süd: {measures: [x], std: 1}}\n"
CLEAN = "time,sensor,value\n0.1,s0,1.25\n0.1,s1,1234.5\n0.2,Süd,-0.5\n0.3,s0,3\n"
ROWS = [
    (100_000_000, "s0", 1.25),
    (100_000_000, "s1", 1234.5),
    (200_000_000, "Süd", -0.5),
    (300_000_000, "s0", 3.0),
]
HEADER, *LINES = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
PLANE = "model: {axes: [x, y]}\n"


@pytest.fixture
def table(tmp_path):
    def write(content, name="t.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "code page in the title": "Temperatur in °C\n".encode("cp1252") + CLEAN.encode(),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "zeros after a power loss": CLEAN + "\0" * 100,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\N{NO-BREAK SPACE}234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "aligned by spaces": CLEAN.replace(",", "   "),
    "markdown": each_line(lambda line: f"| {line.replace(',', ' | ')} |").replace(
        "|\n", "|\n|---|---|---|\n", 1
    ),
    "spaces and quotes": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "title": "Run 7, by time\n\n" + CLEAN,
    "export details": "Date,2024-03-01\nTime,12:00\n\n" + CLEAN,
    "sep line": "sep=;\n" + GERMAN,
    "commented header": "# logger v2\n# " + CLEAN + "# the end\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "letter case": CLEAN.upper(),
    "units in the header": CLEAN.replace(HEADER, "Time (s),Sensor ID,Value [m]"),
    "row of units": CLEAN.replace(HEADER, f"{HEADER}\nseconds,,m"),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "reversed rows": "\n".join([HEADER, *LINES[::-1]]),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "index column": each_line(lambda line: ("," if line == HEADER else "7,") + line),
    "trailing separator": each_line(lambda line: line + "," * (line != HEADER)),
    "one trailing separator": CLEAN.replace("1.25", "1.25,"),
    "notes, mostly omitted": CLEAN.replace("value", "value,note").replace("1.25", '1.25,"a\nb, c"'),
    "stray quote": CLEAN.replace("0.1,s0", '0.1,"s0'),
    "separate accents": CLEAN.replace("ü", "u\N{COMBINING DIAERESIS}"),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "accountant's minus": CLEAN.replace("-0.5", "(0.5)"),
    "wide digits": CLEAN.replace("1.25", "１.２５"),
    "exponents": CLEAN.replace("0.3", "3.0E-01").replace("1.25", "+125e-2"),
    "a sum's rounding error": CLEAN.replace("0.3", "0.30000000000000004"),
    "milliseconds": re.sub(r"\n0\.(\d)", r"\n\g<1>00", CLEAN.replace("time", "time_ms")),
    "component for value": CLEAN.replace("value", "x"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_clean_files_readings(table, content):
    result = read(table(content), CONFIG)
    assert result.rows == ROWS
    assert result.said == ""
    assert result.recording.progress == 1


def test_a_code_page_is_named_or_set(table):
    path = table(CLEAN.encode("cp1252"))
    with pytest.raises(RecordingError, match=r"line 4: .*'S.d'.*table\.encoding"):
        read(path, CONFIG)
    assert read(path, CONFIG + "table: {encoding: cp1252}").rows == ROWS
    with pytest.raises(RecordingError, match="'latin-99' is unknown"):
        read(path, CONFIG + "table: {encoding: latin-99}")


def stamps(table, times, options="", column="time"):
    path = table(f"{column};sensor;value\n" + "".join(f"{time};s0;0.5\n" for time in times))
    return read(path, CONFIG + f"table: {{{options}}}").readings.stamp.tolist()


@given(
    st.lists(st.integers(0, 10**15), min_size=1, max_size=5), st.sampled_from([0, 1_732_085_150])
)
def test_decimal_seconds_keep_every_digit(tmp_path_factory, offsets, epoch):
    wanted = sorted(epoch * 10**9 + offset for offset in offsets)
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    path.write_text("time,s0\n" + "".join(f"{Decimal(ns) / 10**9},1\n" for ns in wanted))
    assert read(path, CONFIG + "table: {time_unit: s}").readings.stamp.tolist() == wanted


NOON = 1_710_331_200 * 10**9  # 2024-03-13 12:00 UTC


@pytest.mark.parametrize(
    ("text", "stamp"),
    [
        ("1732085150.571546", 1_732_085_150_571_546_000),
        ("1732085150.6", 1_732_085_150_600_000_000),
        ("1732085150571546316", 1_732_085_150_571_546_316),
        ("1.7320851507499722e+18", 1_732_085_150_749_972_200),
        ("1732085150571546", 1_732_085_150_571_546_000),
        ("1732085150571.5", 1_732_085_150_571_500_000),
        ("-2.5", -2_500_000_000),
        ("2024-03-13T12:00:00.123456789", NOON + 123_456_789),
        ("2024-03-13 12:00:00Z", NOON),
        ("2024-03-13T13:30:00+01:30", NOON),
        ("2024/03/13 07:00:00.25 -0500", NOON + 250_000_000),
        ("13.03.2024 12:00", NOON),
        ("13/03/2024 12:00:00,5", NOON + 500_000_000),
        ("3/13/24 12:00:00 PM", NOON),
        ("13 Mar 2024 12:00:00", NOON),
        ("March 13, 2024 12:00", NOON),
        ("00:01:02.5", 62_500_000_000),
    ],
)
def test_forms_of_time(table, text, stamp):
    assert stamps(table, [text]) == [stamp]


def test_a_stamp_in_two_columns(table):
    assert stamps(table, ["2024-03-13;12:00:01"], column="date;time") == [NOON + 10**9]
    assert stamps(table, ["1710331200;7"], column="stamp.sec;stamp.nanosec") == [NOON + 7]


@pytest.mark.parametrize(
    ("times", "setting", "first"),
    [
        (["01/02/2024 00:00"], "date_order: day_first", 1_706_745_600 * 10**9),
        (["100000000", "200000000"], "time_unit: ns", 100_000_000),
        (["1500000000000", "1500100000000"], "time_unit: ns", 1500 * 10**9),
        (["45364.500011574", "45370.500023148"], "time_unit: days", NOON + 10**9),
    ],
)
def test_an_ambiguous_time_names_line_value_and_option(table, times, setting, first):
    with pytest.raises(RecordingError, match=f"line 2: '{times[0]}' .*table.{setting[:9]}"):
        stamps(table, times)
    assert stamps(table, times, setting)[0] == first


def test_an_ambiguous_comma_names_line_value_and_option(table):
    path = table("time;sensor;value\n1;s0;2\n\n2;s0;1,234\n")
    with pytest.raises(RecordingError, match=r"line 4: '1,234' .*table\.decimal"):
        read(path, CONFIG)
    assert read(path, CONFIG + "table: {decimal: comma}").rows[1][2] == 1.234
    assert read(path, CONFIG + "table: {decimal: point}").rows[1][2] == 1234


def test_what_is_left_out_is_counted_and_named(table):
    bad = [
        *("0.4,s0,nan", "0.5,s0,-inf", "0.4,s1,", "0.5,s1,n/a", "0.4,Süd,#DIV/0!", "0.6,s0"),
        *("0.7", "0.4,Sued,1", "0.5,Sued,1", "0.8,s0,1,5", "Total,,17", "1e300,s0,1"),
    ]
    result = read(table(CLEAN + "\n".join(bad)), CONFIG)
    assert result.rows == ROWS
    assert result.skipped == {
        ("non_finite", "s0"): 2,
        ("blank_cell", "s1"): 2,
        ("unreadable_cell", "Süd"): 1,
        ("short_row", "s0"): 1,
        ("short_row", "t.csv"): 1,
        ("unknown_sensor", "Sued"): 2,
        ("long_row", "t.csv"): 1,
        ("unreadable_time", "t.csv"): 2,
    }
    assert "t.csv line 10: '#DIV/0!' is not a number" in result.said
    assert "line 16: 'Total' is not a time" in result.said


def test_a_date_that_does_not_exist_is_counted(table):
    path = table("time,s0\n2024-03-13 12:00,1\n2024-02-30 12:00,2\n2024-03-13 25:00,3\n")
    result = read(path, CONFIG)
    assert result.rows == [(NOON, "s0", 1.0)]
    assert result.skipped == {("unreadable_time", "t.csv"): 2}


def test_many_unknown_sensors_are_all_counted(table):
    result = read(table(CLEAN + "".join(f"0.4,other{i},1\n" for i in range(500))), CONFIG)
    assert result.pipeline.skips.totals() == {"unknown_sensor": 500}


def test_columns_named_after_components(table):
    config = PLANE + "sensors: {gps: {measures: [y, x], std: 1}, speed: {measures: [vx], std: 1}}"
    path = table("time,sensor,x,y,vx,value\n1,gps,2,3,,\n1,speed,,,4\n2,speed,,,,5\n2,gps,6,,,\n")
    result = read(path, config)
    assert result.rows == [(10**9, "gps", 3, 2), (10**9, "speed", 4), (2 * 10**9, "speed", 5)]
    assert result.skipped == {("blank_cell", "gps"): 1}
    with pytest.raises(RecordingError, match="line 2: sensor 'gps' needs the columns 'y', 'x'"):
        read(table("time,sensor,value\n1,gps,2\n"), config)


def test_each_reading_may_state_its_noise(table):
    config = PLANE + "sensors: {a: {measures: [x, y]}, b: {measures: [x], std: 1}}"
    path = table("time,sensor,x,y,x_std,y_var\n1,a,0,0,2,9\n2,b,0,,5,\n3,a,0,0,,\n")
    covariance = read(path, config).readings.covariance
    assert covariance[0].tolist() == [[4, 0], [0, 9]]
    assert np.isnan(covariance[1:, 0, 0]).all()


def test_a_column_per_sensor(table):
    result = read(table("id,time,s0,S1,Süd\n1,0.1,1.25,1234.5,\n2,0.2,,,-0.5\n3,0.3,3\n"), CONFIG)
    assert result.rows == ROWS
    assert not any(reason == "blank_cell" for reason, _ in result.skipped)


def test_columns_by_sensor_and_component_or_from_the_config(table):
    config = PLANE + (
        "sensors: {gps: {measures: [x, y], std: 1},"
        " p: {count: 2, measures: [x], std: 1, table: {columns: ['probe {i}']}}}"
    )
    result = read(table("t,gps.x,gps_y,Probe 1,probe 0\n1,2,3,4,5\n"), config)
    assert result.rows == [(10**9, "gps", 2, 3), (10**9, "p0", 5), (10**9, "p1", 4)]


def rostopic(anchor, stamp):
    return f"%time,field.stamp,field.id,field.d\n{NOON + 900},{stamp},{anchor},{anchor}.5\n"


@pytest.mark.parametrize(
    "sensors",
    [
        "{A: {count: 2, measures: [x], std: 1, table: {columns: [field.d]}}}",
        "{A: {count: 2, measures: [x], std: 1, table: {file: 'A{i}.csv', columns: [d]}}}",
        "{A: {count: 2, measures: [x], std: 1}}",
    ],
)
def test_a_rostopic_file_per_sensor(table, tmp_path, sensors):
    table(rostopic(0, NOON + 2), "A0.csv")
    table(rostopic(1, 0), "A1.csv")
    table("time,x,y\n1,2,3\n", "truth.csv")
    result = read(tmp_path, f"sensors: {sensors}")
    assert result.rows == [(NOON + 2, "A0", 0.5), (NOON + 900, "A1", 1.5)]
    assert result.said.startswith("truth.csv is not used")


def test_a_rostopic_file_keeps_its_stamp_in_any_case_and_order(table):
    path = table(f"FIELD.DATA,FIELD.STAMP,%TIME\n1.5,{NOON},{NOON + 9}\n", "s0.csv")
    assert read(path, CONFIG).rows == [(NOON, "s0", 1.5)]
    assert read(path, CONFIG + "table: {time_column: '%time'}").rows == [(NOON + 9, "s0", 1.5)]


def test_sensors_told_by_an_id_column(table):
    config = "sensors: {A: {count: 9, id_field: id, id: '{i}', measures: [x], std: 1, fields: [d]}}"
    result = read(table(rostopic(7, NOON)), config)
    assert result.rows == [(NOON, "A7", 7.5)]
    assert "no readings of A0, A1" in result.said


@pytest.mark.parametrize(
    ("content", "config", "message"),
    [
        ("", "", "is empty"),
        (HEADER, "", "only a header"),
        ("\n".join(LINES), "", r"no header with a column 'time'.*table\.time_column"),
        (CLEAN, "table: {time_column: when}", "no header with a column 'when'"),
        ("time,who,value\n1,s0,2\n", "", r"no column 'sensor'.*'who'.*table\.sensor_column"),
        (CLEAN.replace(".", ",").replace("3\n", "3,0\n"), "", "more cells than the header"),
        (
            HEADER + "\n1,z0,2",
            "",
            "line 2: the config has no sensor 'z0'",
        ),
        (b"PK\x03\x04rest", "", "save or unpack it as CSV"),
        (random.Random(0).randbytes(3000), "", "neither a bag"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "", "cannot read"),
    ],
)
def test_a_table_that_cannot_be_read_gets_one_line(table, content, config, message):
    with pytest.raises(RecordingError, match=message) as caught:
        read(table(content), CONFIG + config)
    assert str(caught.value).isprintable()


def test_a_misspelt_column_names_the_near_one(table):
    config = "sensors: {A0: {measures: [x], std: 1, table: {columns: [field.dd]}}}"
    with pytest.raises(RecordingError, match=r"did you mean 'field\.d'"):
        read(table(rostopic(0, NOON), "A0.csv"), config)


def test_differential_is_refused_rather_than_misread(table):
    with pytest.raises(RecordingError, match="differential"):
        read(table(CLEAN), "sensors: {s0: {measures: [x], std: 1, differential: true}}")


@settings(max_examples=25)
@given(st.text('time,sensor;value\n\t"01.:-/e# \0é', max_size=60))
def test_any_text_gives_readings_or_a_known_error(tmp_path_factory, tail):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    for head in ("", HEADER + "\n", CLEAN, "time;s0\n2024-03-13 12:00;1\n"):
        path.write_bytes((head + tail).encode())
        try:
            values = read(path, CONFIG).readings.value
        except RecordingError:
            continue
        assert np.isfinite(values).all()


def test_a_time_range_counts_from_the_first_sound_stamp(table):
    path = table("time,s0\n0,9\n" + "".join(f"{1_710_331_200 + i},{i}\n" for i in range(9)))
    assert [row[2] for row in read(path, CONFIG, start=2, end=4).rows] == [2, 3, 4]
    with pytest.raises(RecordingError, match="8 s long"):
        read(path, CONFIG, start=20)
    with pytest.raises(RecordingError, match="not after its start"):
        read(path, CONFIG, start=3, end=1)


MANY = "sensors: {s: {count: 100, measures: [x], std: 1}}"


def many_lines(cycles):
    return [f"{cycle}.5,s{i},{cycle + i}\n" for cycle in range(cycles) for i in range(100)]


@pytest.mark.parametrize("order", ["reversed", "by sensor", "shuffled", "three files"])
def test_rows_in_any_order_come_out_by_time(table, order):
    lines = many_lines(2000)
    if order == "reversed":
        lines.reverse()
    elif order == "by sensor":
        lines = [line for i in range(100) for line in lines[i::100]]
    elif order == "shuffled":
        random.Random(0).shuffle(lines)
    files = 3 if order == "three files" else 1
    paths = [table(f"{HEADER}\n{''.join(lines[i::files])}", f"{i}.csv") for i in range(files)]
    readings = read(paths, MANY).readings
    assert np.array_equal(readings.stamp, (np.arange(2000).repeat(100) * 10**9 + 5 * 10**8))
    assert np.array_equal(readings.value[:, 0], readings.stamp // 10**9 + readings.sensor)
    assert (np.sort(readings.sensor.reshape(2000, 100)) == np.arange(100)).all()


def test_lines_are_counted_across_blocks(table):
    lines = many_lines(1000)
    lines[10], lines[99_000] = "\n", "1,s0,oops\n"
    assert "line 99002: 'oops'" in read(table(f"{HEADER}\n{''.join(lines)}"), MANY).said


def test_memory_does_not_grow_with_the_length(table):
    block, peaks = "".join(many_lines(2000)[::-1]), []
    for repeats in (1, 5):
        path = table(
            HEADER + "\n" + "".join(block.replace(".5,", f".{i},") for i in range(repeats))
        )
        pipeline = Pipeline(config_from_text(MANY))
        tracemalloc.start()
        with open_recording(path) as recording:
            assert sum(map(len, recording.readings(pipeline))) == repeats * 200_000
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
