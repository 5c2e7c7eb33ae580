"""Both filters on one case, as a row of the networks' table."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from benchmarks.field.cases import Case
from benchmarks.field.cells import BOUND, LABELS, bound_cells, named
from benchmarks.field.ours import SEED, NoVerdictError, replay
from benchmarks.field.peer import Timing, gated_track
from jgt_ros.analysis.injection import Injection
from jgt_ros.config import Config
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import Reference, open_recording, read_reference
from jgt_ros.sim.faults import parse_fault
from jgt_ros.sim.markdown import NOTHING, digits, table

_FIGURES = (
    "RMSE (m)",
    "plain",
    "refused",
    "plain",
    "error²/variance",
    "plain",
    "plain goes by",
    *BOUND,
)


def measure(case: Case, folder: Path) -> list[str]:
    """Return the cells of a case. The plain filter gets whichever timing suits it better."""
    labels = [case.name, case.setup, case.wrong]
    try:
        ours = replay(case, folder)
    except NoVerdictError as error:
        print(error, file=sys.stderr)
        return [*labels, "no verdict", *[NOTHING] * len(_FIGURES)]
    readings, truth = _read(case, ours.config)
    plain = {timing: gated_track(ours.config, readings, timing) for timing in get_args(Timing)}
    stamps = ours.track.stamps

    def badness(timing: Timing) -> float:
        accuracy = plain[timing].accuracy(truth, stamps)
        return accuracy.rmse if accuracy else plain[timing].refused

    timing = min(plain, key=badness)
    tracks = ours.track, plain[timing]
    accuracies = [track.accuracy(truth, stamps) for track in tracks]
    return [
        *labels,
        named(ours.statuses),
        *(digits(each.rmse if each else None) for each in accuracies),
        *(f"{track.refused:.2%}" for track in tracks),
        *(digits(each.overconfidence if each else None) for each in accuracies),
        timing,
        *(bound_cells(ours.track, truth) if truth else [NOTHING] * len(BOUND)),
    ]


def _read(case: Case, config: Config) -> tuple[Readings, Reference | None]:
    """Return the readings that the replay had, its injected fault included, and the truth."""
    pipeline = Pipeline(config)
    with open_recording(case.inputs) as recording:
        chunks = recording.readings(pipeline)
        if case.inject:
            faults = {case.inject: parse_fault(case.inject)}
            chunks = Injection(pipeline.network, faults, SEED).spoil(chunks)
        readings = Readings.join(list(chunks))
        truth = read_reference(str(case.truth), recording, pipeline) if case.truth else None
    return readings, truth


def field_table(rows: Iterable[list[str]]) -> str:
    """Return the table. Each `plain` column is the plain filter's figure for the one before it."""
    return table((*LABELS, *_FIGURES), rows, labels=len(LABELS))
