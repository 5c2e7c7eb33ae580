"""What the headers of files tell of which belong together."""

from __future__ import annotations

import contextlib
import enum
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from jgt_ros.analysis.init.references import TRUTH, kind_of_reference
from jgt_ros.config import Config
from jgt_ros.config.build import build_network
from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.core.arrays import SECOND
from jgt_ros.inputs.recordings.tables.names import VALUE_NAMES

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings.tables.roster import Roster
    from jgt_ros.inputs.recordings.tables.table import Table

_SEAM = 2 * SECOND  # a recorder goes on from one file to the next within this
_AXES = ("x", "y", "z", "roll", "pitch", "yaw")
_QUANTITIES = {*VALUE_NAMES, "range", "distance", *(k + a for k in ("", "v", "a") for a in _AXES)}


class _Form(enum.Enum):
    LOG = enum.auto()
    """Its rows name their sensors."""
    PART = enum.auto()
    """It holds one sensor of several."""
    REFERENCE = enum.auto()
    OTHER = enum.auto()
    """It has a column for each sensor, or cannot be read."""


class Contents:
    """A file that cannot be read stops nothing here: its replay will name the cause."""

    def __init__(self, config: Config | None) -> None:
        self._config = config
        self._roster: Roster | None = None

    def split_bags(self, files: list[Path]) -> list[list[Path]]:
        """Join the numbered bags of which each begins where the one before it ends."""
        groups = [[files[0]]]
        for file, (before, after) in zip(files[1:], pairwise(map(_span, files)), strict=True):
            if before and after and after[0] > before[0] and abs(after[0] - before[1]) <= _SEAM:
                groups[-1].append(file)
            else:
                groups.append([file])
        return groups

    def joined_tables(self, files: list[Path]) -> list[list[Path]]:
        """Join the tables that hold a sensor each. Leave out references; the rest stand alone."""
        held: Counter[int] = Counter()
        forms = {file: self._form(file, held) for file in files}
        unsure = [file for file in files if forms[file] in {_Form.PART, _Form.OTHER}]
        parts = [file for file in unsure if forms[file] is _Form.PART]
        is_one = 2 * len(parts) >= len(unsure) > 1 and max(held.values(), default=1) == 1
        logs = [[file] for file in files if forms[file] is _Form.LOG]
        return logs + ([unsure] if is_one else [[file] for file in unsure])

    def _form(self, file: Path, held: Counter[int]) -> _Form:
        """Tell a table's form, and count the config's sensors that a part holds."""
        from jgt_ros.inputs.recordings.tables.table import Table

        with contextlib.suppress(Exception):
            if file.is_file():
                table = Table(file, self._config.table if self._config else TableSettings())
                if table.names_sensors:
                    return _Form.LOG
                if table.is_rostopic or self._is_part(table, held):
                    form = _Form.PART
                else:
                    form = _Form.OTHER if table.sensor_column is None else _Form.LOG
                return _Form.REFERENCE if kind_of_reference(table.stem) == TRUTH else form
        return _Form.OTHER

    def _is_part(self, table: Table, held: Counter[int]) -> bool:
        from jgt_ros.inputs.recordings.tables.plan import plan_for
        from jgt_ros.inputs.recordings.tables.roster import Roster

        if self._config is None:
            columns = {table.header.plain(each) for each in table.data_columns}
            return table.sensor_column is None and not columns.isdisjoint(_QUANTITIES)
        self._roster = self._roster or Roster(self._config, build_network(self._config))
        plan = plan_for(table, self._roster)
        if plan is None or plan.sensors is None:
            return False
        held.update(plan.sensors.tolist())
        return len(plan.sensors) < len(self._roster.network)


def _span(file: Path) -> tuple[int, int] | None:
    """Return a bag's first and last log time."""
    from jgt_ros.inputs.recordings.bags.bag import Bag

    with contextlib.suppress(Exception):
        if file.is_file():
            with contextlib.closing(Bag([file], lambda _: None)) as bag:
                return (bag.first, bag.last) if bag.first <= bag.last else None
    return None
