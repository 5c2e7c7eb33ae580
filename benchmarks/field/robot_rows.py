"""One robot's replay, as a row of the robots' table."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.field.cases import Case
from benchmarks.field.cells import BOUND, LABELS, bound_cells, named
from benchmarks.field.drives import unpacked
from benchmarks.field.ours import NoVerdictError, replay
from benchmarks.field.track import Track
from jgt_ros.config import Config
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import Reference, open_recording, read_reference
from jgt_ros.sim.markdown import NOTHING, digits, table

_FIGURES = ("RMSE (m)", "fixes alone", *BOUND)
# With so few sensors, one that is unused or often refused matters as much as a faulty one.
_STATUSES = ("faulty", "conflict", "outliers", "silent")
_GROUND = ("x", "y")


def measure_robot(case: Case, folder: Path) -> list[str]:
    """Return the cells of a case."""
    case, labels = unpacked(case, folder), [case.name, case.setup, case.wrong]
    try:
        ours = replay(case, folder)
    except NoVerdictError as error:
        print(error, file=sys.stderr)
        return [*labels, "no verdict", *[NOTHING] * len(_FIGURES)]
    truth, fixes = _references(case, ours.config)
    accuracies = [track and track.accuracy(truth, track.stamps) for track in (ours.track, fixes)]
    return [
        *labels,
        named(ours.statuses, _STATUSES),
        *(digits(each.rmse if each else None) for each in accuracies),
        *bound_cells(ours.track, truth),
    ]


def _references(case: Case, config: Config) -> tuple[Reference | None, Track | None]:
    """Return the truth, and the first position sensor as recorded, without its settings."""
    if not case.truth:
        return None, None
    topics = [
        entry.topic
        for entry in config.sensors.values()
        if set(_GROUND) <= set(entry.measures) and not entry.differential
    ]
    with open_recording(case.inputs) as recording:
        truth = read_reference(str(case.truth), recording, Pipeline(config))
        if not topics:
            return truth, None
        fixes = read_reference(topics[0], recording, Pipeline(config))
    order = fixes.stamps.argsort(kind="stable")
    position = fixes.states[order][:, [fixes.names.index(axis) for axis in _GROUND]]
    return truth, Track(fixes.stamps[order], _GROUND, position, np.ones_like(position), 0.0)


def robot_table(rows: Iterable[list[str]]) -> str:
    """Return the table."""
    return table((*LABELS, *_FIGURES), rows, labels=len(LABELS))
