"""A fusion node's diagnostics as a table for the terminal. Needs no ROS."""

from __future__ import annotations

from collections.abc import Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from jgt_ros.analysis.live.statuses import INPUTS, SENSOR, Level, Status
from jgt_ros.core.findings import Health
from jgt_ros.wording import printable

STALE_AFTER = 6.0
"""Seconds without diagnostics, after which what is shown can no longer be believed."""

_STYLES = {Level.OK: "green", Level.WARN: "yellow", Level.ERROR: "bold red"}
_NUMBERS = {"rate (Hz)": "Hz", "test ratio": "ratio", "refused": "refused"}


def render(node: str, statuses: Sequence[Status], *, age: float, most_rows: int) -> Group:
    """Return the summary and a row for each sensor, in the order given: worst first."""
    summary = statuses[0]
    sensors = [each for each in statuses if each.name.startswith(SENSOR)]
    counts = [f"{n} {h.label}" for h in Health if (n := summary.values.get(h.label, "0")) != "0"]
    parts: list[Text | Table] = [_text(f"{node}  {', '.join(counts)}", "bold")]
    if age > STALE_AFTER:
        parts.append(_text(f"STALE  nothing heard for {age:.0f} s", _STYLES[Level.ERROR]))
    parts += [_headline(each) for each in statuses if each is summary or _is_bad_input(each)]
    if sensors:
        parts.append(_table(sensors[:most_rows]))
    total = str(summary.values.get("sensors", ""))
    if total.isdecimal() and (hidden := int(total) - len(sensors[:most_rows])) > 0:
        parts.append(_text(f"{hidden} more sensors, none worse than these", "dim"))
    return Group(*parts)


def _is_bad_input(status: Status) -> bool:
    return status.name == INPUTS and status.level > Level.OK


def _headline(status: Status) -> Text:
    return _text(f"{status.level.name:<6} ", _STYLES[status.level]) + _text(status.message)


def _table(sensors: Sequence[Status]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    table.add_column("sensor", max_width=24, overflow="fold")
    table.add_column("health", no_wrap=True)
    for title in _NUMBERS.values():
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("reason", overflow="fold")
    for status in sensors:
        health = str(status.values.get("health", ""))
        reason = "" if status.message == health else status.message.removeprefix(f"{health}: ")
        table.add_row(
            _text(status.name.removeprefix(SENSOR)),
            _text(health, _STYLES[status.level]),
            *(_text(str(status.values.get(key, ""))) for key in _NUMBERS),
            _text(reason),
        )
    return table


def _text(text: str, style: str = "") -> Text:
    """Return text that neither rich nor the terminal will interpret."""
    return Text.assemble((printable(text), style))
