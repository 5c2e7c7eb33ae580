"""A table's file as text: its compression, its encoding, and where its header is."""

from __future__ import annotations

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO, TextIO

from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.config.text import UNDECODABLE, detect_encoding
from jgt_ros.inputs.recordings.base import RecordingError, shown
from jgt_ros.inputs.recordings.tables.names import TIME_NAMES, Header

SPACES = " "
"""As a separator: any run of spaces and tabs."""
LONGEST_LINE = 1 << 24
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_HEAD_LINES = 200
_FOREIGN = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"PAR1": "a Parquet file; save it as CSV",
}
_DATA_CELL = re.compile(r"\s*([-+−(]?[.,]?\d|[A-Za-z]{3,9}\.? \d{1,2},? \d{4})")
_TUM = ("time", "x", "y", "z", "qx", "qy", "qz", "qw")


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[tuple[TextIO, BinaryIO]]:
    """Open a table as text with plain line ends. The file under it tells how far it is read."""
    try:
        with path.open("rb") as raw:
            packed = raw.peek(2).startswith(b"\x1f\x8b")
            stream = io.BufferedReader(gzip.GzipFile(fileobj=raw)) if packed else raw
            codec = _encoding(path, stream.peek(512)[:512], encoding)
            with io.TextIOWrapper(stream, codec, errors="replace") as text:
                yield text, raw
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise RecordingError(f"cannot read {path}: {cause}") from error


def _encoding(path: Path, head: bytes, configured: str) -> str:
    for magic, advice in _FOREIGN.items():
        if head.startswith(magic):
            raise RecordingError(f"{path} is {advice}")
    detected = detect_encoding(head)
    if detected != "utf-8" or not configured:
        return detected
    try:
        "".encode(configured)
    except LookupError as error:
        raise RecordingError(
            f"table.encoding: {shown(configured)} is unknown; try cp1252, utf-8 or gbk"
        ) from error
    return configured


@dataclass(frozen=True)
class Dialect:
    """How one table is laid out."""

    separator: str
    header: Header
    units: tuple[str, ...]
    """The row of units under the header, if there is one."""
    width: int
    """Cells in a usual row."""
    preamble: int
    """Lines before the data."""

    @classmethod
    def of(cls, path: Path, settings: TableSettings) -> Dialect:
        """Find the header: the row that names a time column and has data under it."""
        with open_text(path, settings.encoding) as (text, _):
            lines, size = list[str](), 0
            while len(lines) < _HEAD_LINES and (line := text.readline(LONGEST_LINE - size)):
                lines.append(line)
                size += len(line)
        lines = [line.replace("\0", "").rstrip("\n") for line in lines]
        wanted = (settings.time_column,) if settings.time_column else TIME_NAMES
        for separator in _SEPARATORS:
            rows = _Rows(lines, separator)
            if (found := rows.find_header(wanted)) is not None:
                return cls._under(rows, found)
        first = next((line for line in lines if line.strip() and line[0] != "#"), None)
        if first is None:
            raise RecordingError(f"{path} is empty")
        if len(first.split()) == len(_TUM) and all(map(_DATA_CELL.match, first.split())):
            return cls(SPACES, Header(_TUM), (), len(_TUM), lines.index(first))
        raise RecordingError(_no_header(path, first, settings))

    @classmethod
    def _under(cls, rows: _Rows, number: int) -> Dialect:
        names, data = rows[number], rows.after(number, 20)
        units: tuple[str, ...] = ()
        if len(data) > 1 and not any(map(_DATA_CELL.match, rows[data[0]])):
            number = data.pop(0)
            units = tuple(cell.strip(" []()") for cell in rows[number])
        # Some programs end only the header with a separator, and some only the rows.
        named = max(i for i, name in enumerate(names) if name.strip()) + 1
        padded = [len(rows[i]) for i in data if not "".join(rows[i][named:]).strip()]
        width = max(named, max(padded, key=padded.count, default=0))
        return cls(rows.separator, Header(names[:named]), units, width, number + 1)


class _Rows:
    """The first lines of a file, split at one separator as far as they are needed."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self.lines, self.separator = lines, separator

    def __getitem__(self, number: int) -> list[str]:
        return split(self.lines[number], self.separator)

    def after(self, number: int, count: int) -> list[int]:
        """Return the next rows that hold anything."""
        following = range(number + 1, len(self.lines))
        return list(islice((i for i in following if not is_filler(self.lines[i])), count))

    def find_header(self, time_names: tuple[str, ...]) -> int | None:
        """Return the last row with a time column before the data. A title may name one too."""
        found = column = None
        for number, line in enumerate(self.lines):
            cells = self[number] if line.strip() else []
            if column is not None and column < len(cells) and _DATA_CELL.match(cells[column]):
                return found
            if sum(map(bool, cells)) > 1 and (found is None or len(cells) >= len(self[found])):
                time = Header(cells).find(*time_names)
                repeats_unit = found is not None and self.after(found, 1) == [number]
                if time is not None and not (
                    repeats_unit and cells[time].lower().startswith("sec")
                ):
                    found, column = number, time
        return found


def split(line: str, separator: str) -> list[str]:
    """Split one line into its cells."""
    if separator == SPACES:
        return line.lstrip("# ").split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def is_filler(line: str) -> bool:
    """Whether a line is blank, bare separators, a comment, a rule or a code fence."""
    return not line.strip(' \t,;|"-:=`\x1a') or line.lstrip().startswith(("#", "```"))


def _no_header(path: Path, first: str, settings: TableSettings) -> str:
    if sum(not char.isprintable() or char == UNDECODABLE for char in first[:200].expandtabs()) > 8:
        return (
            f"{path} is neither a bag (.mcap, .db3, .bag) nor a table in UTF-8;"
            " if it is a table, set table.encoding"
        )
    wanted = shown(settings.time_column or "time")
    return (
        f"{path} has no header with a column {wanted}: it begins {shown(first)};"
        " add a header such as time,sensor,value, or set table.time_column"
    )
