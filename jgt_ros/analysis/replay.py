"""Recorded readings through the nodes' own pipeline and decoder, to a folder of results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.injection import Injection
from jgt_ros.analysis.limits import SpanLimit
from jgt_ros.analysis.localisers import RecordedLocalisers
from jgt_ros.analysis.results.folder import ResultFolder
from jgt_ros.analysis.results.writer import BLOCK_CYCLES, Results
from jgt_ros.analysis.verdict.summary import Summary
from jgt_ros.analysis.verdict.truth import Truth
from jgt_ros.config import Config
from jgt_ros.config.settings.simulation import FaultSettings
from jgt_ros.core.decoder import decode
from jgt_ros.core.estimator import Step
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Steps
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import Recording, read_reference
from jgt_ros.wording import tame


@dataclass(frozen=True, kw_only=True)
class ReplayOptions:
    """What a replay does beyond its config. Times are seconds into the recording."""

    start: float | None = None
    end: float | None = None
    inject: Mapping[str, FaultSettings] = field(default_factory=dict)
    """Faults to add, by the names that the score should use."""
    truth: str | None = None
    """A reference topic or table."""
    title: str = ""
    command: str = ""
    """The command line, to be recorded."""
    caveats: Sequence[str] = ()
    """Sentences about the config, to be told with the warnings."""


def replay(
    recording: Recording,
    config: Config,
    folder: ResultFolder,
    options: ReplayOptions | None = None,
    progress: Callable[[float], None] | None = None,
) -> Summary:
    """Replay a recording into an open folder. `progress` is told the share done, now and then."""
    options = options or ReplayOptions()
    pipeline, skipped = Pipeline(config), options.start or 0.0
    network = pipeline.network
    limit, localisers = SpanLimit(config), RecordedLocalisers(recording, pipeline)
    chunks = recording.readings(pipeline, start=options.start, end=options.end)
    chunks = limit.foresee(localisers.freshened(chunks))
    if progress:
        chunks = _reporting(chunks, lambda: progress(recording.progress))
    injection = None
    if options.inject:
        injection = Injection(network, options.inject, pipeline.seed, skipped)
        chunks = injection.spoil(chunks)
    reference = None
    if options.truth is not None:
        reference = read_reference(options.truth, recording, pipeline, start=options.start)
        Truth(reference, network.model)  # one that does not fit is refused before the long part

    with Results(
        config,
        network,
        pipeline.seed,
        folder,
        skipped=skipped,
        log_offset=lambda: recording.log_offset,
    ) as results:
        for item in pipeline.run_in_bulk(chunks, 1 if localisers.follows else BLOCK_CYCLES):
            if isinstance(item, Step):
                limit.count(1, busy=int(len(item.verdict) > 0))
                localisers.follow(item.end, item.state)
                results.add_step(item)
                windows = [item.window] if item.window else []
            elif isinstance(item, Steps):
                limit.count(len(item), busy=int(np.count_nonzero(np.diff(item.cycles.starts))))
                results.add_steps(item, pipeline.estimator)
                windows = item.windows
            else:
                windows = [item]
            for report in map(decode, windows):
                results.add_faults(report)
                if injection:
                    injection.add_report(report)
        if results.is_empty:
            raise _no_readings(recording, pipeline)
        return results.finish(
            title=options.title or recording.describe(),
            command=options.command,
            skips=pipeline.skips.notes(),
            warnings=[*recording.warnings, *options.caveats],
            reference=reference,
            detection=injection.detection() if injection else None,
        )


def _reporting(chunks: Iterator[Readings], report: Callable[[], None]) -> Iterator[Readings]:
    for chunk in chunks:
        yield chunk
        report()


def _no_readings(recording: Recording, pipeline: Pipeline) -> ResultsError:
    causes = [note.sentence for note in pipeline.skips.notes()[:3]] + recording.warnings[:1]
    why = "; ".join(causes) or f"check the sensors and the time range ({recording.describe()})"
    return ResultsError(f"no reading could be used: {tame(why)}")
