"""ROS 1 bags (format 2.0), with or without their index."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any, BinaryIO

from jgt_ros.core.arrays import SECOND
from jgt_ros.inputs.messages.definitions import full_type_name
from jgt_ros.inputs.recordings.bags.storage import (
    LARGEST_CHUNK,
    Batch,
    Channel,
    ChunkedStorage,
    DamagedError,
    Piece,
    Tag,
    decompress,
)
from jgt_ros.inputs.recordings.base import RecordingError

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = 2, 5, 6, 7
_LENGTH, _PAIR = struct.Struct("<I"), struct.Struct("<II")


class _Fields:
    """A record's header: a list of `name=value`, each after its length."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.spans: dict[bytes, slice] = {}
        at = 0
        while at < len(data):
            end = at + 4 + int.from_bytes(data[at : at + 4], "little")
            equals = data.find(b"=", at + 4, end)
            if equals < 0 or end > len(data):
                raise DamagedError("it has a record that cannot be read")
            self.spans[data[at + 4 : equals]] = slice(equals + 1, end)
            at = end

    def __getitem__(self, name: bytes) -> bytes:
        return self._data[self.spans.get(name, slice(0))]

    def number(self, name: bytes) -> int:
        return int.from_bytes(self[name], "little")

    def text(self, name: bytes) -> str:
        return self[name].decode(errors="replace")

    def time(self, name: bytes) -> int:
        nanoseconds, seconds = divmod(self.number(name), 1 << 32)
        return seconds * SECOND + nanoseconds


class Ros1File(ChunkedStorage):
    """A `.bag` file, or the `.bag.active` that a recorder leaves when it is killed."""

    def _read_contents(self, file: BinaryIO) -> bool:
        file.seek(len(MAGIC))
        try:
            header, length = self._next(file)
        except DamagedError:
            return False
        if header[b"encryptor"]:
            raise RecordingError(f"{self.name} is encrypted; run rosbag decrypt on it first")
        start = file.tell() + length
        if self._read_index(file, header):
            return True
        self._pieces.clear()
        self._counts.clear()
        self._scan(file, start)
        return False

    def _read_index(self, file: BinaryIO, bag: _Fields) -> bool:
        if not 0 < bag.number(b"index_pos") <= self._size:
            return False
        file.seek(bag.number(b"index_pos"))
        try:
            for _ in range(bag.number(b"conn_count") + bag.number(b"chunk_count")):
                header, length = self._next(file)
                data = self._read(file, length)
                if len(data) < length:
                    return False
                if header.number(b"op") == _CONNECTION:
                    self._add_channel(header, data)
                elif header.number(b"op") == _CHUNK_INFO and data:
                    counts = dict(_PAIR.iter_unpack(data))
                    times = header.time(b"start_time"), header.time(b"end_time")
                    self._pieces.append(Piece(header.number(b"chunk_pos"), *times, set(counts)))
                    self._counts.update(counts)
        except (DamagedError, struct.error):
            return False
        return True

    def _scan(self, file: BinaryIO, at: int) -> None:
        self._ignore_trailing_zeros(file)
        while at < self._size:
            file.seek(at)
            try:
                header, length = self._next(file)
            except DamagedError:
                return
            start, at = at, file.tell() + length
            if header.number(b"op") == _CHUNK:
                self._survey(file, Piece(start, 0, 0, set()))
                if not length:
                    return

    def _next(self, file: BinaryIO) -> tuple[_Fields, int]:
        """Read a record's header and the length of its data."""
        length = int.from_bytes(file.read(4), "little")
        data = self._read(file, length + 4)
        if not length or len(data) < length + 4:
            raise DamagedError("it is cut off")
        return _Fields(data[:length]), int.from_bytes(data[length:], "little")

    def _load(self, file: BinaryIO, piece: Piece) -> bytes:
        file.seek(min(piece.offset, self._size))
        header, length = self._next(file)
        # The chunk that was being written states no sizes yet.
        data = self._read(file, length or LARGEST_CHUNK)
        size = header.number(b"size") or min(100 * len(data), LARGEST_CHUNK)
        return decompress(data, header.text(b"compression"), size)

    def _messages(self, records: bytes, wanted: Mapping[int, Tag] | None) -> Batch[Tag]:
        batch: Batch[Any] = []
        length_at, pair_at = _LENGTH.unpack_from, _PAIR.unpack_from
        at, end = 0, len(records)
        # A writer lays out the header of every message alike, so only the first is parsed.
        usual, opcode_at, channel_at, time_at = -1, 0, 0, 0
        while at + 4 <= end:
            (length,) = length_at(records, at)
            head = at + 4
            start = head + length + 4
            if start > end or not length:
                break
            at = start + length_at(records, start - 4)[0]
            if at > end:
                break
            if length != usual or records[head + opcode_at] != _MESSAGE:
                header = _Fields(records[head : start - 4])
                if header.number(b"op") == _CONNECTION and wanted is None:
                    self._add_channel(header, records[start:at])
                if header.number(b"op") != _MESSAGE:
                    continue
                if (len(header[b"conn"]), len(header[b"time"])) != (4, 8):
                    raise DamagedError("it has a message with no topic or time")
                usual, names = length, (b"op", b"conn", b"time")
                opcode_at, channel_at, time_at = (header.spans[name].start for name in names)
            (channel,) = length_at(records, head + channel_at)
            if wanted is None or channel in wanted:
                seconds, nanoseconds = pair_at(records, head + time_at)
                tag = channel if wanted is None else wanted[channel]
                batch.append((seconds * SECOND + nanoseconds, tag, records[start:at]))
        return batch

    def _add_channel(self, header: _Fields, data: bytes) -> None:
        fields = _Fields(data)
        self.channels[header.number(b"conn")] = Channel(
            header.text(b"topic"),
            full_type_name(fields.text(b"type")),
            "ros1",
            fields.text(b"message_definition"),
            is_latched=fields[b"latching"] == b"1",
        )
