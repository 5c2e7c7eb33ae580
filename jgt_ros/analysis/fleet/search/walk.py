"""The walk through the inputs, and the names of the recordings that it finds."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from jgt_ros.analysis.fleet.folder import FINDINGS, INDEX, RECORDINGS, RESULTS, STATE
from jgt_ros.analysis.fleet.memo import fingerprint
from jgt_ros.analysis.fleet.search.grouping import METADATA, Grouping, state_of
from jgt_ros.analysis.request import absolute
from jgt_ros.analysis.results.folder import CONFIG, SUMMARY
from jgt_ros.core.errors import JgtError
from jgt_ros.inputs.filenames import BAG_NAME, TABLE_NAME, natural

_OF_THE_SYSTEM = {"lost+found", "__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information"}


@dataclass(frozen=True, slots=True)
class Found:
    """One recording."""

    name: str
    """Its path under the input."""
    place: str
    """Its path from the folder that holds all the inputs, that folder's name included."""
    inputs: tuple[str, ...] = ()
    """What `jgt replay` would be given."""
    size: int = 0
    state: str = ""
    """It changes with the names, sizes and dates of its files."""
    problem: str = ""
    """Why it cannot be replayed, where that shows from outside."""


class Search:
    """Finds the recordings under some inputs, but none under `out`."""

    def __init__(
        self, inputs: Sequence[Path], out: Path, grouping: Grouping, exclude: Sequence[str] = ()
    ) -> None:
        self._grouping, self._out = grouping, _real(out)
        self._exclude = [each.removeprefix("./").rstrip("/") for each in exclude]
        roots: dict[Path, Path] = {}
        for given in inputs:
            if not given.exists():
                raise JgtError(f"{given} does not exist; give folders, bags or tables")
            if self._is_excluded(given.name, given.as_posix()):
                continue
            root = absolute(given.parent if given.name == METADATA else given)
            roots.setdefault(_real(root), root)
        self._real_roots = set(roots)
        self.roots = [root for real, root in roots.items() if not self._is_reached(real)]
        self.barren: list[Path] = []
        """The inputs in which `recordings` has found none."""

    def recordings(self) -> list[Found]:
        """Return them by name."""
        by_root = {root: list(self._under(root)) for root in self.roots}
        found = [(root, path, each) for root, pairs in by_root.items() for path, each in pairs]
        if not found:
            where = f"{self.roots[0]} holds" if len(self.roots) == 1 else "the inputs hold"
            raise JgtError(f"{where} no recording: no .mcap, .db3, .bag or .csv file was found")
        self.barren = [root for root, pairs in by_root.items() if not pairs]
        holders = [root.parent if root == path else root for root, path, _ in found]
        top = Path(os.path.commonpath({*holders, *self.barren}))
        names = [_from(holder, path) for holder, (_, path, _) in zip(holders, found, strict=True)]
        if len(set(names)) < len(names):
            names = [_from(top, path) for _, path, _ in found]
        named = (
            replace(each, name=name, place=f"{top.name}/{_from(top, path)}")
            for name, (_, path, each) in zip(names, found, strict=True)
        )
        return sorted(named, key=lambda each: (natural(each.name).split("/"), each.name))

    def _under(self, root: Path) -> Iterator[tuple[Path, Found]]:
        if not root.is_dir():
            yield root, _describe([root], [root])
            return
        waiting: list[tuple[Path, tuple[Path, ...]]] = [(root, (_real(root),))]
        while waiting:
            folder, trail = waiting.pop()
            try:
                files, folders = self._list(folder, trail)
            except OSError as error:
                yield folder, Found("", "", problem=f"cannot read {folder}: {error.strerror}")
                continue
            waiting += [(each, (*trail, real)) for each, real in folders if self._keeps(root, each)]
            kept = [each for each in files if self._keeps(root, each)]
            for path, group in self._grouping.recordings(folder, kept).items():
                # A replay that is given the folder reads what is excluded too.
                is_whole = path == folder and (len(kept) == len(files) or not group)
                yield path, _describe([folder] if is_whole else group, group)

    def _list(
        self, folder: Path, trail: tuple[Path, ...]
    ) -> tuple[list[Path], list[tuple[Path, Path]]]:
        """Return a folder's files, and its folders with their real paths."""
        with os.scandir(folder) as listing:
            entries = {each.name: each for each in listing}
        files: list[Path] = []
        folders: list[tuple[Path, Path]] = []
        if STATE in entries or entries.keys() >= {RECORDINGS, FINDINGS, INDEX}:
            return files, folders
        ours = RESULTS if entries.keys() >= {SUMMARY, CONFIG} else ()
        for name in sorted(entries, key=natural):
            path, entry = folder / name, entries[name]
            if name[0] == "." or name in ours or name in _OF_THE_SYSTEM:
                continue
            real = _real(path) if entry.is_symlink() else trail[-1] / name
            if entry.is_symlink() and self._is_repeat(real, trail):
                continue
            if not os.path.isdir(entry):  # noqa: PTH112  (it alone takes any error for a no)
                files.append(path)
            elif real != self._out:
                folders.append((path, real))
        return files, folders

    def _keeps(self, root: Path, path: Path) -> bool:
        return not (self._exclude and self._is_excluded(path.name, _from(root, path)))

    def _is_excluded(self, name: str, path: str) -> bool:
        return any(fnmatchcase(name, each) or fnmatchcase(path, each) for each in self._exclude)

    def _is_repeat(self, target: Path, trail: tuple[Path, ...]) -> bool:
        """Whether a link leads back up, or to what is found under its own name."""
        if any(each.is_relative_to(target) for each in trail):
            return True
        return target in self._real_roots or self._is_reached(target)

    def _is_reached(self, real: Path) -> bool:
        """Whether the walk from some input comes to a path by no link."""
        is_named = BAG_NAME.fullmatch(real.name) or TABLE_NAME.fullmatch(real.name)
        if not (os.path.isdir(real) or (is_named and os.path.exists(real))):  # noqa: PTH110, PTH112
            return False
        return any(
            not any(part[0] == "." for part in real.relative_to(root).parts)
            for root in self._real_roots.intersection(real.parents)
        )


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` fails on a link to itself


def _from(folder: Path, path: Path) -> str:
    return path.relative_to(folder).as_posix()


def _describe(inputs: Sequence[Path], files: Sequence[Path]) -> Found:
    if not files:
        return Found("", "", problem=f"{inputs[0]} has a {METADATA} but no bag; copy it whole")
    stats, problems = {}, []
    for file in files:
        try:
            facts = file.stat()
        except OSError as error:
            problems.append(f"cannot read {file}: {error.strerror}")
            continue
        if stat.S_ISREG(facts.st_mode):
            stats[file.name] = facts.st_size, facts.st_mtime_ns
        else:
            problems.append(f"{file} is not a regular file; save the recording to one")
    size = sum(size for size, _ in stats.values())
    problem = "" if stats else problems[0]
    # A replay also reads these. SQLite keeps a bag's newest messages in its log.
    logs = (each.with_name(f"{each.name}-wal") for each in files if each.suffix == ".db3")
    beside = [state_of(each)[:1] for each in (files[0].with_name(METADATA), *logs)]
    return Found("", "", tuple(map(str, inputs)), size, fingerprint(stats, beside), problem)
