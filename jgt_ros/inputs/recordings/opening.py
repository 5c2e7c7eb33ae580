"""From the paths that a user gives to a recording."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.inputs.filenames import BAG_MAGIC, BAG_NAME, TABLE_NAME, natural, without_packed_copies
from jgt_ros.inputs.recordings.base import Recording, RecordingError, listing, suggestion


def open_recording(
    paths: str | Path | Iterable[str | Path], table_settings: TableSettings | None = None
) -> Recording:
    """Open bags, or tables, or folders of either. Use the result as a context manager.

    Without `table_settings`, tables are read as the config of the pipeline says.
    """
    given = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    try:
        files = list({file.resolve(): file for path in given for file in _files(path)}.values())
        is_bag = [_is_bag(file) for file in files]
    except OSError as error:
        raise RecordingError(f"cannot read {error.filename}: {error.strerror}") from error
    if not files:
        raise RecordingError("give at least one bag or table")
    # Each kind has libraries of its own, which are slow to import.
    if all(is_bag):
        from jgt_ros.inputs.recordings.bags import BagRecording

        return BagRecording(files)
    if not any(is_bag):
        from jgt_ros.inputs.recordings.tables import TableRecording

        return TableRecording(files, table_settings)
    raise RecordingError(
        f"{files[is_bag.index(True)]} is a bag, but {files[is_bag.index(False)]} is not;"
        " give either bags or tables"
    )


def _files(path: Path) -> list[Path]:
    if path.name == "metadata.yaml" and path.exists():
        path = path.parent
    if path.is_file():
        return [path]
    if not path.exists():
        siblings = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
        raise RecordingError(f"{path} does not exist{suggestion(path.name, siblings)}")
    if not path.is_dir():
        raise RecordingError(f"{path} is not a regular file; save the recording to one")
    visible = (each for each in path.iterdir() if each.name[0] != ".")
    inside = sorted(visible, key=lambda each: natural(each.name))
    for kind in (BAG_NAME, TABLE_NAME):
        if files := [each for each in inside if kind.fullmatch(each.name) and each.is_file()]:
            return without_packed_copies(files)
    holds = f"only {listing(each.name for each in inside)}" if inside else "nothing"
    raise RecordingError(f"{path} has no .mcap, .db3, .bag or .csv file; it holds {holds}")


def _is_bag(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(16).startswith(BAG_MAGIC) or bool(BAG_NAME.fullmatch(file.name))
