"""The decoder node: `jgt/window` in, `jgt/faults` out. It needs no config."""

from __future__ import annotations

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from jgt_ros.core.decoder import decode
from jgt_ros.msg import FaultReport, Window
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.conversions import report_to_message, window_from_message
from jgt_ros.nodes.common.runtime import KEPT_QOS, run_node
from jgt_ros.wording import joined

# A decoder that falls further behind loses the oldest windows, and counts them.
_WINDOW_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.RELIABLE)


class DecoderNode(Node):
    """Turns each window into a fault report, whatever its method."""

    def __init__(self) -> None:
        super().__init__("jgt_decoder")
        self._log = Log(self)
        about = ParameterDescriptor(description="Log each window's faulty sensors, outliers too.")
        self.declare_parameter("log_faults", False, about)
        self._last: tuple[int, int] | None = None
        self._dropped = 0
        self._reports = self.create_publisher(FaultReport, "jgt/faults", KEPT_QOS)
        # Raw, because the executor would not survive bytes that fail to deserialise.
        self.create_subscription(Window, "jgt/window", self._on_window, _WINDOW_QOS, raw=True)

    def _on_window(self, data: bytes) -> None:
        try:
            message = deserialize_message(data, Window)
            self._count_gap(message.seed, message.index)
            report = decode(window_from_message(message))
            answer = report_to_message(report, windows_dropped=self._dropped)
        except Exception as error:  # noqa: BLE001  (bad bytes raise almost anything)
            self._dropped += 1
            self._log.warning(f"dropped a window that cannot be decoded: {error}", "malformed")
        else:
            self._reports.publish(answer)
            if report.faulty_sensors and self.get_parameter("log_faults").value:
                self._log.info(f"window {report.index}: {joined(report.faulty_sensors, 12)} faulty")

    def _count_gap(self, seed: int, index: int) -> None:
        last, self._last = self._last, (seed, index)
        if last is None and index:
            self._log.info(f"starting at window {index}; those before it are not reported here")
        # Another seed, or an index that steps back, is a fusion node that has restarted.
        if last is not None and last[0] == seed and index > last[1] + 1:
            self._dropped = min(self._dropped + index - last[1] - 1, 2**63)
            self._log.warning(
                f"{self._dropped} windows dropped so far: the decoder is too slow, or the network "
                "lost them; the estimate is not affected",
                "gap",
            )


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run_node("decoder", DecoderNode)
