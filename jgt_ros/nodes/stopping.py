"""The request to stop, which every node and command honours in the same way. Needs no ROS."""

from __future__ import annotations

import atexit
import os
import signal
import threading
from types import FrameType

LIFELINE = "JGT_STOP_WITH_STDIN"
"""Set for a child whose parent holds its standard input open, so that it is never orphaned."""


class StopRequest:
    """A flag that SIGINT and SIGTERM set. Loops poll it, so no callback is cut off halfway."""

    def __init__(self) -> None:
        self.is_set = False

    def set(self) -> None:
        """Ask the process to finish."""
        self.is_set = True

    def listen(self) -> None:
        """Take over SIGINT and SIGTERM. Call from the main thread."""
        signal.signal(signal.SIGINT, self._on_signal)
        signal.signal(signal.SIGTERM, self._on_signal)
        atexit.register(_ignore_signals)
        if os.environ.pop(LIFELINE, None):
            threading.Thread(target=self._outlive_stdin, daemon=True).start()

    def _on_signal(self, _number: int, _frame: FrameType | None) -> None:
        self.set()

    def _outlive_stdin(self) -> None:
        while os.read(0, 1024):
            pass
        self.set()


def _ignore_signals() -> None:
    """Python drops its handlers as it exits, and a late signal would make a clean end a death."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)


stop = StopRequest()
