"""Tables as one recording."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.recordings.base import (
    EARLIEST,
    LATEST,
    Recording,
    RecordingError,
    listing,
    open_each,
    shown,
    time_range,
)
from jgt_ros.inputs.recordings.sorting import TimeSorter
from jgt_ros.inputs.recordings.tables.plan import plan_for
from jgt_ros.inputs.recordings.tables.reader import TableReader
from jgt_ros.inputs.recordings.tables.roster import Roster
from jgt_ros.inputs.recordings.tables.table import Table
from jgt_ros.inputs.timing.latency import backdated, latencies

if TYPE_CHECKING:
    from jgt_ros.inputs.pipeline import Pipeline

_PARSING = 0.3  # its share of the progress
_DECADE = 3653 * 86_400 * SECOND  # a stamp of 0 among dates of our era is not the beginning


class TableRecording(Recording):
    """Any number of tables, merged in time. No row is replayed before all have been read."""

    def __init__(self, paths: Sequence[Path], settings: TableSettings | None = None) -> None:
        super().__init__(paths)
        self.settings = settings

    def tables(self, settings: TableSettings | None = None) -> list[Table]:
        """Return the files with their headers."""
        chosen = self.settings or settings or TableSettings()
        return open_each(self.paths, lambda path: Table(path, chosen), self.warn)

    def describe(self) -> str:
        """Name the files."""
        kind = "table" if len(self.paths) == 1 else f"{len(self.paths)} tables:"
        return f"{kind} {listing((path.name for path in self.paths), 6)}"

    def readings(
        self, pipeline: Pipeline, *, start: float | None = None, end: float | None = None
    ) -> Iterator[Readings]:
        """Yield the rows of all tables in time order, whatever their order in the files."""
        with closing(TimeSorter()) as sorter:
            yield from self._sort(pipeline, sorter)
            first, last = EARLIEST, LATEST
            if start is not None or end is not None:
                beginning = sorter.earliest_near_the_rest(_DECADE)
                first, last = time_range(beginning, sorter.last, start, end)
            done = 0
            for chunk in sorter.in_order():
                done += len(chunk)
                self.progress = _PARSING + (1 - _PARSING) * done / sorter.count
                low, high = chunk.stamp.searchsorted(first), chunk.stamp.searchsorted(last, "right")
                yield chunk[low:high]
                if high < len(chunk):
                    break
        self.progress = 1.0

    def _sort(self, pipeline: Pipeline, sorter: TimeSorter) -> Iterator[Readings]:
        """Read every table into the sorter, yielding nothing but empty chunks meanwhile."""
        network = pipeline.network
        readers = self._readers(pipeline)
        if any(each.use_receive_time for each in pipeline.config.sensors.values()):
            self.warn("A table has no receive times for use_receive_time; set latency instead.")
        heard, latency = np.zeros(len(network), bool), latencies(pipeline.config, network)
        for number, reader in enumerate(readers):
            for readings in reader:
                sorter.add(backdated(readings, latency))
                heard[readings.sensor] = True
                self.progress = _PARSING * (number + reader.progress) / len(readers)
                yield Readings.empty(network.width)
        if not sorter.count:
            problem = next(filter(None, (reader.first_problem for reader in readers)), None)
            raise RecordingError(
                f"the {self.describe()} holds no readings"
                + (f" that can be used: {problem}" if problem else ", only a header")
            )
        if not heard.all():
            names = listing(network.names[sensor] for sensor in np.flatnonzero(~heard))
            self.warn(f"The tables have no readings of {names}.")

    def _readers(self, pipeline: Pipeline) -> list[TableReader]:
        _check(pipeline)
        roster = Roster(pipeline.config, pipeline.network)
        tables = self.tables(pipeline.config.table)
        readers = []
        for table in tables:
            if plan := plan_for(table, roster):
                readers.append(TableReader(table, plan, roster, pipeline.skips))
            else:
                self.warn(f"{table.path.name} is not used: it holds no sensor of the config.")
        if not readers:
            raise RecordingError(
                f"{tables[0].path} has no column 'sensor', and none for a sensor such as"
                f" {shown(pipeline.network.names[0])}: {tables[0].describe()};"
                " set table.sensor_column, or each sensor's table.columns"
            )
        return readers


def _check(pipeline: Pipeline) -> None:
    """Refuse settings that tables cannot honour."""
    entries = zip(pipeline.config.sensors.items(), pipeline.network.layouts, strict=True)
    for (name, settings), layout in entries:
        size = len(layout.components)
        if settings.table and len(settings.table.columns) not in {0, size}:
            raise RecordingError(
                f"sensors.{name}.table.columns must name {size}, one for each of"
                f" {', '.join(layout.components)}"
            )
        # To the inertial model, it only says what the values are.
        is_turned = settings.world_velocity and pipeline.config.model.type != "inertial"
        if settings.differential or is_turned or any(settings.rotation):
            raise RecordingError(
                f"sensors.{name}: differential, world_velocity and rotation apply to messages,"
                " but this is a table, whose values are taken as they stand; remove the setting"
            )
