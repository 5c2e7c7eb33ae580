"""Whether files with the same columns are a sensor each, or one log that goes on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from jgt_ros.analysis.init.draft import Draft, plain_name
from jgt_ros.analysis.init.tables.rows import Rows
from jgt_ros.inputs.recordings.base import listing
from jgt_ros.inputs.recordings.tables import Table


class Owner(NamedTuple):
    """Whose some rows are."""

    rows: Rows
    name: str
    """Empty if only the columns tell the sensors apart."""
    file: str
    """The value for `table.file`, where the file tells the sensor."""
    log: str
    """The name of their file, or of the first of the files that follow one another."""


def owners_of(sampled: Sequence[Rows], draft: Draft) -> list[Owner]:
    """Name rows after their sensor column or, where that does not tell, after their file."""
    names = Counter(table.path.name for table in {rows.table for rows in sampled})
    owners = []
    for group in _sharing_columns(sampled):
        spans = {rows.table: rows.span for rows in group}
        # An `id` that is the same in each file names no sensor.
        is_one_id = len({rows.name for rows in group}) == 1 and not group[0].table.names_sensors
        if len(spans) > 1 and is_one_id and _overlap(list(spans.values())):
            for rows in group:
                name, file = _file_of(rows.table, in_folder=names[rows.table.path.name] > 1)
                owners.append(Owner(replace(rows, name=""), name, file, name))
            continue
        if len(spans) > 1 and not group[0].name:
            draft.guess(
                f"{listing((table.path.name for table in spans), 3)} have the same columns and"
                " follow one another in time, so they are taken for one log."
            )
        log = plain_name(group[0].table.stem)
        owners += [Owner(rows, rows.name, "", log) for rows in group]
    return owners


def _sharing_columns(sampled: Sequence[Rows]) -> list[list[Rows]]:
    """Group the rows whose tables have a column of the same name."""
    group_of: dict[str, int] = {}
    groups: dict[int, list[Rows]] = {}
    for number, rows in enumerate(sampled):
        columns = [rows.plain(column) for column in rows.value]
        group = next((group_of[each] for each in columns if each in group_of), number)
        group_of |= dict.fromkeys(columns, group)
        groups.setdefault(group, []).append(rows)
    return list(groups.values())


def _overlap(spans: list[tuple[int, int]]) -> bool:
    """Tell whether two files share over a tenth of the shorter one's time."""
    return any(
        10 * (min(one[1], other[1]) - other[0]) >= min(one[1] - one[0], other[1] - other[0])
        for one, other in pairwise(sorted(spans))
    )


def _file_of(table: Table, *, in_folder: bool) -> tuple[str, str]:
    if not in_folder:
        return plain_name(table.stem), table.path.name
    folder = table.path.absolute().parent.name
    return plain_name(f"{folder}_{table.stem}"), f"{folder}/{table.path.name}"
