"""One table: its stamps and numbers, block by block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.config.text import UNDECODABLE
from jgt_ros.core.arrays import Bools, Codes, Floats, Ints
from jgt_ros.inputs.recordings.base import RecordingError, listing, shown, suggestion
from jgt_ros.inputs.recordings.tables.blocks import BLOCK, Block, read_blocks
from jgt_ros.inputs.recordings.tables.names import (
    SENSOR_NAMES,
    TIME_NAMES,
    TIME_UNITS,
    fold,
    split_unit,
)
from jgt_ros.inputs.recordings.tables.numbers import AmbiguousCellError, Flaw, Numbers, matches
from jgt_ros.inputs.recordings.tables.text import Dialect, is_filler
from jgt_ros.inputs.recordings.tables.times import Times

_EVIDENCE = 4096  # rows that are searched for the decimal mark before any is read
_RECEIVED = "%time"  # the first column of `rostopic echo -p`


@dataclass(frozen=True)
class Rows:
    """A block, parsed."""

    block: Block
    stamp: Ints
    timed: Bools
    """Which rows have a stamp."""
    value: Floats
    """(columns asked for, rows)."""
    flaw: Codes
    """A `Flaw` for each value."""
    names: pa.StringArray
    """The sensor column; empty if the table has none."""

    def untimed(self) -> list[int]:
        """Return the rows that hold something, but no stamp."""
        rows = np.flatnonzero(~self.timed)
        if not len(rows):
            return []
        cells = [column.take(rows).fill_null("") for column in self.block.cells.values()]
        joined = pc.binary_join_element_wise(*cells, ",").to_pylist()
        return [row for row, line in zip(rows.tolist(), joined, strict=True) if not is_filler(line)]


class Table:
    """A file whose header has been found."""

    def __init__(self, path: Path, settings: TableSettings) -> None:
        self.path, self.settings = path, settings
        self._dialect = Dialect.of(path, settings)
        self.header = header = self._dialect.header
        self.is_rostopic = _RECEIVED in map(str.lower, header.names)
        self.time_column = self._choose_time()
        name = header.plain(self.time_column)
        # A stamp may take two columns: a date and a time of day, or seconds and nanoseconds.
        self._date_column = header.find("date") if name == "time" else None
        stem = name.removesuffix("s").removesuffix("sec")
        endings = ("nanosec", "nsec", "nsecs") if name.endswith(("sec", "secs")) else ()
        self._nanosecond_column = header.find(*(stem + ending for ending in endings))
        names = (settings.sensor_column,) if settings.sensor_column else SENSOR_NAMES
        self.sensor_column = header.find(*names)
        self.names_sensors = header.find(settings.sensor_column or "sensor") is not None
        """Whether `sensor_column` is certain. One called `id` may be no more than a row number."""

    @property
    def stem(self) -> str:
        """The file's name without its endings."""
        return Path(self.path.name.removesuffix(".gz")).stem

    @property
    def data_columns(self) -> list[int]:
        """The named columns that are neither a time nor the sensor."""
        taken = {self.time_column, self._nanosecond_column, self.sensor_column}
        return [
            column
            for column, name in enumerate(self.header.names)
            if name and column not in taken and self.header.plain(column) not in TIME_NAMES
        ]

    def unit(self, column: int) -> str:
        """Return a column's unit, where its name or a row of units gives one."""
        return split_unit(self.header.names[column])[1] or fold(self.unit_row(column))

    def unit_row(self, column: int) -> str:
        """Return what a row of units says of a column, as it is written."""
        units = self._dialect.units
        return units[column] if column < len(units) else ""

    def column(self, name: str, wanted_by: str) -> int:
        """Return a column that must be there."""
        column = self.header.find(name)
        if column is None:
            raise RecordingError(
                f"{self.path} has no column {shown(name)} for {wanted_by}"
                f"{suggestion(name, self.header.names)}; {self.describe()}"
            )
        return column

    def describe(self) -> str:
        """List the columns."""
        advice = "; set table.encoding" if UNDECODABLE in "".join(self.header.names) else ""
        return f"its columns are {listing(map(shown, self.header.names))}{advice}"

    def rows(self, columns: Sequence[int], *, size: int = BLOCK) -> Iterator[Rows]:
        """Yield the stamps and these columns' numbers. The sensor column comes along as text."""
        settings, numbers = self.settings, Numbers(self.settings.decimal)
        unit: str = settings.time_unit
        if unit == "auto":
            stated = TIME_UNITS.get(self.unit(self.time_column), unit)
            unit = "ns" if self.is_rostopic else stated
        times = Times(numbers, unit, settings.date_order, dated=self._date_column is not None)
        extras = (self._date_column, self._nanosecond_column, self.sensor_column)
        nothing = pa.array([], pa.string())
        numeric = [self.time_column, *columns]
        wanted = sorted({*numeric, *(column for column in extras if column is not None)})
        for block in read_blocks(self.path, settings.encoding, self._dialect, wanted, size):
            numbers.learn(pa.concat_arrays([block.cells[i][:_EVIDENCE] for i in numeric]))
            with self._locating(block, [self.time_column]):
                stamp, timed = self._stamps(block, times, numbers)
            if times.lacks_dates and self._date_column is not None:
                with self._locating(block, [self._date_column]):
                    midnight, dated = times.midnights(block.cells[self._date_column])
                stamp, timed = stamp + midnight, timed & dated
            cells = [block.cells[column] for column in columns] or [nothing]
            with self._locating(block, columns):
                value, flaw, _ = numbers.read(pa.concat_arrays(cells))
            shape = (len(columns), len(block))
            names = nothing if self.sensor_column is None else block.cells[self.sensor_column]
            yield Rows(block, stamp, timed, value.reshape(shape), flaw.reshape(shape), names)

    def _stamps(self, block: Block, times: Times, numbers: Numbers) -> tuple[Ints, Bools]:
        cells = block.cells[self.time_column]
        if self._date_column is not None and matches(cells[:50], r"^\s*\d{1,2}:\d\d").any():
            cells = pc.binary_join_element_wise(block.cells[self._date_column], cells, " ")
        stamp, timed = times.read(cells)
        if self._nanosecond_column is None:
            return stamp, timed
        part, flaw, _ = numbers.read(block.cells[self._nanosecond_column])
        timed = timed & (flaw == Flaw.NONE) & (np.abs(part) < 2**32)
        return stamp + np.where(timed, part, 0).astype(np.int64), timed

    def _choose_time(self) -> int:
        """Prefer a message's own stamp to the time of its arrival, unless it was left at 0."""
        names = (self.settings.time_column,) if self.settings.time_column else TIME_NAMES
        column = self.header.find(*names) or 0
        if self.is_rostopic and not self.settings.time_column:
            own = self.header.find("header.stamp", "stamp")
            if own is not None:
                blocks = read_blocks(self.path, self.settings.encoding, self._dialect, [own], 4096)
                with closing(blocks):  # type: ignore[type-var]
                    first = next(blocks, None)
                if first and matches(first.cells[own], "[1-9]").any():
                    return own
        return column

    @contextmanager
    def _locating(self, block: Block, columns: Sequence[int]) -> Iterator[None]:
        """Name the line and the value of an ambiguous cell."""
        try:
            yield
        except AmbiguousCellError as error:
            column, row = divmod(error.index, len(block))
            value = shown(block.text(row, columns[column]))
            raise RecordingError(f"{self.path} line {block.lines[row]}: {value} {error}") from error
