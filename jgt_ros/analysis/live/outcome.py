"""The outcome of a live simulation: in words, and as a replay's files. Needs no ROS."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jgt_ros.analysis.live.audit import Audit, HeardEstimate
from jgt_ros.analysis.results import ResultFolder
from jgt_ros.analysis.verdict import Detection, Summary
from jgt_ros.analysis.verdict.truth import Reference
from jgt_ros.config import Config
from jgt_ros.config.build import build_estimator
from jgt_ros.core.arrays import Floats
from jgt_ros.core.estimator import Estimator
from jgt_ros.core.network import Network
from jgt_ros.core.windows import FaultReport
from jgt_ros.inputs import SkipNote
from jgt_ros.sim import Score, Tick
from jgt_ros.wording import counted, duration, figure, listed, percent, tame

_PROVENANCE = (
    "Estimates, bounds, faults and episodes are what the live nodes published. Residuals and the "
    "estimate without exclusion come from running the same seeded readings again with the "
    "recorded seed."
)
_MOST_LISTED = 10


def announcement(title: str, config: Config, network: Network) -> str:
    """Return what is about to be played."""
    length = f"{seconds:g} s" if (seconds := config.simulation.duration) else "until Ctrl-C"
    return f"{title}: {counted(len(network), 'sensor')}, method {config.method}, {length}"


def score_text(audit: Audit, *, is_whole: bool) -> str:
    """Return the score for the terminal."""
    return "\n  ".join(["Score" if is_whole else "Score so far", *score_of(audit).sentences])


def status_line(audit: Audit) -> str:
    """Return how the run stands."""
    report = audit.latest_report
    lasting = [each for each in report.episodes if each.end is None] if report else []
    refused = listed(report.faulty_sensors, 3) if report else ""
    return (
        f"{audit.seconds:5.1f} s  error {audit.error.latest:.3f} {audit.error.unit}  "
        f"lasting faults {len(lasting)}  readings refused from: {refused or 'none'}"
    )


def score_of(audit: Audit) -> Detection:
    """Return the score, as a line for each measure and as figures."""
    score, error, best = audit.scorer.score(), audit.error, audit.best_error
    lost, late = _lost_and_late(audit, score)
    good = score.readings - score.corrupted
    lines = [
        f"Cycles: {audit.cycles:,}, of which {audit.skipped_cycles:,} skipped.",
        f"Readings: {audit.published:,} published, {lost:,} lost, {late:,} late but used."
        + _if(audit.published - audit.covered, " No report covered {:,}."),
        (
            f"Misses: {score.missed:,} of {counted(score.corrupted, 'corrupted reading')}"
            f"{_share(score.miss_rate)}."
        ),
        (
            f"False alarms: {score.false_alarms:,} of {counted(good, 'good reading')}"
            f"{_share(score.false_alarm_rate)}."
        ),
        f"Wrongly named: {listed(score.wrongly_named + score.advised) or 'nobody'}."
        + _if(listed(score.in_conflict), " In a conflict that cannot be settled: {}."),
    ]
    if error.rmse is not None and best.rmse:
        lines.append(
            f"Error: {figure(error.rmse, error.unit)} RMSE, {error.rmse / best.rmse:.2f} times the "
            f"clairvoyant filter's; at worst {figure(error.worst, error.unit)}."
        )
    figures = {
        **score.summary(),
        "cycles": audit.cycles,
        "skipped_cycles": audit.skipped_cycles,
        "published_readings": audit.published,
        "lost_readings": lost,
        "late_readings": late,
        "rmse": error.rmse,
        "clairvoyant_rmse": best.rmse,
    }
    return Detection(sentences=[*lines, *_lasting_faults(score)], figures=figures)


def _lost_and_late(audit: Audit, score: Score) -> tuple[int, int]:
    lost = max(audit.covered - score.readings, 0)
    return lost, max(audit.absent - lost, 0)


def _if(value: object, form: str) -> str:
    return form.format(value) if value else ""


def _share(rate: float | None) -> str:
    return "" if rate is None else f" ({percent(rate)})"


def _lasting_faults(score: Score) -> list[str]:
    lines = []
    for name in list(dict.fromkeys(each.fault for each in score.detections))[:_MOST_LISTED]:
        own = replace(score, detections=tuple(d for d in score.detections if d.fault == name))
        kinds = Counter(each.episode.kind.label for each in own.detections if each.episode)
        line = f"Fault {tame(name)} ({own.detections[0].kind}): "
        if (first := own.time_to_detect) is None:
            line += "no alarm for most, "
        else:
            line += f"first alarm after {duration(first)}, "
        line += f"{own.named} of {len(own.detections)} named"
        if (named := own.time_to_name) is not None:
            line += f" after {duration(named)} as {listed([k for k, _ in kinds.most_common()])}"
        lines.append(f"{line}.")
    return lines


class LiveResults(contextlib.ExitStack):
    """Writes the audited cycles into a folder. Use it as a context manager, inside the folder's.

    `after` is the part of the same run that this one follows.
    """

    def __init__(
        self,
        config: Config,
        network: Network,
        seed: int,
        folder: ResultFolder,
        *,
        after: LiveResults | None = None,
    ) -> None:
        from jgt_ros.analysis.results.writer import Results  # a score needs none of its libraries

        super().__init__()
        self._network = network
        self._results = self.enter_context(Results(config, network, seed, folder))
        # Residuals are not published, so a twin of the live estimator works them out.
        self.twin: Estimator = (
            after.twin if after else build_estimator(replace(config, seed=seed), network)
        )
        self._stamps: list[int] = []
        self._truth: list[Floats] = []

    @property
    def is_empty(self) -> bool:
        """Whether no cycle has come yet."""
        return self._results.is_empty

    def add_cycle(self, tick: Tick, estimate: HeardEstimate) -> None:
        """Take a cycle that had an estimate."""
        reset, twin = estimate.last_reset, self.twin.step(tick.end, tick.readings)
        learnt, bound = twin.learnt, estimate.position_bound
        if learnt and estimate.imperfections:
            learnt = replace(learnt, imperfections=estimate.imperfections)
        step = replace(
            twin,
            state=estimate.state,
            covariance=estimate.covariance,
            initialised=estimate.initialised,
            tests=estimate.tests,
            reset=reset if reset and reset.stamp == tick.end else None,
            resets=estimate.resets,
            learnt=learnt,
            position_bound=twin.position_bound if bound is None else bound,
        )
        self._results.add_step(step)
        self._stamps.append(tick.end)
        self._truth.append(tick.state)

    def add_report(self, report: FaultReport) -> None:
        """Take a report, after its cycles."""
        self._results.add_faults(report)

    def finish(
        self, title: str, command: str, audit: Audit, caveats: Sequence[str] = ()
    ) -> Summary:
        """Write the remaining files."""
        lost, _ = _lost_and_late(audit, audit.scorer.score())
        why = "readings were published, but did not reach the fusion node in time"
        states = self._network.model.states
        return self._results.finish(
            title=title,
            command=command,
            skips=[SkipNote("lost", "simulator", lost, why)] if lost else [],
            warnings=[*caveats, _PROVENANCE],
            reference=Reference(np.array(self._stamps), states, np.array(self._truth)),
            detection=score_of(audit),
        )
