"""The files of one or more bags, as one stream of raw messages."""

from __future__ import annotations

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import yaml
import zstandard

from jgt_ros.inputs.recordings.bags import mcap_file, ros1_file, sqlite_file
from jgt_ros.inputs.recordings.bags.storage import Batch, Channel, Storage, Tag, merge
from jgt_ros.inputs.recordings.base import (
    EARLIEST,
    LATEST,
    RecordingError,
    listing,
    open_each,
    shown,
)

_ZSTD = b"\x28\xb5\x2f\xfd"
_CONTAINERS: dict[bytes, type[Storage]] = {
    mcap_file.MAGIC: mcap_file.McapFile,
    sqlite_file.MAGIC: sqlite_file.SqliteFile,
    ros1_file.MAGIC: ros1_file.Ros1File,
}


class Bag:
    """Everything is read from the files themselves, so `metadata.yaml` may be lost or stale."""

    def __init__(self, files: Sequence[Path], warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        is_split = len(files) > 1 and len({file.parent for file in files}) == 1
        self.name = str(files[0].parent) if is_split else listing(map(str, files), 3)
        try:
            self._storages = open_each(files, lambda file: self._open(file, file.name), warn)
        except BaseException:
            self.close()
            raise
        channels = (each for storage in self._storages for each in storage.channels.values())
        self.channels = sorted(dict.fromkeys(channels), key=lambda channel: channel.topic)
        self.first = min(storage.first for storage in self._storages)
        self.last = max(storage.last for storage in self._storages)
        """Log times. In an empty bag, `first` is after `last`."""
        if len({file.parent for file in files}) == 1:
            self._check_for_lost_files(files[0].parent)

    def counts(self) -> Counter[Channel]:
        """Return the number of messages of each channel."""
        counts: Counter[Channel] = Counter()
        for storage in self._storages:
            for number, channel in storage.channels.items():
                counts[channel] += storage.counts().get(number, 0)
        return counts

    def contents(self) -> str:
        """List the topics, with their types and counts."""
        counts: Counter[tuple[str, str]] = Counter()
        for channel, count in self.counts().items():
            counts[channel.topic, channel.type] += count
        topics = (
            f"{shown(topic)} ({shown(type_name)[1:-1]}, {count})"
            for (topic, type_name), count in counts.most_common()
        )
        return listing(topics, 20) or "no topics"

    def read(
        self, wanted: Mapping[Channel, Tag], first: int = EARLIEST, last: int = LATEST
    ) -> Iterator[Batch[Tag]]:
        """Yield the messages of some channels by log time, each with its channel's tag."""
        return merge(
            (storage.first, self._read_file(storage, wanted, first, last))
            for storage in self._storages
            if storage.first <= last and storage.last >= first
        )

    def close(self) -> None:
        """Delete the unpacked copies of compressed files."""
        if self._scratch:
            self._scratch.cleanup()

    def _read_file(
        self, storage: Storage, wanted: Mapping[Channel, Tag], first: int, last: int
    ) -> Iterator[Batch[Tag]]:
        tags = {key: wanted[each] for key, each in storage.channels.items() if each in wanted}
        try:
            for batch in storage.read(tags, first, last) if tags else ():
                if batch[0][2][:4] == _ZSTD:  # rosbag2 can compress each message by itself
                    unpacker = zstandard.ZstdDecompressor()
                    yield [(time, tag, _unpacked(unpacker, data)) for time, tag, data in batch]
                else:
                    yield batch
        except OSError as error:
            raise RecordingError(f"cannot read {storage.name}: {error.strerror}") from error

    def _open(self, path: Path, name: str) -> Storage:
        try:
            with path.open("rb") as file:
                head = file.read(16)
            if head.startswith(_ZSTD) and path.name == name:
                return self._open(self._unpack(path), name)
            for magic, container in _CONTAINERS.items():
                if head.startswith(magic):
                    return container(path, name, self._warn)
        except OSError as error:
            raise RecordingError(f"cannot read {path}: {error.strerror}") from error
        if head.startswith(b"version https"):
            raise RecordingError(f"{name} is only a Git LFS pointer; run git lfs pull")
        state = "is not an MCAP, SQLite or ROS 1 bag" if head else "is empty"
        raise RecordingError(f"{name} {state}; check that it was copied whole")

    def _unpack(self, path: Path) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="jgt-")
        plain = Path(tempfile.mkdtemp(dir=self._scratch.name), f"{path.name}.unpacked")
        try:
            with path.open("rb") as packed, plain.open("wb") as copy:
                stream = zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True)
                shutil.copyfileobj(stream, copy)
        except zstandard.ZstdError as error:
            self._warn(f"{path.name} is damaged ({error}). It is read up to the damage.")
        except OSError as error:
            raise RecordingError(
                f"cannot unpack {path.name} in {tempfile.gettempdir()}: {error.strerror};"
                " set TMPDIR to a folder with room for it"
            ) from error
        return plain

    def _check_for_lost_files(self, folder: Path) -> None:
        with suppress(OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
            with (folder / "metadata.yaml").open("rb") as file:
                metadata = yaml.load(file, getattr(yaml, "CSafeLoader", yaml.SafeLoader))  # noqa: S506
            listed = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
            paths = [folder / Path(name).name for name in listed]
            lost = [
                each.name
                for each in paths
                if not each.exists() and not each.with_suffix("").exists()
            ]
            if lost:
                self._warn(f"metadata.yaml lists files that are not there: {listing(lost)}.")


def _unpacked(unpacker: zstandard.ZstdDecompressor, data: bytes) -> bytes:
    """Return a message that cannot be unpacked as it is, to be counted as malformed later."""
    try:
        return unpacker.decompressobj().decompress(data)
    except zstandard.ZstdError:
        return data
