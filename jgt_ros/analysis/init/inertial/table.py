"""An inertial config for tables whose columns are named after what they measure."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.agreement import is_velocity_of
from jgt_ros.analysis.init.bags.trust import guessed_std
from jgt_ros.analysis.init.draft import Draft, Section, one_or_all, plain_name
from jgt_ros.analysis.init.inertial import flight
from jgt_ros.analysis.init.inertial.common import add_ranges, choose_model, force_unit, settle_units
from jgt_ros.analysis.init.network import Member
from jgt_ros.analysis.init.pauses import timeout_for
from jgt_ros.analysis.init.references import kind_of_reference, offer
from jgt_ros.analysis.init.series import Series
from jgt_ros.analysis.init.tables.files import Owner
from jgt_ros.core.models.inertial import FIELD, IMU, USUAL_STD
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION, RATES, VELOCITY

_DEVICES = {"imu": IMU, "baro": ("pressure",), "mag": FIELD}
_AIDS = {"pose": POSITION + ANGLES, "twist": VELOCITY + RATES, "ground": ("ground",)}
_NAMES = {name for kinds in (_DEVICES, _AIDS) for names in kinds.values() for name in names}
_COLUMN = re.compile(rf"(?:(.+)[._/])?({'|'.join(sorted(_NAMES))})")
_NO_PLACE = re.compile(r"orientation|rotation|quat|angular|linear|acc|gyro|mag|gravity")


def draft_inertial_table(
    draft: Draft, owners: Sequence[Owner], origin: int, ranges: Sequence[Member]
) -> None:
    """Add an IMU and all that aids it, if that is asked for or the log clearly leaves the plane."""
    if draft.wanted not in {"", "inertial"}:
        return
    left_out: dict[str, str] = {}
    found: dict[str, Member] = {}
    for member in (each for owner in owners for each in _members(owner, origin, left_out)):
        found.setdefault(member.name, member)  # a log may go on through several files
    members = list(found.values())
    imus = {e.name: imu for e in members if (imu := _of(e, *IMU)) and force_unit(imu)}
    evidence = _evidence(members, imus) if imus and not draft.wanted else ""
    if not (imus and (draft.wanted or evidence)):
        return
    choose_model(draft, evidence)
    draft.left_out |= left_out
    paths = [path for member in members if (path := _of(member, "x", "y"))]
    end = max(float(member.series.time[-1]) for member in members)
    for member in members:
        section = Section()
        for key, value in {**member.source, "measures": list(member.measures)}.items():
            section.set(key, value)
        if objection := _settle(section, member, paths):
            draft.left_out[member.name] = objection
            continue
        if timeout := timeout_for(member.series, end):
            section.set("timeout", *timeout)
        draft.add_sensor(member.name, section)
    add_ranges(draft, ranges)


def _members(owner: Owner, origin: int, left_out: dict[str, str]) -> Iterator[Member]:
    """Yield the sensor that the rows name or, if they name none, one for each kind of column."""
    rows = owner.rows
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for column in rows.filled():
        match = _COLUMN.fullmatch(rows.plain(column))
        if reference := kind_of_reference(column):
            left_out[f"column {column}"] = offer(reference, "FILE")
        elif match and not (match[2] in POSITION and _NO_PLACE.search(match[1] or "")):
            groups["" if rows.name else match[1] or ""].setdefault(match[2], column)
        else:
            left_out[f"column {column}"] = "it is named after nothing that this model measures"
    parts = [
        (prefix, kind, columns)
        for prefix, named in groups.items()
        for kind, columns in _by_kind(named, left_out)
    ]
    if rows.name and parts:  # its rows are one reading each
        parts = [("", "", {name: column for *_, each in parts for name, column in each.items()})]
    kinds = Counter(prefix for prefix, *_ in parts)
    for prefix, kind, columns in parts:
        is_alone = kinds[prefix] == 1
        stem = "_".join(filter(None, (owner.name, prefix))) or owner.log * (len(parts) == 1)
        name = rows.name or plain_name(stem if is_alone and stem else f"{stem}_{kind}")
        where: dict[str, Any] = {"file": owner.file} if owner.file else {}
        where["columns"] = list(columns.values())
        if len(series := rows.series(where["columns"], origin)) > 2:
            yield Member(name, tuple(columns), series, {"table": where})


def _by_kind(
    named: dict[str, str], left_out: dict[str, str]
) -> Iterator[tuple[str, dict[str, str]]]:
    rest = dict(named)
    for kind, names in (_DEVICES | _AIDS).items():
        held = [name for name in names if name in rest]
        if held and (kind in _AIDS or len(held) == len(names)):
            yield kind, {name: rest.pop(name) for name in held}
    left_out |= {f"column {each}": "the rest of its device is missing" for each in rest.values()}


def _of(member: Member, *names: str) -> Series | None:
    if not set(names) <= set(member.measures):
        return None
    return member.series.only([member.measures.index(name) for name in names])


def _evidence(members: Sequence[Member], imus: dict[str, Series]) -> str:
    if tilt := flight.tilting(imus):
        return tilt
    heights = {
        each.name: flight.height_of(air) for each in members if (air := _of(each, "pressure"))
    }
    heights |= {each.name: height for each in members if (height := _of(each, "z"))}
    paths = (path for each in members if (path := _of(each, "x", "y")))
    return flight.climbing(heights, list(map(flight.speed_along, paths)))


def _settle(section: Section, member: Member, paths: Sequence[Series]) -> str | None:
    """Choose a sensor's units, axes and noise. Returns why it is of no use, if so."""
    if member.measures in _DEVICES.values():
        return settle_units(section, member.measures, member.series)
    if velocity := _of(member, "vx", "vy"):
        may_be_world = set(member.measures) <= {*POSITION, *ANGLES, *VELOCITY}
        if may_be_world and any(is_velocity_of(velocity, path) for path in paths):
            section.set("world_velocity", True, "its vx and vy follow the positions")
        else:
            section.add_reason("measures", "its velocity is taken to be along the body's axes")
    if member.measures != ("ground",) and not np.isfinite(member.series.stated).all():
        stds = [_std(member, name) for name in member.measures]
        section.set(
            "std", one_or_all(stds), "a guess from its readings; raise it to cover slow errors"
        )
    return None


def _std(member: Member, name: str) -> float:
    if name in USUAL_STD and (_of(member, *IMU) or name not in ANGLES + RATES):
        return USUAL_STD[name]
    series = member.series.only([member.measures.index(name)])
    return guessed_std(name, series, _of(member, "vx") if name in VELOCITY else None)
