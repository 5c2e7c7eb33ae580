"""From the names in a scenario to indices, with errors that say what would have been valid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jgt_ros.config.settings.simulation import Interval
from jgt_ros.core.arrays import Floats, Ints, nanoseconds
from jgt_ros.core.errors import SetupError
from jgt_ros.core.network import Network
from jgt_ros.wording import nearest

NEVER = 2**63 - 1


def unknown(what: str, name: str, choices: Sequence[str], *, listed: int = 10) -> SetupError:
    """Return the error for a name that is none of the choices."""
    near = nearest(name, choices[:10_000])
    hint = f"did you mean {near!r}? " if near else ""
    some = ", ".join(choices[:listed]) + (", …" if len(choices) > listed else "")
    return SetupError(f"there is no {what} {name!r}; {hint}choose from {some}")


def positions(what: str, names: Sequence[str], choices: Sequence[str]) -> list[int]:
    """Return where each name stands among the choices."""
    for name in names:
        if name not in choices:
            raise unknown(what, name, choices)
    if len(set(names)) < len(names):
        raise SetupError(f"a {what} is named twice in {', '.join(names)}")
    return [choices.index(name) for name in names]


def sensors_named(network: Network, names: Sequence[str]) -> Ints:
    """Return the sensors that these sensor or entry names stand for; with none, all."""
    chosen = np.full(len(network), not names)
    entries = {entry.name: e for e, entry in enumerate(network.entries)}
    for name in names:
        if name in entries:
            chosen[network.first[entries[name]] : network.first[entries[name] + 1]] = True
        elif name in network.index:
            chosen[network.index[name]] = True
        else:
            raise unknown("sensor", name, list(dict.fromkeys([*entries, *network.names])))
    return np.flatnonzero(chosen)


def one_each(key: str, values: Sequence[float], names: Sequence[str]) -> Floats:
    """Return a value for each name, given one for all or one for each."""
    if len(values) not in {1, len(names)}:
        raise SetupError(
            f"{key} has {len(values)} numbers; give one, or one for each of {', '.join(names)}"
        )
    return np.broadcast_to(np.asarray(values, np.float64), len(names))


def bounds(interval: Interval) -> tuple[int, int]:
    """Return start and end in nanoseconds from the start of the scenario."""
    if interval.end is None:
        return nanoseconds(interval.start), NEVER
    if interval.end <= interval.start:
        raise SetupError(f"end ({interval.end:g} s) must come after start ({interval.start:g} s)")
    return nanoseconds(interval.start), nanoseconds(interval.end)
