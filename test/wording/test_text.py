import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jgt_ros.wording import cell, listed, printable, tame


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


def test_control_characters_are_spelt_out():
    assert printable("χ² \x1b[2J\n\u202e") == r"χ² \x1b[2J\n\u202e"
