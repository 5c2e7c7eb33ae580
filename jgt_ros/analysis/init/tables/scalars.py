"""Like sensors among columns that each hold one number of any kind."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

from jgt_ros.analysis.init.draft import Draft, plain_name
from jgt_ros.analysis.init.labels import Label, labels_of, without_unit
from jgt_ros.analysis.init.likeness import Candidate, Group
from jgt_ros.analysis.init.network import Member, draft_network
from jgt_ros.analysis.init.peers import choose_peers
from jgt_ros.analysis.init.series import Series
from jgt_ros.analysis.init.tables.files import Owner
from jgt_ros.config.text import UNDECODABLE
from jgt_ros.inputs.recordings.base import RecordingError, listing, shown
from jgt_ros.inputs.recordings.tables.names import VALUE_NAMES
from jgt_ros.wording import printable

_REMEDY = "choose the columns with `jgt init INPUT --columns NAME NAME`"


class Column(NamedTuple):
    """The numbers of one owner in one column."""

    owner: Owner
    header: str
    series: Series

    @property
    def name(self) -> str:
        """How it is told to the user."""
        return f"{self.header} of {self.owner.name}" if self.owner.name else self.header

    @property
    def is_value(self) -> bool:
        """Whether its header says no more than `value` does."""
        return self.owner.rows.plain(self.header) in VALUE_NAMES


def draft_scalars(draft: Draft, columns: Sequence[Column], *, as_given: bool) -> None:
    """Check the largest group of like columns or, if the user has chosen them, all."""
    labels = _labels(columns)
    found = {
        Candidate(c.name, label, c.series): c for c, label in zip(columns, labels, strict=True)
    }
    group = Group(list(found)) if as_given else choose_peers(draft, list(found), _REMEDY)
    if group is None:
        names = listing(map(shown, dict.fromkeys(each.name for each in columns)), 30)
        raise RecordingError(
            printable(f"no two columns seem to measure the same thing, among {names}; if some do,")
            + f" {_REMEDY}, and replay with the config that it prints"
        )
    chosen = _one_for_each_row([found[each] for each in group.members], draft)
    _fold_left_out(draft, columns, chosen)
    state, unit = group.state, group.unit if group.state != "x" else ""
    if (
        not group.quantity
        and state != "x"
        and len(stems := {c.owner.rows.table.stem for c in chosen}) == 1
    ):
        state = labels_of(list(stems))[0].quantity or state
    shared = Counter(column.owner.name for column in chosen)
    members = [_member(c, state, unit, alone=shared[c.owner.name] == 1) for c in chosen]
    draft_network(draft, members, [state])
    draft.model.add_reason(
        "axes", "named after the columns" + ", which give no unit" * (not group.unit)
    )
    if not as_given:
        _add_blank_peers(draft, chosen)


def _labels(columns: Sequence[Column]) -> list[Label]:
    """Go by the headers. Where those say only `value`, sensors may be named after quantities."""
    units = {each.header: each.owner.rows.unit(each.header) for each in columns}
    by_header = dict(zip(units, labels_of(list(units), list(units.values())), strict=True))
    owners = list({each.owner.name: None for each in columns if each.is_value})
    by_owner = dict(zip(owners, labels_of(owners), strict=True))
    kinds = {label.quantity or label.objection for label in by_owner.values()}
    if len(kinds - {""}) < 2 and not (
        len(kinds) == 1 and all(e.quantity for e in by_owner.values())
    ):
        by_owner = {}
    labels = []
    for column in columns:
        label = by_header[column.header]
        own = by_owner.get(column.owner.name) if column.is_value else None
        labels.append(replace(own, unit=label.unit or own.unit) if own else label)
    return labels


def _one_for_each_row(columns: Sequence[Column], draft: Draft) -> list[Column]:
    """Keep one column where the rows name their sensor, since a row is then one reading."""
    first: dict[str, Column] = {}
    kept = []
    for column in columns:
        own = first.setdefault(column.owner.rows.name, column)
        if own is column or not column.owner.rows.name:
            kept.append(column)
        else:
            draft.left_out[column.name] = f"a row gives one reading, and that is {own.header}"
    return kept


def _fold_left_out(draft: Draft, columns: Sequence[Column], chosen: Sequence[Column]) -> None:
    """Tell once of a column that is left out for every sensor."""
    used = {column.header for column in chosen}
    for column in columns:
        if column.header not in used and column.name in draft.left_out:
            draft.left_out[column.header] = draft.left_out.pop(column.name)


def _member(column: Column, state: str, unit: str, *, alone: bool) -> Member:
    owner, header = column.owner, column.header
    if UNDECODABLE in header:
        raise RecordingError(
            f"{owner.rows.table.path}: the column {shown(header)} is not in UTF-8;"
            " save the file as UTF-8, or set table.encoding, such as cp1252"
        )
    where: dict[str, Any] = {"file": owner.file} if owner.file else {}
    if not (column.is_value and owner.name):
        where["columns"] = [header]
    own = owner.log if column.is_value else without_unit(header)
    name = owner.name if owner.name and alone else plain_name(f"{owner.name}_{own}")
    source = ({"table": where} if where else {}) | ({"unit": unit} if unit else {})
    return Member(name, (state,), column.series, source)


def _add_blank_peers(draft: Draft, chosen: Sequence[Column]) -> None:
    """Add columns that are named as the sensors are but hold nothing, so that they are missed."""
    owner, model = chosen[0].owner, next(iter(draft.sensors.values()))
    headers = list(dict.fromkeys(column.header for column in chosen))
    blank = [] if owner.name else [each for each in owner.rows.blank() if each not in headers]
    labels = labels_of([*headers, *blank])
    stems = {label.stem for label in labels[: len(headers)]}
    for header, label in zip(blank, labels[len(headers) :], strict=True):
        if label.stem in stems:
            sensor = deepcopy(model)
            sensor.values.pop("count", None)
            sensor.set("table", {"columns": [header]}, "it holds no number, but is named as a peer")
            draft.add_sensor(plain_name(without_unit(header)), sensor)
