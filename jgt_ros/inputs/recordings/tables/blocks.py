"""A table's rows as blocks of text cells."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from jgt_ros.core.arrays import Ints
from jgt_ros.inputs.recordings.base import RecordingError
from jgt_ros.inputs.recordings.tables.text import (
    LONGEST_LINE,
    SPACES,
    Dialect,
    is_filler,
    open_text,
    split,
)

BLOCK = 1 << 20
"""Characters per block."""
_QUOTED_LINES = 20  # how far a block is stretched to the end of a quoted cell


@dataclass(frozen=True)
class Block:
    """Consecutive rows. A cell is text, or null where its row ended before it."""

    cells: dict[int, pa.StringArray]
    """By column."""
    lines: Ints
    """Each row's line in the file, from 1."""
    overlong: list[int]
    """The lines that were left out because they have more cells than the header."""
    progress: float
    """The share of the file read so far."""

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, row: int, column: int) -> str:
        """Return one cell."""
        return str(self.cells[column][row].as_py() or "")


def read_blocks(
    path: Path, encoding: str, dialect: Dialect, columns: Sequence[int], size: int = BLOCK
) -> Iterator[Block]:
    """Yield the chosen columns, block by block.

    Arrow parses each block, but the blocks are cut here: its own streaming reader reads far ahead,
    and knows neither lines nor progress.
    """
    size = max(size, min(dialect.width * 1000, LONGEST_LINE))  # Arrow has a cost per column
    length = max(path.stat().st_size, 1)
    with open_text(path, encoding) as (file, raw):
        for _ in range(dialect.preamble):
            file.readline(LONGEST_LINE)
        line = dialect.preamble + 1
        while text := file.read(size):
            rest = file.readline(LONGEST_LINE)
            if len(rest) == LONGEST_LINE:
                raise RecordingError(f"{path} has a line of over {LONGEST_LINE} characters")
            text += rest
            for _ in range(_QUOTED_LINES if '"' in text else 0):
                if text.count('"') % 2 == 0:
                    break
                text += file.readline(LONGEST_LINE)
            cells, rows, overlong, count = _parse(_tidy(text, dialect.separator), dialect, columns)
            yield Block(cells, rows + line, [row + line for row in overlong], raw.tell() / length)
            line += text.count("\n") if '"' in text else count


def _tidy(text: str, separator: str) -> str:
    if "\0" in text:  # fixed-width exports and power losses leave these
        text = text.replace("\0", "")
    if separator == SPACES:
        return "".join("\t".join(line.split()) + "\n" for line in text.splitlines())
    if '"' in text and ' "' in text:
        return re.sub(f'{re.escape(separator)} +"', f'{separator}"', text)
    return text


def _parse(
    text: str, dialect: Dialect, columns: Sequence[int]
) -> tuple[dict[int, pa.StringArray], Ints, list[int], int]:
    """Return the cells, the row that each is from, the overlong rows, and the number of rows."""
    separator = "\t" if dialect.separator == SPACES else dialect.separator
    table, ragged = _arrow(text, separator, dialect.width, columns)
    if '"' in text and (text.count('"') % 2 or any("\n" in row for row in ragged.values())):
        # A stray quote would swallow all the rows after it.
        lines = (
            line.replace('"', "") if line.count('"') % 2 else line for line in text.split("\n")
        )
        table, ragged = _arrow("\n".join(lines), separator, dialect.width, columns)
    count = len(table) + len(ragged)
    rows, overlong = np.arange(count), []
    if ragged:
        mended: dict[int, list[str | None]] = {}
        for row, line in ragged.items():
            cells = split(line, separator)
            if is_filler(line):
                continue
            if "".join(cells[dialect.width :]).strip():
                overlong.append(row)
            else:
                mended[row] = [cells[i] if i < len(cells) else None for i in columns]
        rows = np.concatenate([np.delete(rows, list(ragged)), np.array(list(mended), np.int64)])
        if mended:
            extra = pa.table(list(map(list, zip(*mended.values(), strict=True))), table.schema)
            table, rows = pa.concat_tables([table, extra]).take(rows.argsort()), np.sort(rows)
    arrays = (column.combine_chunks() for column in table.columns)
    return dict(zip(columns, arrays, strict=True)), rows, overlong, count


def _arrow(
    text: str, separator: str, width: int, columns: Sequence[int]
) -> tuple[pa.Table, dict[int, str]]:
    """Return the rows of the usual width as a table, and the others as text by number."""
    ragged: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    data, wanted = text.encode(), [str(column) for column in columns]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=len(data) + 1, column_names=list(map(str, range(width)))
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(
            check_utf8=False,
            include_columns=wanted,
            column_types=dict.fromkeys(wanted, pa.string()),
        ),
    )
    return table, ragged
