"""MCAP files (mcap.dev/spec), with or without their index."""

from __future__ import annotations

import struct
import zlib
from collections import Counter
from collections.abc import Mapping
from io import BytesIO
from typing import Any, BinaryIO

from mcap import records as mcap
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.summary import Summary

from jgt_ros.inputs.messages.definitions import full_type_name
from jgt_ros.inputs.recordings.bags.storage import (
    Batch,
    Channel,
    ChunkedStorage,
    DamagedError,
    Piece,
    Tag,
    decompress,
    offers_latching,
)

MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<BQH4xQ8x")  # a record's start, then its channel and log time
_CHUNK = struct.Struct("<BQQQQII")  # …, first and last time, size, CRC, length of the compression
_INDEX = struct.Struct("<HI")  # a message index's channel, and 16 bytes per message
_LOOSE = 1 << 20  # bytes of records outside chunks that make one piece
_MALFORMED = (McapError, struct.error, ValueError, OSError, OverflowError, MemoryError)


class McapFile(ChunkedStorage):
    """An MCAP file of ROS 2 or ROS 1 messages."""

    def _read_contents(self, file: BinaryIO) -> bool:
        self._schemas: dict[int, mcap.Schema] = {}
        file.seek(max(self._size - len(MAGIC), 0))
        is_whole = file.read() == MAGIC and self._size > len(MAGIC)
        file.seek(0)
        try:
            summary = SeekingReader(file).get_summary() if is_whole else None
        except _MALFORMED:
            summary = None
        if not (summary and self._use(file, summary)):
            reached_end = self._scan(file)
            is_whole = reached_end and (is_whole or bool(self._pieces))
        return is_whole

    def _use(self, file: BinaryIO, summary: Summary) -> bool:
        """Take the contents from the summary, if it has all the parts that a writer may omit."""
        schemas = {channel.schema_id for channel in summary.channels.values()} - {0}
        if not (summary.statistics and summary.chunk_indexes and summary.channels):
            return False
        if not (schemas <= set(summary.schemas) and summary.statistics.channel_message_counts):
            return False
        self._schemas = summary.schemas
        for channel in summary.channels.values():
            self._add_channel(channel)
        for chunk in summary.chunk_indexes:
            times = chunk.message_start_time, chunk.message_end_time
            piece = Piece(chunk.chunk_start_offset, *times, set(chunk.message_index_offsets))
            if _is_dated(piece):
                self._pieces.append(piece)
            else:
                self._survey(file, piece)
        self._counts = Counter(summary.statistics.channel_message_counts)
        return True

    def _scan(self, file: BinaryIO) -> bool:
        """Walk from record to record. Return whether the data has its closing record."""
        self._ignore_trailing_zeros(file)
        at = loose = len(MAGIC)
        while True:
            opcode, length = self._peek(file, at)
            is_cut = not opcode or at + _RECORD.size + length > self._size
            is_last = is_cut or opcode in {Opcode.DATA_END, Opcode.FOOTER}
            if (is_last or opcode == Opcode.CHUNK or at - loose > _LOOSE) and at > loose:
                self._survey(file, Piece(loose, 0, 0, set(), size=at - loose))
                loose = at
            if opcode == Opcode.CHUNK:
                at = loose = self._scan_chunk(file, at, at + _RECORD.size + length)
            else:
                at += _RECORD.size + length
            if is_last:
                return not is_cut

    def _scan_chunk(self, file: BinaryIO, start: int, at: int) -> int:
        """Add a chunk, unread if the indexes after it say enough. Return where those end."""
        counts: Counter[int] = Counter()
        opcode, length = self._peek(file, at)
        while opcode == Opcode.MESSAGE_INDEX and _INDEX.size <= length <= self._size - file.tell():
            channel, size = _INDEX.unpack(file.read(_INDEX.size))
            counts[channel] = size // 16
            at += _RECORD.size + length
            opcode, length = self._peek(file, at)
        piece = Piece(start, 0, 0, set(counts))
        if counts and opcode not in {0, Opcode.MESSAGE_INDEX} and set(counts) <= set(self.channels):
            file.seek(start)
            _, _, piece.first, piece.last, *_ = _CHUNK.unpack(file.read(_CHUNK.size))
        if _is_dated(piece):
            self._pieces.append(piece)
            self._counts += counts
        else:
            self._survey(file, piece)
        return at

    def _peek(self, file: BinaryIO, at: int) -> tuple[int, int]:
        """Return a record's opcode and length, or zeros past the end."""
        if at + _RECORD.size > self._size:
            return 0, 0
        file.seek(at)
        return _RECORD.unpack(file.read(_RECORD.size))

    def _load(self, file: BinaryIO, piece: Piece) -> bytes:
        file.seek(min(piece.offset, self._size))
        if piece.size:
            return file.read(piece.size)
        head = file.read(_CHUNK.size)
        if len(head) < _CHUNK.size:
            return b""
        _, _, _, _, size, crc, name_length = _CHUNK.unpack(head)
        compression = file.read(min(name_length, 64)).decode(errors="replace")
        length = int.from_bytes(file.read(8), "little")
        data = self._read(file, length)
        if not data:
            return b""
        records = decompress(data, compression, size)
        if len(data) == length and (len(records) != size or crc not in {0, zlib.crc32(records)}):
            raise DamagedError("it fails its checksum")
        return records

    def _messages(self, records: bytes, wanted: Mapping[int, Tag] | None) -> Batch[Tag]:
        batch: Batch[Any] = []
        at, end, head, unpack = 0, len(records), _MESSAGE.size, _MESSAGE.unpack_from
        message = int(Opcode.MESSAGE)
        while at + head <= end:
            opcode, length, channel, time = unpack(records, at)
            after = at + 9 + length
            if after > end or not opcode:
                break
            if wanted is None:
                if opcode == message:
                    batch.append((time, channel, b""))
                else:
                    self._define(opcode, records[at + 9 : after])
            elif opcode == message and channel in wanted:
                batch.append((time, wanted[channel], records[at + head : after]))
            at = after
        return batch

    def _define(self, opcode: int, record: bytes) -> None:
        stream = ReadDataStream(BytesIO(record))
        try:
            if opcode == Opcode.SCHEMA:
                schema = mcap.Schema.read(stream)
                self._schemas[schema.id] = schema
            elif opcode == Opcode.CHANNEL:
                self._add_channel(mcap.Channel.read(stream))
        except _MALFORMED as error:
            raise DamagedError("it has a definition that cannot be read") from error

    def _add_channel(self, channel: mcap.Channel) -> None:
        schema = self._schemas.get(channel.schema_id)
        syntax = schema.encoding if schema else ""
        known = schema and syntax.endswith(("msg", "idl"))
        self.channels[channel.id] = Channel(
            channel.topic,
            full_type_name(schema.name) if schema else "",
            channel.message_encoding,
            schema.data.decode(errors="replace") if schema and known else "",
            is_idl=syntax.endswith("idl"),
            is_latched=offers_latching(channel.metadata.get("offered_qos_profiles")),
        )


def _is_dated(chunk: Piece) -> bool:
    """Tell whether a chunk's times can be believed. 0 is for no messages, or for a lazy writer."""
    return 0 < chunk.first <= chunk.last
