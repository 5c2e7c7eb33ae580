"""The whole run on disk. Only its end shows which sensors deserve a closer look."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.analysis.run.blocks import Block
from jgt_ros.core.arrays import SECOND, Ints, Records
from jgt_ros.core.filtering.protection import horizontal_axes
from jgt_ros.core.findings import Verdict
from jgt_ros.core.network import Network

GROSS = 5.5
"""Standard deviations that no budget explains, however it splits into jitter and slow error."""

_CHUNK_BYTES = 2 << 20
_BIASES_EVERY = 0.5  # seconds at least; they are revised once a second
_LARGEST = 1e30  # fits single precision, with room for sums


class Spool:
    """Records in a file, which can be read back any number of times."""

    def __init__(self, file: IO[bytes], fields: list[tuple[Any, ...]]) -> None:
        self._file, self._dtype = file, np.dtype(fields)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, **columns: ArrayLike) -> None:
        """Add records, given field by field."""
        records = np.empty(np.size(columns["time"]), self._dtype)
        for name, column in columns.items():
            records[name] = column
        self._file.write(records.view(np.uint8).data)
        self._count += len(records)

    def __iter__(self) -> Iterator[Records]:
        size = max(_CHUNK_BYTES // self._dtype.itemsize, 1) * self._dtype.itemsize
        self._file.seek(0)
        while chunk := self._file.read(size):
            yield np.frombuffer(chunk, self._dtype)


class Trace:
    """Every cycle, reading and faulty reading, each with its run time in seconds."""

    def __init__(self, network: Network, scratch: Callable[[], IO[bytes]]) -> None:
        states, width = (len(network.model.states),), (network.width,)
        self.cycles = Spool(
            scratch(),
            [
                ("time", "f8"),
                ("end", "i8"),
                ("state", "f8", states),
                ("std", "f8", states),
                ("xy", "f8"),  # the covariance of x and y
                ("bound", "f8"),
                ("unfiltered", "f8", states),
                ("consistency", "f8", (2,)),
                ("initialised", "?"),
            ],
        )
        reading = [("time", "f8"), ("sensor", "i4")]
        errors = [(name, "f4", width) for name in ("residual", "std", "budget")]
        self.readings = Spool(scratch(), [*reading, *errors])
        self.gross = Spool(scratch(), [*reading, *errors, ("stated", "f4", width)])
        """The refused readings that were more than `GROSS` off."""
        self.faults = Spool(scratch(), [*reading])
        self.biases = Spool(
            scratch(), [("time", "f8"), ("series", "i4"), ("value", "f4"), ("std", "f4")]
        )
        self.bias_series: dict[tuple[str, str, str], int] = {}
        """The number of each sensor, component and unit in `biases`."""
        self._biases_at = -np.inf
        self.plane = [network.model.states.index(a) for a in "xy" if a in network.model.states]
        """The indices of x and y, as far as the model has them."""
        self.horizontal = horizontal_axes(network)
        """The same if they are a position, and so have a bound."""
        self._ever_initialised = False

    def add(self, block: Block, shift: int) -> None:
        """Take cycles, with what turns their stamps into run time."""
        self._ever_initialised |= bool(block.initialised.any())
        self.cycles.append(
            time=(block.end + shift) / SECOND,
            end=block.end,
            state=block.state,
            std=np.sqrt(block.variance.clip(0)),
            xy=block.covariance[:, self.plane[0], self.plane[-1]] if self.plane else 0.0,
            bound=block.bound,
            unfiltered=block.unfiltered,
            consistency=block.consistency,
            initialised=block.initialised,
        )
        columns = {
            "time": (block.stamp + shift) / SECOND,
            "sensor": block.sensor,
            "residual": block.residual.clip(-_LARGEST, _LARGEST),
            "std": block.std.clip(1 / _LARGEST, _LARGEST),
            "budget": block.budget.clip(1 / _LARGEST, _LARGEST),
        }
        self.readings.append(**columns)
        self._add_biases(block, shift)
        rows = np.flatnonzero(block.verdict >= Verdict.OUTLIER.value)
        rows = rows[(np.abs(block.residual[rows]) > GROSS * block.std[rows]).any(axis=1)]
        stated = block.stated[rows].clip(1 / _LARGEST, _LARGEST)
        self.gross.append(stated=stated, **{name: each[rows] for name, each in columns.items()})

    def _add_biases(self, block: Block, shift: int) -> None:
        series, rows = self.bias_series, []
        for end, learnt in zip(block.learnt_at, block.learnt, strict=True):
            time = (end + shift) / SECOND
            if learnt.imperfections and time - self._biases_at > _BIASES_EVERY:
                self._biases_at = time
                rows += [
                    (
                        time,
                        series.setdefault((e.sensor, e.component, e.unit), len(series)),
                        e.value,
                        e.std,
                    )
                    for e in learnt.imperfections
                    if e.name == "bias"
                ]
        if rows:
            times, numbers, value, std = np.clip(rows, -_LARGEST, _LARGEST).T
            self.biases.append(time=times, series=numbers, value=value, std=std)

    def add_faults(self, stamp: Ints, sensor: Ints, shift: int) -> None:
        """Take faulty readings."""
        self.faults.append(time=(stamp + shift) / SECOND, sensor=sensor)

    def estimates(self) -> Iterator[Records]:
        """Yield the cycles at which the state was known, or all if it never wholly was."""
        for cycles in self.cycles:
            known = cycles[cycles["initialised"]] if self._ever_initialised else cycles
            if len(known):
                yield known
