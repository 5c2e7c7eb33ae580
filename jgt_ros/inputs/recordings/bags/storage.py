"""One file of a bag, whatever its container."""

from __future__ import annotations

import bisect
import heapq
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO, TypeAlias, TypeVar

import lz4.frame
import zstandard

from jgt_ros.inputs.recordings.base import EARLIEST, LATEST

Tag = TypeVar("Tag")
Batch: TypeAlias = list[tuple[int, Tag, bytes]]
"""Messages by log time: the time, what the caller wanted their channel tagged with, the bytes."""

LARGEST_CHUNK = 1 << 31
_LOG_TIME = itemgetter(0)


@dataclass(frozen=True)
class Channel:
    """The messages of one type on one topic."""

    topic: str
    type: str
    encoding: str
    """`cdr`, `ros1`, or one that ROS does not use."""
    definition: str = ""
    """The type's source text, where the bag has it."""
    is_idl: bool = False
    is_latched: bool = field(default=False, compare=False)
    """Whether a publisher kept its last message for subscribers that come later."""


def offers_latching(profiles: object) -> bool:
    """Read rosbag2's `offered_qos_profiles`: YAML, with numbers up to Iron and words since."""
    return re.search(r"durability: *(1|transient_local)\b", str(profiles)) is not None


class DamagedError(Exception):
    """Bytes that do not follow the container's format."""


class Storage(ABC):
    """Opening one reads its table of contents. No file stays open between reads."""

    def __init__(self, path: Path, name: str, warn: Callable[[str], None]) -> None:
        self.path, self.name, self._warn = path, name, warn
        self.channels: dict[int, Channel] = {}
        self.first, self.last = LATEST, EARLIEST
        """Log times. With no messages, `first` is after `last`."""

    @abstractmethod
    def counts(self) -> Mapping[int, int]:
        """Return the number of messages of each channel."""

    @abstractmethod
    def read(self, wanted: Mapping[int, Tag], first: int, last: int) -> Iterator[Batch[Tag]]:
        """Yield the messages of some channels that were logged from `first` to `last`."""


@dataclass
class Piece:
    """A stretch of a file that is read as a whole."""

    offset: int
    first: int
    last: int
    channels: set[int]
    """Those that it holds; empty if that is unknown."""
    size: int = 0
    """Bytes of loose records, or 0 for a chunk, which states its own."""


class ChunkedStorage(Storage):
    """A container of compressed chunks with an index at its end, which a power loss cuts off."""

    def __init__(self, path: Path, name: str, warn: Callable[[str], None]) -> None:
        super().__init__(path, name, warn)
        self._pieces: list[Piece] = []
        self._counts: Counter[int] = Counter()
        self._size = path.stat().st_size
        with path.open("rb") as file:
            is_whole = self._read_contents(file)
        self.first = min((piece.first for piece in self._pieces), default=LATEST)
        self.last = max((piece.last for piece in self._pieces), default=EARLIEST)
        if not is_whole:
            self._warn(
                f"{name} is cut off, as by a power loss. It is read up to the cut:"
                f" {self._counts.total()} messages in {max(self.last - self.first, 0) / 1e9:.1f} s."
            )

    @abstractmethod
    def _read_contents(self, file: BinaryIO) -> bool:
        """Fill in the channels, counts and pieces. Return whether the file has its end."""

    @abstractmethod
    def _load(self, file: BinaryIO, piece: Piece) -> bytes:
        """Return a piece's records, uncompressed."""

    @abstractmethod
    def _messages(self, records: bytes, wanted: Mapping[int, Tag] | None) -> Batch[Tag]:
        """Return the wanted messages; or with None, note each channel and tag all by number."""

    def counts(self) -> Mapping[int, int]:
        """Return the number of messages of each channel."""
        return self._counts

    def read(self, wanted: Mapping[int, Tag], first: int, last: int) -> Iterator[Batch[Tag]]:
        """Yield the wanted messages. Pieces that hold none are never read."""
        with self.path.open("rb") as file:
            yield from merge(
                (piece.first, self._read_piece(file, piece, wanted, first, last))
                for piece in self._pieces
                if piece.first <= last
                and piece.last >= first
                and not (piece.channels and piece.channels.isdisjoint(wanted))
            )

    def _read_piece(
        self, file: BinaryIO, piece: Piece, wanted: Mapping[int, Tag], first: int, last: int
    ) -> Iterator[Batch[Tag]]:
        batch = self._try_messages(file, piece, wanted)
        if piece.first < first or piece.last > last:
            batch = [message for message in batch if first <= message[0] <= last]
        batch.sort(key=_LOG_TIME)
        yield batch

    def _try_messages(
        self, file: BinaryIO, piece: Piece, wanted: Mapping[int, Tag] | None
    ) -> Batch[Tag]:
        try:
            return self._messages(self._load(file, piece), wanted)
        except DamagedError as error:
            self._warn(f"{self.name}: the chunk at byte {piece.offset} is left out: {error}.")
            return []

    def _ignore_trailing_zeros(self, file: BinaryIO) -> None:
        """End the file before the zeros of a power loss, which would complete a torn message."""
        while self._size:
            file.seek(start := max(self._size - (1 << 16), 0))
            self._size = start + len(file.read(self._size - start).rstrip(b"\0"))
            if self._size > start:
                return

    def _read(self, file: BinaryIO, length: int) -> bytes:
        """Read a length that the file states, and that may reach past its end."""
        return file.read(max(min(length, self._size - file.tell()), 0))

    def _survey(self, file: BinaryIO, piece: Piece) -> None:
        """Add a piece that no index describes, by reading it."""
        messages: Batch[int] = self._try_messages(file, piece, None)
        if messages:
            times, channels, _ = zip(*messages, strict=True)
            piece.first, piece.last, piece.channels = min(times), max(times), set(channels)
            self._counts.update(channels)
            self._pieces.append(piece)


def merge(sources: Iterable[tuple[int, Iterator[Batch[Tag]]]]) -> Iterator[Batch[Tag]]:
    """Merge streams by log time, given when each starts. None is begun before its time."""
    waiting = [(start, number, batches) for number, (start, batches) in enumerate(sources)]
    heapq.heapify(waiting)
    held: Batch[Tag] = []
    while waiting:
        reached, number, batches = heapq.heappop(waiting)
        if (batch := next(batches, None)) is not None:
            heapq.heappush(waiting, (batch[-1][0] if batch else reached, number, batches))
            if held:
                held += batch
                held.sort(key=_LOG_TIME)
            else:
                held = batch
        safe = bisect.bisect_right(held, waiting[0][0], key=_LOG_TIME) if waiting else len(held)
        if safe:
            yield held[:safe]
            del held[:safe]


def decompress(data: bytes, compression: str, size: int) -> bytes:
    """Return up to `size` bytes: as many as data that may be cut off holds."""
    if size > LARGEST_CHUNK:
        raise DamagedError(f"it claims to hold {size} bytes")
    try:
        if compression in {"", "none"}:
            return data
        if compression == "zstd":
            return zstandard.ZstdDecompressor().stream_reader(data).read(size)
        if compression == "lz4":
            return bytes(lz4.frame.LZ4FrameDecompressor().decompress(data, size))
        if compression == "bz2":
            import bz2

            return bz2.BZ2Decompressor().decompress(data, size)
    except (zstandard.ZstdError, RuntimeError, OSError) as error:
        raise DamagedError(f"it cannot be decompressed ({error})") from error
    raise DamagedError(f"its compression {compression[:20]!r} is unknown")
