"""Wording for people. It is given values and returns text, so every layer may use it."""

from jgt_ros.wording.findings import explained
from jgt_ros.wording.numbers import counted, duration, figure, percent, rounded
from jgt_ros.wording.text import (
    cell,
    joined,
    listed,
    nearest,
    printable,
    quote,
    short_name,
    shorten,
    tame,
)
from jgt_ros.wording.times import clock_time, exact_seconds, wall_time

__all__ = [
    "cell",
    "clock_time",
    "counted",
    "duration",
    "exact_seconds",
    "explained",
    "figure",
    "joined",
    "listed",
    "nearest",
    "percent",
    "printable",
    "quote",
    "rounded",
    "short_name",
    "shorten",
    "tame",
    "wall_time",
]
