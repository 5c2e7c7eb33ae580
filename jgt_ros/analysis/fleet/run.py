"""One run over a fleet: find what is new, replay it, and bring the overview up to date."""

from __future__ import annotations

import contextlib
import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from jgt_ros.analysis.fleet.folder import OVERVIEW, STATE, FleetFolder
from jgt_ros.analysis.fleet.memo import fingerprint
from jgt_ros.analysis.fleet.progress import Progress, say
from jgt_ros.analysis.fleet.search import Found, Search, TableRule
from jgt_ros.analysis.fleet.search.grouping import Grouping
from jgt_ros.analysis.fleet.settings import Settings
from jgt_ros.analysis.fleet.work.task import Outcome, Task, done_before
from jgt_ros.analysis.request import ConfigChoice

if TYPE_CHECKING:
    from jgt_ros.analysis.fleet.work.workers import Workers

_LAST_OVERVIEW = "overview.json"


@dataclass(frozen=True, kw_only=True)
class FleetOptions:
    """The options of `jgt fleet`."""

    inputs: Sequence[Path]
    out: Path
    config: ConfigChoice
    tables: TableRule = "auto"
    exclude: Sequence[str] = ()
    robot: re.Pattern[str] | None = None
    force: bool = False
    jobs: int | None = None
    timeout: float | None = None
    scheduler: str | None = None
    wait: float = 60.0


@dataclass(frozen=True)
class FleetResult:
    """What a run has to tell."""

    statuses: Counter[str]
    """Of all the recordings, whether or not this run replayed them."""
    replayed: int
    lines: list[str]
    """The conclusions, fit for a terminal."""


def run_fleet(options: FleetOptions) -> FleetResult:
    """Do whatever the folder `options.out` still lacks."""
    # The second time, the shell's * takes in the results of the first.
    inputs = [each for each in options.inputs if not os.path.isdir(each / STATE)]  # noqa: PTH112
    inputs = inputs or list(options.inputs)
    folder = FleetFolder(options.out, inputs, force=options.force)
    settings = Settings.of(options.config, folder.memo)
    grouping = Grouping(settings, folder.memo, options.tables)
    search = Search(inputs, folder.path, grouping, options.exclude)
    recordings = search.recordings()
    with folder:
        for root in search.barren:
            say(f"No recording was found in {root}.")
        run = _Run(options, folder, settings, search.roots)
        known = {each: run.earlier_outcome(each) for each in recordings}
        due = [each for each, outcome in known.items() if outcome is None]
        new = run.replay(due, len(recordings)) if due else {}
        outcomes = {each: outcome or new[each] for each, outcome in known.items()}
        statuses, lines = run.conclude(outcomes, is_new=bool(due))
    return FleetResult(statuses, len(due), lines)


class _Run:
    def __init__(
        self, options: FleetOptions, folder: FleetFolder, settings: Settings, roots: list[Path]
    ) -> None:
        self._options, self._folder, self._settings, self._roots = options, folder, settings, roots

    def earlier_outcome(self, recording: Found) -> Outcome | None:
        """Return what is known without a replay."""
        if recording.problem:
            return Outcome("error", recording.problem)
        receipt, results = (
            self._folder.receipt(recording.name),
            self._folder.results(recording.name),
        )
        with contextlib.suppress(OSError):
            if self._options.force:
                receipt.unlink()  # now, so that a forced run is resumed like any other
            outcome = done_before(receipt.read_bytes(), self._key(recording), results)
            return outcome and Outcome(outcome.status, outcome.cause, outcome.key)
        return None

    def _key(self, recording: Found) -> str:
        return fingerprint(recording.state, self._settings.key)

    def replay(self, due: list[Found], total: int) -> dict[Found, Outcome]:
        """Replay the largest first, so that no worker is left with a long one at the end."""
        from jgt_ros.analysis.fleet.work.workers import outcomes

        self._folder.keep(_LAST_OVERVIEW, b"")
        text, config = self._settings.text, ""
        if self._options.config.file:
            config = str(self._folder.keep(f"config-{self._settings.key}.yaml", text))
        done: dict[Found, Outcome] = {}
        order = sorted(due, key=lambda each: -each.size)
        try:
            with contextlib.closing(self._workers()) as workers, Progress(due, total) as progress:
                for each, outcome in outcomes(workers, order, partial(self._task, config)):
                    done[each] = Outcome(outcome.status, outcome.cause, outcome.key)
                    progress.add(each, outcome)
        finally:
            for each in due:
                if each not in done or done[each].cause:
                    self._folder.prune(each.name)
        return done

    def _workers(self) -> Workers:
        from jgt_ros.analysis.fleet.work.cluster import ClusterWorkers
        from jgt_ros.analysis.fleet.work.workers import LocalWorkers

        options = self._options
        if options.scheduler is None:
            return LocalWorkers(options.jobs)
        mark = self._folder.mark()
        workers = ClusterWorkers(
            options.scheduler, self._roots, mark, jobs=options.jobs, patience=options.wait, say=say
        )
        with contextlib.ExitStack() as on_error:
            on_error.callback(workers.close)
            workers.capacity()  # a cluster that is unfit is refused before any work
            on_error.pop_all()
        return workers

    def _task(self, config: str, recording: Found) -> Task:
        choice = self._options.config
        return Task(
            key=self._key(recording),
            inputs=list(recording.inputs),
            results=str(self._folder.results(recording.name)),
            receipt=str(self._folder.receipt(recording.name)),
            config=config,
            config_name=str(choice.file or ""),
            node=choice.node,
            model=choice.model,
            method=choice.method,
            seed=choice.seed,
            timeout=self._options.timeout,
        )

    def conclude(
        self, outcomes: dict[Found, Outcome], *, is_new: bool
    ) -> tuple[Counter[str], list[str]]:
        """Write the overview, unless the one that is there was made of the same results."""
        folder, robot = self._folder, self._options.robot
        facts = [(each.name, each.place, it.key, it.cause) for each, it in outcomes.items()]
        content = fingerprint(facts, robot and robot.pattern)
        with contextlib.suppress(OSError, ValueError, TypeError):
            key, statuses, lines = json.loads(folder.read(_LAST_OVERVIEW))
            if not is_new and key == self._with_files(content):
                return Counter(statuses), lines
        from jgt_ros.analysis.fleet.overview import write_overview

        statuses, lines = write_overview(folder, outcomes, robot)
        memory = json.dumps([self._with_files(content), statuses, lines])
        folder.keep(_LAST_OVERVIEW, memory.encode())
        return statuses, lines

    def _with_files(self, content: str) -> str:
        stats = [(self._folder.path / name).stat() for name in OVERVIEW]
        return fingerprint(content, [(each.st_size, each.st_mtime_ns) for each in stats])
