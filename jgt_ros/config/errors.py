"""The error of a config that cannot be used."""

from __future__ import annotations

from jgt_ros.core.errors import JgtError
from jgt_ros.wording import shorten


class ConfigError(JgtError):
    """A config that cannot be used. It reads `source:line: key: problem`, as far as known."""

    def __init__(self, problem: str, *, key: str = "", source: str = "", line: int = 0) -> None:
        place = f"{source}:{line}" if source and line else source
        super().__init__(": ".join(part for part in (place, shorten(key), problem) if part))
        self.problem = problem
        self.key = key
        self.line = line
