"""Which files of one folder are one recording. Names decide; else a look inside, which is kept."""

from __future__ import annotations

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from jgt_ros.analysis.fleet.memo import Memo, fingerprint
from jgt_ros.analysis.fleet.settings import Settings
from jgt_ros.inputs.filenames import BAG_NAME, TABLE_NAME, without_packed_copies

if TYPE_CHECKING:
    from jgt_ros.analysis.fleet.search.contents import Contents

TableRule: TypeAlias = Literal["auto", "file", "folder"]
METADATA = "metadata.yaml"

_NUMBERED = re.compile(r"(?P<stem>.*)_(?P<number>\d+)(?P<ending>\.[^_]+)", re.DOTALL)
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
        if folder / METADATA in files and _is_of_rosbag2(folder / METADATA):
            return {folder: bags}
        tables = without_packed_copies([each for each in files if TABLE_NAME.fullmatch(each.name)])
        groups = self._bags(folder, bags)
        is_split = len(bags) > 1 and not _ROS_1.fullmatch(bags[0].name)
        if len(groups) == 1 and (is_split or _is_named_by_rosbag2(folder, bags)):
            return {folder: bags}
        groups += self._group_tables(tables)
        is_joined = len(groups) == 1 and (len(groups[0]) > 1 or self._tables == "folder")
        return {folder: groups[0]} if is_joined and not bags else {e[0]: e for e in groups}

    def _bags(self, folder: Path, bags: Sequence[Path]) -> list[list[Path]]:
        series: dict[object, list[Path]] = defaultdict(list)
        for bag in bags:
            parts = _NUMBERED.fullmatch(bag.name)
            series[_ROS_1_DATE.sub("", parts["stem"]) if parts else bag].append(bag)
        groups = []
        for files in series.values():
            if len(files) == 1 or _is_named_by_rosbag2(folder, files):
                groups.append(files)
            else:
                groups += self._look_inside(files, lambda each: self._contents.split_bags(each))  # noqa: PLW0108
        return groups

    def _group_tables(self, tables: list[Path]) -> list[list[Path]]:
        if self._tables == "file" or not tables:
            return [[each] for each in tables]
        if self._tables == "folder":
            return [tables]
        return self._look_inside(tables, lambda each: self._contents.joined_tables(each))  # noqa: PLW0108

    def _look_inside(
        self, files: list[Path], group: Callable[[list[Path]], list[list[Path]]]
    ) -> list[list[Path]]:
        def names() -> list[list[str]]:
            return [[file.name for file in each] for each in group(files)]

        stats = [(each.name, *_state_of(each)) for each in files]
        folder = files[0].parent
        known = self._memo.answer(fingerprint(self._settings.key, folder.name, stats), names)
        return [[folder / name for name in each] for each in known]

    @cached_property
    def _contents(self) -> Contents:
        from jgt_ros.analysis.fleet.search.contents import Contents

        return Contents(self._settings.load())


def _state_of(file: Path) -> tuple[int, ...]:
    with contextlib.suppress(OSError):
        stat = file.stat()
        return stat.st_size, stat.st_mtime_ns, stat.st_mode
    return ()


def _is_of_rosbag2(metadata: Path) -> bool:
    with contextlib.suppress(OSError):
        if metadata.is_file():
            with metadata.open("rb") as file:
                return b"rosbag2_bagfile_information" in file.read(4096)
    return False


def _is_named_by_rosbag2(folder: Path, files: Sequence[Path]) -> bool:
    """Whether they count from 0 after the folder's name, or are packed as only rosbag2 does."""
    first = _NUMBERED.fullmatch(files[0].name)
    if not first or int(first["number"]) or _ROS_1.fullmatch(files[0].name):
        return False
    is_packed = first["ending"].endswith(".zstd")
    return first["stem"] == folder.name or is_packed or bool(_DEFAULT_STEM.fullmatch(first["stem"]))
