"""What the headers of files tell of which belong together."""

from __future__ import annotations

import contextlib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from jgt_ros.analysis.init.references import TRUTH, kind_of_reference
from jgt_ros.config import Config
from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.inputs.recordings.tables.names import VALUE_NAMES

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings.tables.roster import Roster
    from jgt_ros.inputs.recordings.tables.table import Table

Form: TypeAlias = Literal["whole", "part", "reference", "other"]
"""A whole recording's rows name their sensors, or it holds all of the config's. A part holds only
some. Any other table has a column for each sensor, or cannot be read."""

_AXES = ("x", "y", "z", "roll", "pitch", "yaw")
_QUANTITIES = {*VALUE_NAMES, "range", "distance", *(k + a for k in ("", "v", "a") for a in _AXES)}


class Contents:
    """A file that cannot be read stops nothing here: its replay will name the cause."""

    def __init__(self, config: Config | None) -> None:
        self._config = config

    def span(self, file: Path) -> tuple[int, ...]:
        """Return a bag's first and last log time, or nothing."""
        from jgt_ros.inputs.recordings.bags.bag import Bag

        with contextlib.suppress(Exception):
            if file.is_file():
                with contextlib.closing(Bag([file], lambda _: None)) as bag:
                    return (bag.first, bag.last) if bag.first <= bag.last else ()
        return ()

    def form(self, file: Path) -> tuple[Form, list[int]]:
        """Return a table's form, and which of the config's sensors a part holds."""
        from jgt_ros.inputs.recordings.tables.table import Table

        with contextlib.suppress(Exception):
            if file.is_file():
                table = Table(file, self._config.table if self._config else TableSettings())
                if table.names_sensors:
                    return "whole", []
                if kind_of_reference(table.stem) == TRUTH:
                    return "reference", []
                sensors = self._sensors_of(table)
                if sensors and len(sensors) == len(self._roster.network):
                    return "whole", []
                if sensors or table.is_rostopic or (not self._config and _has_quantities(table)):
                    return "part", sensors
                return ("other" if table.sensor_column is None else "whole"), []
        return "other", []

    def _sensors_of(self, table: Table) -> list[int]:
        from jgt_ros.inputs.recordings.tables.plan import plan_for

        plan = plan_for(table, self._roster) if self._config else None
        return [] if plan is None or plan.sensors is None else list(plan.sensors.tolist())

    @cached_property
    def _roster(self) -> Roster:
        from jgt_ros.config.build import build_network
        from jgt_ros.inputs.recordings.tables.roster import Roster

        assert self._config
        return Roster(self._config, build_network(self._config))


def _has_quantities(table: Table) -> bool:
    """Whether its columns are named after what one sensor measures, and not after sensors."""
    columns = {table.header.plain(each) for each in table.data_columns}
    return table.sensor_column is None and not columns.isdisjoint(_QUANTITIES)
