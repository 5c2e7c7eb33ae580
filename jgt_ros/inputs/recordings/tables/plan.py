"""Which columns of a table hold which sensor's readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.arrays import Ints
from jgt_ros.inputs.recordings.tables.names import VALUE_NAMES, fold
from jgt_ros.inputs.recordings.tables.roster import UNKNOWN, Roster
from jgt_ros.inputs.recordings.tables.table import Table

ABSENT = -1
VALUE, SPARE, STD, VARIANCE = range(4)
"""What a column gives a component. `value` is the spare of a column named after the component."""


@dataclass(frozen=True)
class Plan:
    """Where a table's readings are."""

    sensors: Ints | None
    """The sensors that read every row, or None if each row names its own."""
    columns: Ints
    """(sensors or entries, 4, width): the table's columns, by what they give."""
    sparse: bool = False
    """Whether a blank cell only means that the sensor has no reading at that time."""


def plan_for(table: Table, roster: Roster) -> Plan | None:
    """Tell the table's form from its columns and the config. None: it holds no sensor."""
    finder = _Finder(table, roster)
    by_id = table.header.find(*{settings.id_field: None for settings in roster.settings})
    if by_id is not None and not table.names_sensors:
        table.sensor_column, table.names_sensors = by_id, True
    if not table.names_sensors:
        if plan := finder.own_file():
            return plan
        plan = finder.column_per_sensor()
        if table.sensor_column is None:
            return plan or finder.only_sensor()
        if plan:
            return plan
    return finder.row_per_reading()


def columns_of(settings: SensorSettings) -> tuple[str, ...]:
    """Return the configured columns. An export of a topic has its fields as columns."""
    return (settings.table and settings.table.columns) or settings.fields


class _Finder:
    def __init__(self, table: Table, roster: Roster) -> None:
        self._table, self._roster, self._network = table, roster, roster.network

    def row_per_reading(self) -> Plan:
        return Plan(None, np.array([self._columns(i) for i in self._network.first[:-1].tolist()]))

    def own_file(self) -> Plan | None:
        table, roster = self._table, self._roster
        path = table.path.absolute()
        keys = {fold(name) for name in (table.stem, path.name, f"{path.parent.name}/{path.name}")}
        sensors = sorted(sensor for key in keys for sensor in roster.by_file.get(key, ()))
        if not sensors and (named := roster.find(table.stem)) != UNKNOWN:
            source = roster.settings[self._network.entry[named]].table
            sensors = [] if source and source.file else [named]
        if not sensors:
            return None
        columns = [self._columns(sensor, required=True) for sensor in sensors]
        return Plan(np.array(sensors), np.array(columns), sparse=len(sensors) > 1)

    def column_per_sensor(self) -> Plan | None:
        found = {}
        for sensor, _, settings in self._roster.members():
            if not (settings.table and settings.table.file):
                columns = self._columns(sensor, prefix=self._network.names[sensor])
                if self._is_complete(sensor, columns):
                    found[sensor] = columns
        firsts = {int(columns[VALUE, 0]) for columns in found.values()}
        if not found or len(firsts) < len(found):  # sensors that share a column are told by id
            return None
        return Plan(np.array(list(found)), np.array(list(found.values())), sparse=len(found) > 1)

    def only_sensor(self) -> Plan | None:
        if len(self._network) > 1 or self._roster.by_file:
            return None
        columns = self._columns(0)
        return Plan(np.array([0]), columns[None]) if self._is_complete(0, columns) else None

    def _is_complete(self, sensor: int, columns: Ints) -> bool:
        return bool((columns[VALUE] != ABSENT).sum() == self._network.dimension[sensor])

    def _columns(self, sensor: int, *, prefix: str = "", required: bool = False) -> Ints:
        """Find one sensor's columns: as configured, or named after it or its components."""
        network, find = self._network, self._table.header.find
        entry = int(network.entry[sensor])
        settings, components = self._roster.settings[entry], network.layout(sensor).components
        configured = columns_of(settings)
        scalar = len(components) == 1
        wants_noise = not network.has_noise[sensor] or settings.covariance == "message"
        columns = np.full((4, network.width), ABSENT)
        for i, component in enumerate(components):
            if configured:
                names = [configured[i].replace("{i}", str(sensor - network.first[entry]))]
            elif prefix:
                names = [f"{prefix}{mark}{component}" for mark in "._/"] + [prefix] * scalar
            else:
                names = [component, *VALUE_NAMES * scalar]
            value = find(*names)
            if value is None and required:
                value = self._only_column() if scalar and not configured else None
                if value is None:
                    wanted_by = f"sensors.{network.entries[entry].name}.table.columns"
                    value = self._table.column(names[0], wanted_by)
            if value is None:
                continue
            found = {VALUE: value, SPARE: find(*names[1:]) if not prefix else None}
            if wants_noise:
                name, shared = self._table.header.plain(value), not prefix
                found[STD] = find(f"{name}_std", f"{name}.std", "std" * shared)
                found[VARIANCE] = find(f"{name}_var", f"{name}.var", "variance" * shared)
            for role, column in found.items():
                if column is not None and (role == VALUE or column != value):
                    columns[role, i] = column
        return columns

    def _only_column(self) -> int | None:
        columns = self._table.data_columns
        return columns[0] if len(columns) == 1 else None
