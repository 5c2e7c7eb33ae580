"""Readings as numbered `ReadingBatch` messages, for the gateway and the simulator."""

from __future__ import annotations

import array
from collections.abc import Iterator

from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.messages.batches import batch_fields
from jgt_ros.msg import ReadingBatch
from jgt_ros.nodes.common.conversions import to_header

_DATAGRAM = 60_000  # bytes; a best-effort reader loses a larger batch with any of its fragments


class BatchMaker:
    """The batches of one source."""

    def __init__(self, network: Network, source: str, frame: str) -> None:
        self._network, self._source, self._frame = network, source, frame
        self.sequence = 0
        """That of the last batch."""

    def make(self, readings: Readings, stamp: int, dropped: int = 0) -> Iterator[ReadingBatch]:
        """Yield one batch or, where the readings do not fit into one datagram, several."""
        in_step, width = (readings.stamp == stamp).all(), self._network.width
        numbers = (not in_step) + width + (readings.covariance is not None) * width**2
        indices = 1 + (len(self._network.entries) > 1)
        most = max(_DATAGRAM // (8 * numbers + 4 * indices), 1)
        header = to_header(stamp, self._frame)
        for low in range(0, len(readings) or 1, most):
            fields = batch_fields(readings[low : low + most], self._network)
            if in_step:
                fields["stamp_ns"] = array.array("q")  # the header's serves them all
            self.sequence += 1
            yield ReadingBatch(
                header=header,
                source=self._source,
                sequence=self.sequence,
                dropped=dropped,
                **fields,
            )
