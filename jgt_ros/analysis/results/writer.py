"""From steps and fault reports to every file of a run, whether it was replayed or live."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TextIO

import numpy as np

from jgt_ros import __version__
from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.report import write_report
from jgt_ros.analysis.results.folder import CONFIG, MCAP, REPORT, SUMMARY, TUM, ResultFolder
from jgt_ros.analysis.results.tables import EpisodeTable, EstimateTable, FaultTable, write_sensors
from jgt_ros.analysis.results.tum import TumFile
from jgt_ros.analysis.run.blocks import Block, stacked
from jgt_ros.analysis.run.clock import Clock
from jgt_ros.analysis.run.episodes import EpisodeLedger, Span
from jgt_ros.analysis.run.tally import Tally
from jgt_ros.analysis.run.trace import Trace
from jgt_ros.analysis.run.unfiltered import Twin, unfiltered_for
from jgt_ros.analysis.verdict.bound import assess_bound
from jgt_ros.analysis.verdict.budgets import Budgets
from jgt_ros.analysis.verdict.calibration import calibrate
from jgt_ros.analysis.verdict.conclusion import conclude
from jgt_ros.analysis.verdict.outliers import GrossErrors
from jgt_ros.analysis.verdict.summary import Detection, Summary
from jgt_ros.analysis.verdict.truth import Reference, Truth, score
from jgt_ros.analysis.verdict.tuning import assess
from jgt_ros.config import Config, config_to_dict
from jgt_ros.config.dumping import to_yaml
from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.filtering.protection import horizontal_axes
from jgt_ros.core.filtering.redundancy import redundancy
from jgt_ros.core.network import Network
from jgt_ros.core.records.cycles import Steps
from jgt_ros.core.windows import FaultReport
from jgt_ros.inputs.skips import SkipNote

if TYPE_CHECKING:
    from jgt_ros.analysis.results.bag import ResultBag

BLOCK_CYCLES = 512
_BLOCK_READINGS = 32_768


class Results:
    """Writes a run into a folder as it goes. Use it as a context manager, inside the folder's.

    `skipped` is how many seconds of the recording lie before the first cycle. `log_offset` is as
    for `ResultBag`.
    """

    def __init__(
        self,
        config: Config,
        network: Network,
        seed: int,
        folder: ResultFolder,
        *,
        skipped: float = 0.0,
        log_offset: Callable[[], int] = lambda: 0,
    ) -> None:
        self._config, self._network, self._folder = replace(config, seed=seed), network, folder
        self._clock = Clock(config.period, skipped)
        self._tally = Tally(network, self._clock)
        self._unfiltered = unfiltered_for(self._config, network)
        self._steps: list[Step] = []
        self._readings = 0
        self._ledger = EpisodeLedger(self._clock)
        self._log_offset = log_offset
        self._bag: ResultBag | None = None

    def __enter__(self) -> Results:  # noqa: PYI034  (typing.Self needs Python 3.11)
        with contextlib.ExitStack() as files:

            def opened(name: str) -> TextIO:
                return files.enter_context(self._folder.open(name))

            model, placed = self._network.model, bool(horizontal_axes(self._network))
            estimates = EstimateTable(opened("estimates.csv"), model.states, has_position=placed)
            self._writers: list[Callable[[Block], None]] = [estimates.add, self._tally.add]
            if TUM in self._folder.names:
                self._writers.append(TumFile(opened(TUM), model).add)
            if MCAP in self._folder.names:
                self._writers.append(self._open_bag(files).add)
            self._faults = FaultTable(opened("faults.csv"))
            self._episodes = EpisodeTable(opened("episodes.csv"))
            self._trace = Trace(self._network, lambda: files.enter_context(self._folder.scratch()))
            self._files = files.pop_all()
        return self

    def _open_bag(self, files: contextlib.ExitStack) -> ResultBag:
        from jgt_ros.analysis.results.bag import ResultBag

        file = files.enter_context(self._folder.staged(MCAP).open("wb"))
        frames = self._config.frames
        self._bag = ResultBag(file, self._network, frames, self._clock, self._log_offset)
        return self._bag

    def __exit__(self, *_: object) -> None:
        self._files.close()

    @property
    def is_empty(self) -> bool:
        """Whether no cycle has come yet."""
        return not (self._steps or self._tally.cycles)

    def add_step(self, step: Step) -> None:
        """Take the next cycle."""
        if (
            len(self._steps) == BLOCK_CYCLES
            or self._readings >= _BLOCK_READINGS
            or step.end <= self._clock.last
        ):
            self._flush()
        self._clock.tick(step.end)
        self._steps.append(step)
        self._readings += len(step.verdict)

    def add_steps(self, steps: Steps, estimator: Estimator) -> None:
        """Take the next cycles, but for their windows, and the estimator that has just run them."""
        self._flush()
        self._clock.tick(steps.cycles.ends.item(0))
        self._clock.last = steps.cycles.ends.item(-1)
        self._write(steps)
        if isinstance(self._unfiltered, Twin):
            self._unfiltered.offer(estimator)

    def add_faults(self, report: FaultReport) -> None:
        """Take the next window's faults, before any step of a later time line."""
        faults = report.faults
        if len(report.cycle_ends):
            self._clock.begin(int(report.cycle_ends[0]))
        if len(faults.stamp):
            index = self._network.index
            sensor = np.array([index[name] for name in faults.names])[faults.sensor]
            np.add.at(self._tally.refused, sensor, 1)
            self._faults.add(faults)
            self._trace.add_faults(faults.stamp, sensor, self._clock.shift)
        if self._bag:
            self._bag.add_faults(report)
        self._close(self._ledger.add(report))

    def _close(self, spans: Iterable[Span]) -> None:
        for span in spans:
            self._tally.add_span(span)
            self._episodes.add(span)

    def _flush(self) -> None:
        if self._steps:
            steps, self._steps, self._readings = self._steps, [], 0
            self._write(stacked(steps))

    def _write(self, steps: Steps) -> None:
        self._tally.tests += int(steps.tests.sum())
        for reset in steps.moves:
            self._tally.add_reset(reset)
        block = Block.of(steps, self._network, self._unfiltered)
        for write in self._writers:
            write(block)
        self._trace.add(block, self._clock.shift)

    def finish(
        self,
        *,
        title: str,
        command: str = "",
        skips: Sequence[SkipNote] = (),
        warnings: Sequence[str] = (),
        reference: Reference | None = None,
        detection: Detection | None = None,
    ) -> Summary:
        """Judge the run, and write the remaining files."""
        if self.is_empty:
            raise ResultsError("there is no cycle to report; check that the sensors gave readings")
        self._flush()
        self._close(self._ledger.rest())
        self._episodes.flush()
        if self._bag:
            self._bag.finish()
        config, model, tally = self._config, self._network.model, self._tally
        truth = Truth(reference, model) if reference else None
        if tally.uninitialised == tally.cycles:
            empty = [name for name in (TUM, MCAP) if name in self._folder.names]
            warnings = [*warnings, *(f"{name} has no pose: see estimates.csv." for name in empty)]
        budgets = Budgets(self._network, tally.sizes)
        episodes = (span.episode for spans in tally.spans.values() for span in spans)
        summary = Summary(
            title=title,
            command=command,
            config=config,
            tally=tally,
            conclusion=conclude(tally, config, GrossErrors.of(tally, self._trace)),
            budgets=budgets,
            calibration=calibrate(self._network, config, tally.sizes.learnt, episodes),
            bound=assess_bound(self._trace, truth, config.diagnostics.position_limit),
            tuning=assess(tally, budgets, self._trace, config),
            redundancy=redundancy(self._network),
            skips=skips,
            warnings=warnings,
            accuracy=score(self._trace, truth, model) if truth else None,
            detection=detection,
            files=self._folder.names,
        )
        config_text = _config_text(config)
        with self._folder.open(REPORT) as file:
            write_report(file, summary, self._trace, truth, config_text)
        with self._folder.open("sensors.csv") as file:
            write_sensors(file, tally, budgets, summary.statuses())
        for name, text in ((CONFIG, config_text), (SUMMARY, summary.to_json())):
            with self._folder.open(name) as file:
                file.write(text)
        return summary


def _config_text(config: Config) -> str:
    """Return the config as YAML, with the main settings spelt out even where they are default."""
    main = {key: getattr(config, key) for key in ("method", "period", "false_alarm_rate", "seed")}
    settings = {**main, "model": {}, **config_to_dict(config)}
    settings["model"] = {"type": config.model.type, **settings["model"]}
    heading = f"# What is not listed has the default of jgt_ros {__version__}.\n"
    return heading + to_yaml(settings)
