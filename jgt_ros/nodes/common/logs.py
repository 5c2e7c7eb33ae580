"""A node's log, throttled by subject."""

from __future__ import annotations

import time
import traceback

from rclpy.node import Node

from jgt_ros.wording import printable

_REPEAT = 30.0  # seconds before a subject may come up again
_BURST, _LINES_PER_SECOND = 30, 1.0
_MOST_SUBJECTS = 1000


class Log:
    """Says each thing once in a while, and no more than a person can read.

    rclpy throttles by line of code, which would let one sensor's trouble hide another's.
    """

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._said: dict[str, float] = {}
        self._allowance, self._refilled = float(_BURST), time.monotonic()
        self._withheld = 0

    def info(self, text: str) -> None:
        """Log unthrottled: for what happens only at start or on request."""
        self._logger.info(printable(text))

    def notice(self, text: str, subject: str = "") -> None:
        """Log news that needs no action."""
        if line := self._admit(text, subject):
            self._logger.info(line)

    def warning(self, text: str, subject: str = "") -> None:
        """Log a warning, unless its subject (default: its text) came up a moment ago."""
        if line := self._admit(text, subject):
            self._logger.warning(line)

    def error(self, text: str, subject: str = "") -> None:
        """Log an error, throttled like a warning."""
        if line := self._admit(text, subject):
            self._logger.error(line)

    def unexpected(self, doing: str, error: Exception) -> None:
        """Log a defect of this package that the node has survived, with its place in the code."""
        place = traceback.extract_tb(error.__traceback__)[-1]
        self.error(
            f"internal error while {doing}: {error!r} at {place.filename}:{place.lineno}", doing
        )

    def _admit(self, text: str, subject: str) -> str:
        now, subject = time.monotonic(), subject or text
        if now < self._said.get(subject, -_REPEAT) + _REPEAT:
            return ""
        earned = (now - self._refilled) * _LINES_PER_SECOND
        self._allowance, self._refilled = min(self._allowance + earned, _BURST), now
        if self._allowance < 1:
            self._withheld += 1
            return ""
        self._allowance -= 1
        self._said.pop(subject, None)
        self._said[subject] = now
        if len(self._said) > _MOST_SUBJECTS:
            del self._said[next(iter(self._said))]
        withheld, self._withheld = self._withheld, 0
        return printable(text) + (f" ({withheld} other lines were withheld)" if withheld else "")
