"""`jgt/faults` from within the node, since a launch file for robot_localization has no decoder."""

from __future__ import annotations

import queue
import threading

from rclpy.node import Node

from jgt_ros.core.decoder import decode
from jgt_ros.core.windows import Window
from jgt_ros.msg import FaultReport
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.conversions import report_to_message
from jgt_ros.nodes.common.extension import Extension
from jgt_ros.nodes.common.runtime import OUTPUT_QOS

_MOST_WAITING = 20


class Reports(Extension):
    """Decodes in a thread, so that the estimate never waits."""

    decodes = True

    def __init__(self, node: Node, log: Log) -> None:
        super().__init__(node, log)
        self._reports = self.advertise(FaultReport, "jgt/faults", OUTPUT_QOS)
        self._waiting: queue.SimpleQueue[Window | None] = queue.SimpleQueue()
        self._dropped = 0
        self._thread = threading.Thread(target=self._decode, name="decoder", daemon=True)
        self._thread.start()

    def pass_on(self, window: Window) -> None:
        """Queue a window."""
        if self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(window)
        else:
            self._dropped += 1
            self.log.warning(f"{self._dropped} windows dropped: decoding is too slow", "decoder")

    def close(self) -> None:
        """Report the windows that wait, and withdraw the topic."""
        self._waiting.put(None)
        self._thread.join()
        super().close()

    def _decode(self) -> None:
        while (window := self._waiting.get()) is not None:
            self._report(window)

    def _report(self, window: Window) -> None:
        try:
            self._reports.publish(report_to_message(decode(window), windows_dropped=self._dropped))
        except Exception as error:  # noqa: BLE001  (the next window may be sound)
            self.log.unexpected("decoding a window", error)
