"""Which files of one folder are one recording. Names decide; else a look inside, which is kept."""

from __future__ import annotations

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar

from jgt_ros.analysis.fleet.memo import Memo, fingerprint
from jgt_ros.analysis.fleet.settings import Settings
from jgt_ros.inputs.filenames import BAG_MAGIC, BAG_NAME, TABLE_NAME, without_packed_copies

if TYPE_CHECKING:
    from jgt_ros.analysis.fleet.search.contents import Contents, Form

TableRule: TypeAlias = Literal["auto", "file", "folder"]
METADATA = "metadata.yaml"

_Fact = TypeVar("_Fact")
_SEAM = 2e9  # nanoseconds within which a recorder goes on from one file to the next
_PAUSE = 60e9  # the same, where the names are rosbag2's
_OF_ROSBAG2 = b"rosbag2_bagfile_information"
_NUMBERED = re.compile(r"(?P<stem>.*)_(?P<number>\d{1,5})(?P<ending>\.[^_]+)", re.DOTALL)
_ROS_1 = re.compile(r".*\.bag(\.active)?", re.IGNORECASE | re.DOTALL)
_ROS_1_DATE = re.compile(r"_?\d{4}(-\d\d){5}$")  # each part of a split has its own
_DEFAULT_STEM = re.compile(r"rosbag2_\d{4}(_\d\d){2}-\d\d(_\d\d){2}")


class Grouping:
    """The rules of docs/fleet.md."""

    def __init__(self, settings: Settings, memo: Memo, tables: TableRule) -> None:
        self._settings, self._memo, self._tables = settings, memo, tables

    def recordings(self, folder: Path, files: Sequence[Path]) -> dict[Path, list[Path]]:
        """Return the files of each, by the path that names it: the folder, or its first file."""
        bags = without_packed_copies([each for each in files if BAG_NAME.fullmatch(each.name)])
        if folder / METADATA in files and _OF_ROSBAG2 in _head(folder / METADATA):
            return {folder: bags}
        tables = without_packed_copies([each for each in files if TABLE_NAME.fullmatch(each.name)])
        groups = self._bags(folder, bags)
        if len(groups) == 1 and not _ROS_1.fullmatch(bags[0].name):
            has_damaged_metadata = folder / METADATA in files
            if len(bags) > 1 or has_damaged_metadata or _is_named_by_rosbag2(folder, bags):
                return {folder: bags}
        bare = [[each] for each in files if not each.suffix and _head(each).startswith(BAG_MAGIC)]
        groups += self._group_tables(tables)
        is_joined = len(groups) == 1 and (len(groups[0]) > 1 or self._tables == "folder")
        if is_joined and not (bags or bare):
            return {folder: groups[0]}
        return {each[0]: each for each in groups + bare}

    def _bags(self, folder: Path, bags: Sequence[Path]) -> list[list[Path]]:
        series: dict[object, list[Path]] = defaultdict(list)
        for bag in bags:
            parts = _NUMBERED.fullmatch(bag.name)
            series[_ROS_1_DATE.sub("", parts["stem"]) if parts else bag].append(bag)
        groups = []
        for files in series.values():
            if len(files) == 1 or (_is_named_by_rosbag2(folder, files) and self._is_one(files)):
                groups.append(files)
            else:
                groups += self._split_bags(files)
        return groups

    def _is_one(self, files: list[Path]) -> bool:
        """Whether their times bear out rosbag2's names: amr3/amr3_1.mcap may be another day's."""
        if files[0].suffix == ".zstd":  # to look inside would be to unpack them
            return True
        spans = [self._recall(each, self._span) for each in files]
        return all(_follows(*pair, _PAUSE) for pair in pairwise(spans) if all(pair))

    def _split_bags(self, files: list[Path]) -> list[list[Path]]:
        """Join the numbered bags of which each begins where the one before it ends."""
        spans = [self._recall(each, self._span) for each in files]
        groups = [[files[0]]]
        for file, (before, after) in zip(files[1:], pairwise(spans), strict=True):
            if before and after and _follows(before, after, _SEAM):
                groups[-1].append(file)
            else:
                groups.append([file])
        return groups

    def _group_tables(self, files: list[Path]) -> list[list[Path]]:
        """Join the tables that hold a sensor each. Leave out references; the rest stand alone."""
        if self._tables == "file" or not files:
            return [[each] for each in files]
        if self._tables == "folder":
            return [files]
        forms = {each: self._recall(each, self._form, self._settings.key) for each in files}
        whole = [[file] for file, (form, _) in forms.items() if form == "whole"]
        rest = [file for file, (form, _) in forms.items() if form in {"part", "other"}]
        parts = [sensors for form, sensors in forms.values() if form == "part"]
        held = [sensor for sensors in parts for sensor in sensors]
        is_one = 2 * len(parts) >= len(rest) > 1 and len(set(held)) == len(held)
        return whole + ([rest] if is_one else [[file] for file in rest])

    def _recall(self, file: Path, look: Callable[[Path], _Fact], *given: str) -> _Fact:
        """Look inside a file, unless an earlier run has."""
        question = fingerprint(str(file), state_of(file), *given)
        return self._memo.answer(question, lambda: look(file))

    def _span(self, bag: Path) -> Sequence[int]:
        return self._contents.span(bag)

    def _form(self, table: Path) -> tuple[Form, list[int]]:
        return self._contents.form(table)

    @cached_property
    def _contents(self) -> Contents:
        from jgt_ros.analysis.fleet.search.contents import Contents

        return Contents(self._settings.load())


def _follows(before: Sequence[int], after: Sequence[int], within: float) -> bool:
    return after[0] > before[0] and -_SEAM <= after[0] - before[1] <= within


def state_of(file: Path) -> tuple[int, ...]:
    """Return what changes with a file, or nothing if it is not there."""
    with contextlib.suppress(OSError):
        stat = file.stat()
        return stat.st_size, stat.st_mtime_ns, stat.st_mode
    return ()


def _head(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4096)
    return b""


def _is_named_by_rosbag2(folder: Path, files: Sequence[Path]) -> bool:
    """Whether they count from 0 after the folder's name, or are packed as only rosbag2 does."""
    first = _NUMBERED.fullmatch(files[0].name)
    if not first or int(first["number"]) or _ROS_1.fullmatch(files[0].name):
        return False
    is_packed = first["ending"].endswith(".zstd")
    return first["stem"] == folder.name or is_packed or bool(_DEFAULT_STEM.fullmatch(first["stem"]))
