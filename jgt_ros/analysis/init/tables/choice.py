"""A config for tables."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from jgt_ros.analysis.init.draft import FOR_TRUTH, Draft, plain_name
from jgt_ros.analysis.init.network import UNLIKE, Member, alike, draft_network
from jgt_ros.analysis.init.ranging import anchor_names, draft_ranging, fixed_place, range_name
from jgt_ros.analysis.init.series import Series
from jgt_ros.analysis.init.tables.sample import TableSample
from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.core.sensors import AXES, RANGE
from jgt_ros.inputs.recordings.tables.names import VALUE_NAMES
from jgt_ros.inputs.recordings.tables.recording import TableRecording
from jgt_ros.inputs.recordings.tables.table import Table

_BUDGET = 500_000  # numbers kept in memory, over all files
_STATES = (*AXES, *(f"v{axis}" for axis in AXES))
_COMPONENT = re.compile(rf"(?:(.+)[._/])?({'|'.join(_STATES)})", re.IGNORECASE)
_TRUTH = re.compile(r"truth|trajectory|reference|(^|[^a-z])(gt|true|ref)([^a-z]|$)", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]\s*([^\s()\[\]]{1,12})\s*[)\]]\s*$")
_NOISE = re.compile(r"(^|[._])(std|var|variance)$")
_GEODETIC = re.compile(r"(^|[._])(lat|lon|latitude|longitude|altitude)$")
_NO_PLACE = re.compile(r"orientation|rotation|quat|angular|linear|acc|gyro|mag")
_BOOKKEEPING = re.compile(r"seq$|index$|covariance|status")


@dataclass
class _Rows:
    """The sampled rows of one sensor, or of a table that names none."""

    table: Table
    name: str
    stamp: Ints
    value: dict[str, Floats]
    """By the column's name."""

    def series(self, columns: list[str], origin: int) -> Series:
        """Return the rows in which these columns all hold a number."""
        value = np.column_stack([self.value[column] for column in columns])
        stated = np.column_stack([self._stated(column) for column in columns])
        return Series.of((self.stamp - origin) / SECOND, value, stated)

    def filled(self) -> list[str]:
        """Return the columns that hold some number, and not the noise of another."""
        names = (name for name, value in self.value.items() if np.isfinite(value).any())
        return [name for name in names if not _NOISE.search(self.plain(name))]

    def varies(self, columns: dict[str, str]) -> bool:
        """Return whether some of these columns hold more than one value."""
        return any(len(np.unique(self.value[column])) > 1 for column in columns.values())

    def plain(self, column: str) -> str:
        """Return a column's name without letter case, prefix or unit."""
        return self.table.header.plain(self.table.column(column, "init"))

    def _stated(self, column: str) -> Floats:
        header, name = self.table.header, self.plain(column)
        for power, ending, shared in ((1, "std", "std"), (0.5, "var", "variance")):
            if (found := header.find(f"{name}_{ending}", f"{name}.{ending}", shared)) is not None:
                stated = self.value[header.names[found]]
                return np.where(stated > 0, stated, np.nan) ** power
        return np.full(len(self.stamp), np.nan)


def draft_for_tables(recording: TableRecording) -> Draft:
    """Find the sensors in some tables, whichever form they have."""
    draft, tables = Draft(), recording.tables()
    for key, value in asdict(recording.settings or TableSettings()).items():
        if value != getattr(TableSettings, key):
            draft.table.set(key, value)
    if not all(_TRUTH.search(table.stem) for table in tables):
        draft.left_out |= {each.path.name: FOR_TRUTH for each in tables if _TRUTH.search(each.stem)}
        tables = [table for table in tables if table.path.name not in draft.left_out]
    sampled = [rows for table in tables for rows in _sample(table, _BUDGET // len(tables))]
    if not sampled:
        draft.left_out |= {each.path.name: f"no numbers; {each.describe()}" for each in tables}
        return draft
    origin = int(np.median([rows.stamp[len(rows.stamp) // 2] for rows in sampled]))
    files = Counter(id(rows.table) for rows in sampled)
    anchors = [_anchor(rows, origin, alone=files[id(rows.table)] == 1) for rows in sampled]
    if any(anchors):
        for rows, anchor in zip(sampled, anchors, strict=True):
            if not anchor:
                draft.left_out[rows.name or rows.table.path.name] = "no range to a fixed anchor"
        draft_ranging(draft, _distinct(filter(None, anchors)))
        return draft
    found = [each for rows in sampled for each in _members(rows, origin, draft)]
    members = _distinct(member for member in found if len(member.series))
    if members and not any(rows.name for rows in sampled):
        members = _alike(members, draft)
    if members:
        _draft_members(draft, members)
    return draft


def _draft_members(draft: Draft, members: list[Member]) -> None:
    units = {member.source.get("unit") for member in members}
    if len(units) == 1 and None not in units:  # like quantities, and no position
        draft_network(draft, [replace(each, measures=("value",)) for each in members], ["value"])
    else:
        measured = {name.removeprefix("v") for member in members for name in member.measures}
        draft_network(draft, members, [axis for axis in AXES if axis in measured])


def _sample(table: Table, budget: int) -> Iterator[_Rows]:
    if not (columns := table.data_columns):
        return
    by_sensor = table.sensor_column is not None
    found = TableSample(table, columns, by_sensor=by_sensor, budget=budget).by_name()
    is_row_number = len(found) > 2 and all(len(stamp) == 1 for stamp, _ in found.values())
    if is_row_number and not table.names_sensors:
        by_sensor, found = (
            False,
            TableSample(table, columns, by_sensor=False, budget=budget).by_name(),
        )
    names = [table.header.names[column] for column in columns]
    for name, (stamp, value) in found.items():
        if name or not by_sensor:
            yield _Rows(table, name, stamp, dict(zip(names, value.T, strict=True)))


def _anchor(rows: _Rows, origin: int, *, alone: bool) -> Member | None:
    """Return a range sensor, if the rows have a distance and the fixed place of its far end."""
    filled = {rows.plain(column): column for column in rows.filled()}
    distance, place = range_name(filled), anchor_names(list(filled))
    if not (distance and place):
        return None
    anchor = fixed_place(np.column_stack([rows.value[filled[name]] for name in place]))
    if anchor is None:
        return None
    table, name = rows.table, rows.name
    where: dict[str, Any] = {"columns": [filled[distance]]}
    if not name or (alone and not table.names_sensors):
        name, where = plain_name(table.stem), {"file": table.path.name, **where}
    series = rows.series([filled[distance]], origin)
    return Member(name, (RANGE,), series, {"table": where, "anchor": anchor}) if series else None


def _members(rows: _Rows, origin: int, draft: Draft) -> Iterator[Member]:
    """Yield the sensor that the rows are of or, if they name none, that each column is of."""
    groups = _column_groups(rows, draft)
    is_one_sensor = bool(rows.name) or rows.table.is_rostopic or len(groups) == 1
    own = groups.pop("", None)
    if own is None and is_one_sensor and groups:
        own = groups.pop(max(groups, key=lambda key: (len(groups[key]), rows.varies(groups[key]))))
    if own:
        source: dict[str, Any] = {} if rows.name else {"file": rows.table.path.name}
        if any(rows.plain(column) not in {key, *VALUE_NAMES} for key, column in own.items()):
            source["columns"] = list(own.values())
        series = rows.series(list(own.values()), origin)
        name = rows.name or plain_name(rows.table.stem)
        settings = ({"table": source} if source else {}) | _unit(own)
        yield Member(name, tuple(own), series, settings)
    for name, columns in groups.items():
        named = list(columns.values())
        if own and (is_one_sensor or len(named) == 1):
            draft.left_out |= {f"column {each}": "another holds the readings" for each in named}
        else:
            source = {"table": {"columns": named}} | _unit(columns)
            yield Member(plain_name(name), tuple(columns), rows.series(named, origin), source)


def _unit(columns: dict[str, str]) -> dict[str, Any]:
    """Return the setting for a lone number whose header gives a unit, as `Probe (°C)` does."""
    found = _UNIT.search(columns["x"]) if list(columns) == ["x"] else None
    return {"unit": found[1]} if found and found[1] != "m" else {}


def _column_groups(rows: _Rows, draft: Draft) -> dict[str, dict[str, str]]:
    """Return the columns by component, under what their names begin with: `gps.x` under `gps`."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for column in rows.filled():
        plain = rows.plain(column)
        match = _COMPONENT.fullmatch(plain)
        if _TRUTH.search(plain):
            draft.left_out[f"column {column}"] = FOR_TRUTH
        elif _GEODETIC.search(plain) or (match and _NO_PLACE.search(plain)):
            draft.left_out[f"column {column}"] = "only a bag's messages are converted to states"
        elif match:
            groups[match[1] or ""].setdefault(match[2], column)
        elif plain in VALUE_NAMES:
            groups[""].setdefault("x", column)
        elif not _BOOKKEEPING.search(plain):
            groups[column]["x"] = column
    return groups


def _distinct(members: Iterable[Member]) -> list[Member]:
    """Return one member for a sensor that goes on through several files."""
    found: dict[str, Member] = {}
    for member in members:
        known = found.setdefault(member.name, member)
        if len(member.series) > len(known.series):
            found[member.name] = replace(member, source=known.source)
    return list(found.values())


def _alike(members: list[Member], draft: Draft) -> list[Member]:
    """Columns side by side may measure anything. Keep the vectors, or else the like numbers."""
    if vectors := [member for member in members if len(member.measures) > 1]:
        kept = vectors + [
            member
            for member in members
            if member.measures[0][0] == "v" and len(member.measures) == 1
        ]
    else:
        kept = alike(members)
    names = {member.name for member in kept}
    draft.left_out |= {member.name: UNLIKE for member in members if member.name not in names}
    return kept
