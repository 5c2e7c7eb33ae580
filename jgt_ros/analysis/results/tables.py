"""The CSV files. Each is written a block at a time."""

from __future__ import annotations

import io
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TextIO

import numpy as np

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.run.blocks import Block
from jgt_ros.analysis.run.episodes import Span
from jgt_ros.analysis.run.tally import Tally
from jgt_ros.analysis.verdict.budgets import FIGURES, Budgets
from jgt_ros.core.arrays import Floats
from jgt_ros.core.findings import Verdict
from jgt_ros.core.windows import Listing
from jgt_ros.wording import cell, exact_seconds, tame

_REASONS = {verdict.value: verdict.label for verdict in Verdict}
_EPISODES_SORTED = 10_000


def _row(fields: Iterable[str]) -> str:
    return ",".join(fields) + "\n"


class EstimateTable:
    """estimates.csv: a row per cycle."""

    def __init__(self, file: TextIO, states: Sequence[str], *, has_position: bool = False) -> None:
        header = ["time", *states, *(f"{name}_var" for name in states), "initialised", "resets"]
        header += ["position_bound"] * has_position
        name, count = Counter(header).most_common(1)[0]
        if count > 1:
            raise ResultsError(f"estimates.csv would have two columns {name!r}; rename that state")
        self._file, self._has_position = file, has_position
        file.write(_row(map(cell, header)))

    def add(self, block: Block) -> None:
        """Write cycles, with every digit that a double holds."""
        columns = [block.state, block.variance, block.initialised, block.resets]
        lines = _lines(np.column_stack([*columns, block.bound] if self._has_position else columns))
        rows = zip(map(exact_seconds, block.end.tolist()), lines, strict=True)
        self._file.write("".join([f"{time},{line}\n" for time, line in rows]))


def _lines(rows: Floats) -> list[str]:
    """Return rows of numbers in their shortest form, five times as fast as `repr` gives it."""
    import pyarrow as pa
    from pyarrow import csv

    arrays = [  # `pa.array` would import pandas wherever that is installed
        pa.Array.from_buffers(pa.float64(), len(each), [None, pa.py_buffer(each)])
        for each in np.ascontiguousarray(rows.T)
    ]
    table, sink = pa.RecordBatch.from_arrays(arrays, [""] * len(arrays)), io.BytesIO()
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False))
    return sink.getvalue().decode().splitlines()


class FaultTable:
    """faults.csv: a row per faulty reading."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._cells: dict[str, str] = {}
        file.write("time,sensor,reason\n")

    def add(self, faults: Listing) -> None:
        """Write the faults of a window in order of time."""
        known = self._cells
        names = [known.get(name) or known.setdefault(name, cell(name)) for name in faults.names]
        order = faults.stamp.argsort(kind="stable")
        stamps, sensors, verdicts = (
            each[order].tolist() for each in (faults.stamp, faults.sensor, faults.verdict)
        )
        times = {stamp: exact_seconds(stamp) for stamp in set(stamps)}
        rows = zip(stamps, sensors, verdicts, strict=True)
        self._file.write("".join([f"{times[t]},{names[i]},{_REASONS[v]}\n" for t, i, v in rows]))


class EpisodeTable:
    """episodes.csv: a row per episode, by start, in batches so large that one is the rule."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._waiting: list[Span] = []
        file.write(
            "sensor,start,end,kind,size,unit,component,detected,ongoing,is_fault,description,"
            "cause,remedy\n"
        )

    def add(self, span: Span) -> None:
        """Take an episode in its last version."""
        self._waiting.append(span)
        if len(self._waiting) == _EPISODES_SORTED:
            self.flush()

    def flush(self) -> None:
        """Write what is waiting."""
        for span in sorted(self._waiting, key=lambda each: (each.start, each.episode.id)):
            episode = span.episode
            fields = (
                cell(episode.sensor),
                exact_seconds(episode.start),
                exact_seconds(span.end_stamp),
                episode.kind.label,
                repr(float(episode.size)),
                cell(episode.unit),
                cell(episode.component),
                exact_seconds(episode.detected),
                f"{episode.end is None:d}",
                f"{span.is_fault:d}",
                cell(span.words),
                cell(tame(episode.cause.text)) if episode.cause else "",
                cell(tame(episode.cause.remedy)) if episode.cause else "",
            )
            self._file.write(_row(fields))
        self._waiting = []


def write_sensors(file: TextIO, tally: Tally, budgets: Budgets, status: Mapping[int, str]) -> None:
    """Write sensors.csv: a row per sensor. Those that `status` lacks are healthy."""
    network, counts = tally.network, "sensor,status,readings,faulty_readings,episodes"
    file.write(_row([counts, "residual_ratio", *FIGURES, "unit", "component"]))
    worst = budgets.strain.argmax(axis=1)
    sizes = budgets.figures[np.arange(len(network)), worst]
    numbers = np.column_stack([tally.residual_ratio(), sizes])
    labels = [
        [
            f"{cell(unit)},{cell(name)}"
            for unit, name in zip(each.units, each.components, strict=True)
        ]
        for each in network.layouts
    ]
    columns = (e.tolist() for e in (tally.readings, tally.refused, numbers, network.entry, worst))
    file.writelines(
        f"{cell(name)},{status.get(i, 'healthy')},{readings},{refused},{tally.episodes.get(i, 0)},"
        f"{','.join(['' if math.isnan(x) else f'{x:.4g}' for x in row])},{labels[entry][part]}\n"
        for i, (name, readings, refused, row, entry, part) in enumerate(
            zip(network.names, *columns, strict=True)
        )
    )
