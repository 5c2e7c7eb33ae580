"""The SQLite files (.db3) of rosbag2, in every version of their schema."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from operator import itemgetter
from pathlib import Path

from jgt_ros.inputs.recordings.bags.storage import Batch, Channel, Storage, Tag, offers_latching
from jgt_ros.inputs.recordings.base import RecordingError

MAGIC = b"SQLite format 3\0"
_ROWS, _BYTES = 2048, 1 << 20  # the most of either in one batch


class SqliteFile(Storage):
    """A database with the tables `topics` and `messages`."""

    def __init__(self, path: Path, name: str, warn: Callable[[str], None]) -> None:
        super().__init__(path, name, warn)
        self._counts: dict[int, int] | None = None
        definitions = {}
        if self._query("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'"):
            definitions = {
                type_name: (str(text), syntax == "ros2idl")
                for type_name, syntax, text in self._query(
                    "SELECT topic_type, encoding, encoded_message_definition"
                    " FROM message_definitions WHERE encoding IN ('ros2msg', 'ros2idl')"
                )
            }
        profiles = {}
        if self._query(
            "SELECT 1 FROM pragma_table_info('topics') WHERE name = 'offered_qos_profiles'"
        ):
            profiles = {
                row[0]: row[1] for row in self._query("SELECT id, offered_qos_profiles FROM topics")
            }
        for number, *names in self._query(
            "SELECT id, name, type, serialization_format FROM topics"
        ):
            topic, type_name, encoding = map(str, names)
            definition = definitions.get(type_name, ("", False))
            self.channels[int(number)] = Channel(
                topic,
                type_name,
                encoding,
                *definition,
                is_latched=offers_latching(profiles.get(number)),
            )
        # Asked apart, each is one step in the index.
        ((first,),) = self._query("SELECT min(timestamp) FROM messages")
        ((last,),) = self._query("SELECT max(timestamp) FROM messages")
        if first is not None:
            self.first, self.last = int(first), int(last)

    def counts(self) -> Mapping[int, int]:
        """Return the number of messages of each channel. It takes a pass over the file."""
        if self._counts is None:
            rows = self._query("SELECT topic_id, count(*) FROM messages GROUP BY topic_id")
            self._counts = {int(channel): int(count) for channel, count in rows}
        return self._counts

    def read(self, wanted: Mapping[int, Tag], first: int, last: int) -> Iterator[Batch[Tag]]:
        """Yield the wanted messages. The bytes of the others are never read."""
        query = (
            "SELECT timestamp, topic_id, data FROM messages WHERE timestamp BETWEEN ? AND ?"  # noqa: S608
            f" AND topic_id IN ({', '.join(f'{channel:d}' for channel in wanted)})"
            " AND typeof(data) = 'blob' AND typeof(timestamp) = 'integer' ORDER BY timestamp, id"
        )
        try:
            with closing(self._connect()) as database:
                cursor = database.execute(query, (first, last))
                count = 16
                while rows := cursor.fetchmany(count):
                    size = sum(map(len, map(itemgetter(2), rows)))
                    count = min(2 * count, _ROWS, count * _BYTES // (size + 1) + 1)
                    yield [(time, wanted[channel], data) for time, channel, data in rows]
        except sqlite3.Error as error:
            self._warn(f"{self.name} is damaged ({error}). It is read up to the damage.")

    def _connect(self) -> sqlite3.Connection:
        # A recorder that was killed leaves its last messages in a journal beside the file.
        unfinished = Path(f"{self.path}-wal").exists()
        mode = "mode=ro" if unfinished else "immutable=1"
        return sqlite3.connect(f"{self.path.absolute().as_uri()}?{mode}", uri=True)

    def _query(self, query: str) -> list[sqlite3.Row]:
        try:
            with closing(self._connect()) as database:
                return database.execute(query).fetchall()
        except sqlite3.Error as error:
            raise RecordingError(
                f"{self.name} is not a readable rosbag2 database ({error});"
                " if it was cut off, mend it with the .recover command of sqlite3"
            ) from error
