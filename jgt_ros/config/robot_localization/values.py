"""A node's parameters, read by type, with a record of those that had no effect."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from jgt_ros.config.declarations import ListOf, Scalar
from jgt_ros.config.errors import ConfigError
from jgt_ros.config.normalising import normalise
from jgt_ros.config.wrappers import Block
from jgt_ros.wording import quote

STATES = (
    *("x", "y", "z", "roll", "pitch", "yaw"),
    *("vx", "vy", "vz", "vroll", "vpitch", "vyaw"),
    *("ax", "ay", "az"),
)
"""robot_localization's state vector, which every list of fifteen follows."""
IMU = STATES[9:]

_PLACEHOLDER = re.compile(r"\$\([^()]*\)|\$\{[^{}]*\}|<\w+>")
_WORDS = {bool: "true or false", float: "a number", str: "a name"}


class Values:
    """Reading a key counts as using it, unless `dismiss` then says why it does not."""

    def __init__(self, block: Block) -> None:
        self._block = {str(key): value for key, value in block.items() if value is not None}
        self._read: set[str] = set()
        self.dismissed: dict[str, str] = {}
        """Why a key that was read has no effect, or only a part of it has."""

    def __contains__(self, key: str) -> bool:
        return key in self._block

    @property
    def keys(self) -> list[str]:
        """All that are set, in the file's order."""
        return list(self._block)

    def is_used(self, key: str) -> bool:
        """Whether a key has been read."""
        return key in self._read

    def dismiss(self, key: str, why: str) -> None:
        """Record why a key has no effect, if it is set."""
        if key in self._block:
            self.dismissed[key] = why

    def flag(self, key: str, *, default: bool = False) -> bool:
        """Return a boolean."""
        return bool(self._one(key, bool, default))

    def number(self, key: str, default: float) -> float:
        """Return a number."""
        return float(self._one(key, float, default))

    def name(self, key: str, default: str = "") -> str:
        """Return a topic or a frame."""
        return str(self._one(key, str, default)).strip()

    def numbers(self, key: str, sizes: Collection[int], *, names: int = 0) -> list[float]:
        """Return a list of one of some lengths; empty if it is not set. `names` may follow it."""
        given = self._block.get(key)
        if names and isinstance(given, list) and len(given) - names in sizes:
            self._block[key] = given[:-names]
        return self._list(key, float, sizes)

    def chosen_states(self, key: str) -> list[str]:
        """Return the states that a list of booleans picks. Some files leave out the last rows."""
        flags = self._list(key, bool, (len(STATES), 12, 9))
        return [state for state, is_on in zip(STATES, flags, strict=False) if is_on]

    def variances(self, key: str) -> dict[str, float]:
        """Return the diagonal of a covariance that is given whole or as its diagonal."""
        size = len(STATES)
        numbers = self.numbers(key, (size, size * size))
        diagonal = numbers if len(numbers) == size else numbers[:: size + 1]
        if any(each < 0 for each in diagonal):
            raise ConfigError("has a negative variance on its diagonal; make it positive", key=key)
        return dict(zip(STATES, diagonal, strict=False))

    def _one(self, key: str, kind: type, default: object) -> Any:  # noqa: ANN401
        self._read.add(key)
        value = self._block.get(key, default)
        if isinstance(value, str) and (found := _PLACEHOLDER.search(value)):
            rest = _PLACEHOLDER.sub("", value).strip("/ ") if kind is str else ""
            value = rest or default
            if value == "":
                problem = f"{quote(found[0])} is a launch file's to fill in; write it out in a copy"
                raise ConfigError(problem, key=key)
            self.dismiss(key, "in part: what a launch file would fill in is left out")
        return _typed(normalise(value, Scalar(kind), key), kind, key)

    def _list(self, key: str, kind: type, sizes: Collection[int]) -> list[Any]:
        self._read.add(key)
        if key not in self._block:
            return []
        items = normalise(self._block[key], ListOf(Scalar(kind)), key)
        assert isinstance(items, list)
        items = [_typed(item, kind, f"{key}[{index}]") for index, item in enumerate(items)]
        if len(items) not in sizes:
            wanted = len(STATES) if kind is bool else " or ".join(map(str, sizes))
            raise ConfigError(f"has {len(items)} values; give {wanted}", key=key)
        return items


def _typed(value: object, kind: type, key: str) -> object:
    if kind is bool and value in ("0", "1"):
        return value == "1"
    if not isinstance(value, kind):
        raise ConfigError(f"must be {_WORDS[kind]}, not {quote(value)}", key=key)
    return value
