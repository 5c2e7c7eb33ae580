import csv
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jgt_ros.analysis.run.clock import Clock
from jgt_ros.analysis.text import cell, exact_seconds, listed, tame


@given(st.integers(-(2**63), 2**63))
def test_times_keep_every_nanosecond(stamp):
    assert Decimal(exact_seconds(stamp)) * 10**9 == stamp


@given(st.text(st.characters(exclude_characters="\0"), min_size=1))
def test_a_cell_reads_back_as_its_text(text):
    (read,) = next(csv.reader([cell(text)]))
    assert read.removeprefix("'") == text


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r1", "＝1"])
def test_formulas_become_text(name):
    assert next(csv.reader([cell(name)])) == [f"'{name}"]


def test_ordinary_names_are_left_alone():
    assert [cell(name) for name in ("gps", "a-b", "/imu/data", "Außen")] == [
        "gps",
        "a-b",
        "/imu/data",
        "Außen",
    ]


def test_control_characters_are_spelt_out_and_long_text_is_cut():
    assert tame("a\x1b[2J\u202e\n") == r"a\x1b[2J\u202e\n"
    assert tame("abcdefghij" * 10, 9) == "abcd…ghij"


def test_lists_of_names():
    assert [listed("a"), listed("ab"), listed("abcd", 2)] == ["a", "a and b", "a, b and 2 more"]


def test_dates_count_from_the_beginning_of_the_recording():
    clock = Clock(0.1, skipped=60.0)
    clock.tick(1_732_085_210_100_000_000)
    assert clock.tell(1_732_085_212_500_000_000) == "06:46:52 (62.5 s)"
    assert clock.tell(1_732_171_612_500_000_000) == "2024-11-21 06:46:52 (86462.5 s)"


def test_run_time_goes_on_when_the_stamps_step_back():
    clock = Clock(0.1)
    for end in (5_000_000_000, 5_100_000_000, 1_000_000_000):
        clock.tick(end)
    assert (clock.start, clock.now, clock.rewound) == (4.9, 5.2, 4_200_000_000)
