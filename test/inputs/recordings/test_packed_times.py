"""Times whose digits are run together are read or refused, and never taken for seconds."""

from datetime import datetime, timedelta, timezone

import pytest

from jgt_ros.inputs.recordings import RecordingError
from support.recordings import read

START = datetime(2024, 3, 9, 13, 45, 2, 250_000, timezone.utc)
OF_DAY = 49_502.25


@pytest.fixture
def seconds(tmp_path):
    def stamps(header, cells, **settings):
        path = tmp_path / "s.csv"
        path.write_text("\n".join([f"{header},value", *(f"{cell},1" for cell in cells)]))
        config = f"table: {settings}\nsensors: {{s: {{measures: [x], std: 1}}}}"
        return [row[0] / 1e9 for row in read(path, config).rows]

    return stamps


def moments(form, step, count=200, start=START, cut=None):
    return [(start + timedelta(seconds=step * i)).strftime(form)[:cut] for i in range(count)]


@pytest.mark.parametrize(
    ("form", "cut", "step", "first"),
    [
        ("%H%M%S%f", -3, 0.5, OF_DAY),
        ("%H%M%S%f", -4, 0.5, OF_DAY),
        ("%H%M%S.%f", None, 0.5, OF_DAY),
        ("%H%M%S", None, 1, int(OF_DAY)),
        ("%H%M%S", None, 60, int(OF_DAY)),
        ("%Y%m%d%H%M%S", None, 1, int(START.timestamp())),
        ("%Y%m%d", None, 86_400, int(START.timestamp() - OF_DAY)),
    ],
)
def test_they_are_read(seconds, form, cut, step, first):
    assert seconds("time", moments(form, step, cut=cut)) == [first + step * i for i in range(200)]


def test_a_stretch_that_shows_no_full_minute_is_refused_until_it_is_named(seconds):
    cells = moments("%H%M%S%f", 0.5, 20, cut=-3)
    with pytest.raises(RecordingError, match=r"line 2: '134502250' .*hhmmssmmm"):
        seconds("time", cells)
    assert seconds("time", cells, time_unit="hhmmssmmm")[:2] == [OF_DAY, OF_DAY + 0.5]


@pytest.mark.parametrize(
    "times",
    [
        range(134_500, 134_800),
        range(0, 5000, 100),
        [*range(50), *range(100, 150)],
        range(130_000, 130_040),
    ],
)
def test_seconds_stay_seconds(seconds, times):
    assert seconds("time", times) == list(times)


@pytest.mark.parametrize(
    ("date", "order"),
    [("%Y-%m-%d", "auto"), ("%Y%m%d", "auto"), ("%d%m%y", "day_first"), ("%y%m%d", "year_first")],
)
def test_a_date_beside_them_carries_over_midnight(seconds, date, order):
    start = START.replace(hour=23, minute=59, microsecond=0)
    cells = moments(f"{date},%H%M%S", 1, start=start)
    assert seconds("date,time", cells, date_order=order) == [
        start.timestamp() + i for i in range(200)
    ]


def test_a_date_of_six_digits_needs_its_order_only_if_it_changes(seconds):
    assert seconds("date,time", moments("%d%m%y,%H%M%S", 1))[0] == int(OF_DAY)
    with pytest.raises(RecordingError, match=r"'100324' is a date in an unclear order"):
        seconds("date,time", moments("%d%m%y,%H%M%S", 600))
