"""A config for tables."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from jgt_ros.analysis.init.draft import Draft, plain_name
from jgt_ros.analysis.init.inertial import draft_inertial_table
from jgt_ros.analysis.init.likeness import UNLIKE
from jgt_ros.analysis.init.network import Member, draft_network
from jgt_ros.analysis.init.pauses import allow_landmarks
from jgt_ros.analysis.init.ranging import anchor_names, draft_ranging, fixed_place, range_name
from jgt_ros.analysis.init.references import TRUTH, kind_of_reference, offer
from jgt_ros.analysis.init.tables.files import Owner, owners_of
from jgt_ros.analysis.init.tables.rows import Rows, naming_column, sample_rows
from jgt_ros.analysis.init.tables.scalars import Column, draft_scalars
from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.core.sensors import AXES, RANGE
from jgt_ros.inputs.recordings.base import RecordingError, shown, suggestion
from jgt_ros.inputs.recordings.tables import Table, TableRecording
from jgt_ros.inputs.recordings.tables.names import VALUE_NAMES, fold

_BUDGET = 500_000  # numbers kept in memory, over all files
_STATES = (*AXES, *(f"v{axis}" for axis in AXES))
_COMPONENT = re.compile(rf"(?:(.+)[._/])?({'|'.join(_STATES)})", re.IGNORECASE)
_REFERENCE = re.compile(r"trajectory|(^|[^a-z])ref([^a-z]|$)", re.IGNORECASE)
_NO_PLACE = re.compile(r"orientation|rotation|quat|angular|linear|acc|gyro|mag|gravity|heading")
_BOOKKEEPING = re.compile(r"seq$|index$|covariance|status")


def draft_for_tables(
    recording: TableRecording, columns: Sequence[str] = (), model: str = ""
) -> Draft:
    """Find the sensors in some tables, whichever form they have, or take the columns given."""
    draft = Draft(wanted=model)
    tables = _tables(recording, draft)
    sampled = [rows for table in tables for rows in sample_rows(table, _BUDGET // len(tables))]
    if not sampled:
        draft.left_out |= {
            each.path.name: f"no row of numbers fits its header; {each.describe()}"
            for each in tables
        }
        return draft
    origin = int(np.median([rows.stamp[len(rows.stamp) // 2] for rows in sampled]))
    if columns:
        found = _columns(owners_of(sampled, draft), origin, _matching(sampled, columns))
        draft_scalars(draft, found, as_given=True)
    elif model == "inertial" or not _draft_anchors(draft, sampled, origin):
        kept = _without_references([rows.name for rows in sampled], draft, "sensor ", strict=True)
        anchors = _anchors(sampled, origin) if model == "inertial" else [None] * len(sampled)
        others = [
            e for e, anchor in zip(sampled, anchors, strict=True) if e.name in kept and not anchor
        ]
        owners = owners_of(others, draft)
        draft_inertial_table(draft, owners, origin, _distinct(filter(None, anchors)))
        if not draft.sensors and model != "inertial":
            _draft_owners(draft, owners, origin)
    return draft


def _tables(recording: TableRecording, draft: Draft) -> list[Table]:
    """Return the tables that are no reference, and note the settings that they are read by."""
    settings, tables = recording.settings or TableSettings(), recording.tables()
    for key, value in asdict(settings).items():
        if value != getattr(TableSettings, key):
            draft.table.set(key, value)
    kept = _without_references([table.path.name for table in tables], draft, "")
    tables = [table for table in tables if table.path.name in kept]
    if settings.sensor_column or not (column := naming_column(tables[0], _BUDGET // 10)):
        return tables
    draft.table.set("sensor_column", column, "a guess: the rows take turns in it")
    return [Table(table.path, replace(settings, sensor_column=column)) for table in tables]


def _without_references(
    names: Iterable[str], draft: Draft, noun: str, *, strict: bool = False
) -> set[str]:
    """Leave out files, columns or sensors that are a truth or a filter's output, unless all are."""
    kinds = {
        name: kind_of_reference(name, is_pose="gazebo" in name.lower())
        or TRUTH * bool(not strict and _REFERENCE.search(name))
        for name in names
    }
    if all(kinds.values()):
        return set(kinds)
    for name, kind in kinds.items():
        if kind:
            draft.left_out[noun + name] = offer(kind, "FILE" if noun else name)
    return {name for name, kind in kinds.items() if not kind}


def _matching(sampled: Sequence[Rows], patterns: Sequence[str]) -> set[str]:
    """Return the columns that the user has named, perhaps with wildcards."""
    filled = {column: rows.plain(column) for rows in sampled for column in rows.filled()}
    chosen = set()
    for pattern in patterns:
        found = {name for name, plain in filled.items() if fold(pattern) in {fold(name), plain}}
        found = found or {name for name in filled if fnmatchcase(fold(name), fold(pattern))}
        if not found:
            raise RecordingError(
                f"--columns: no column of numbers is called {shown(pattern)}"
                f"{suggestion(pattern, filled)}; {sampled[0].table.describe()}"
            )
        chosen |= found
    return chosen


def _draft_anchors(draft: Draft, sampled: Sequence[Rows], origin: int) -> bool:
    """Add the ranges to fixed anchors, and return whether there are any."""
    anchors = _anchors(sampled, origin)
    if not any(anchors):
        return False
    for rows, anchor in zip(sampled, anchors, strict=True):
        if not anchor:
            draft.left_out[rows.name or rows.table.path.name] = "no range to a fixed anchor"
    members = _distinct(filter(None, anchors))
    draft_ranging(draft, members)
    allow_landmarks(draft, {member.name: member.series for member in members})
    return True


def _anchors(sampled: Sequence[Rows], origin: int) -> list[Member | None]:
    files = Counter(id(rows.table) for rows in sampled)
    return [_anchor(rows, origin, alone=files[id(rows.table)] == 1) for rows in sampled]


def _anchor(rows: Rows, origin: int, *, alone: bool) -> Member | None:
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


def _draft_owners(draft: Draft, owners: Sequence[Owner], origin: int) -> None:
    """Take the positions and velocities if there are any, and else the like numbers."""
    headers = {
        column: owner.rows.plain(column) for owner in owners for column in owner.rows.filled()
    }
    useful = [column for column, plain in headers.items() if not _BOOKKEEPING.search(plain)]
    kept = _without_references(useful, draft, "column ")
    components = {column for column in kept if _component(headers[column])}
    # Where a station stands is no reading.
    if not any(owner.rows.varies(components & owner.rows.value.keys()) for owner in owners):
        kept, components = (kept - components, set()) if kept > components else (kept, components)
    if not components:
        if columns := _columns(owners, origin, kept):
            draft_scalars(draft, columns, as_given=False)
        return
    members = _distinct(
        each for owner in owners for each in _movers(owner, kept, origin, draft) if each.series
    )
    if members:
        measured = {name.removeprefix("v") for member in members for name in member.measures}
        draft_network(draft, members, [axis for axis in AXES if axis in measured])
        if len(members) > 2 and len(measured) > 1:
            allow_landmarks(draft, {member.name: member.series for member in members})


def _columns(owners: Sequence[Owner], origin: int, headers: set[str]) -> list[Column]:
    """Return each column once, though it may go on through several files."""
    found: dict[tuple[str, str], Column] = {}
    for owner in owners:
        for header in filter(headers.__contains__, owner.rows.filled()):
            column = Column(owner, header, owner.rows.series([header], origin))
            known = found.get(key := (owner.name, owner.rows.plain(header)))
            if len(column.series) > (len(known.series) if known else 0):
                found[key] = column
    return list(found.values())


def _component(plain: str) -> re.Match[str] | None:
    return None if _NO_PLACE.search(plain) else _COMPONENT.fullmatch(plain)


def _movers(owner: Owner, headers: set[str], origin: int, draft: Draft) -> Iterator[Member]:
    """Yield the sensor that the rows are of or, if they name none, those that the columns name."""
    rows = owner.rows
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for column in filter(headers.__contains__, rows.filled()):
        if match := _component(rows.plain(column)):
            groups[match[1] or ""].setdefault(match[2], column)
        elif rows.plain(column) in VALUE_NAMES:
            groups[""].setdefault("x", column)
        else:
            draft.left_out[f"column {column}"] = UNLIKE
    is_one_sensor = bool(rows.name) or rows.table.is_rostopic or len(groups) == 1
    own = groups.pop("", None)
    if own is None and is_one_sensor and groups:
        own = groups.pop(
            max(groups, key=lambda key: (len(groups[key]), rows.varies(groups[key].values())))
        )
    if own:
        source: dict[str, Any] = {"file": owner.file} if owner.file else {}
        if not owner.name or any(
            rows.plain(column) not in {key, *VALUE_NAMES} for key, column in own.items()
        ):
            source["columns"] = list(own.values())
        name = owner.name or owner.log
        series = rows.series(list(own.values()), origin)
        yield Member(name, tuple(own), series, {"table": source} if source else {})
    for prefix, columns in groups.items():
        named = list(columns.values())
        if own and (is_one_sensor or len(named) == 1):
            draft.left_out |= {f"column {each}": "another holds the readings" for each in named}
        else:
            source = ({"file": owner.file} if owner.file else {}) | {"columns": named}
            name = plain_name(f"{owner.name}_{prefix}")
            yield Member(name, tuple(columns), rows.series(named, origin), {"table": source})


def _distinct(members: Iterable[Member]) -> list[Member]:
    """Return one member for a sensor that goes on through several files."""
    found: dict[str, Member] = {}
    for member in members:
        known = found.setdefault(member.name, member)
        if len(member.series) > len(known.series):
            found[member.name] = replace(member, source=known.source)
    return list(found.values())
