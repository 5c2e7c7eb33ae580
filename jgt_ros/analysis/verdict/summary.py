"""All that is concluded about a run, and its form in summary.json."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from jgt_ros import __version__
from jgt_ros.analysis.run import Clock, Tally
from jgt_ros.analysis.verdict.bound import Bound
from jgt_ros.analysis.verdict.budgets import Budgets
from jgt_ros.analysis.verdict.calibration import Calibrations
from jgt_ros.analysis.verdict.conclusion import Conclusion
from jgt_ros.analysis.verdict.truth import Accuracy
from jgt_ros.analysis.verdict.tuning import Tuning
from jgt_ros.config import Config
from jgt_ros.core.findings import Kind, Redundancy
from jgt_ros.inputs import SkipNote
from jgt_ros.wording import counted, duration, exact_seconds, short_name
from jgt_ros.wording.findings import BEYOND_THE_VOTE, describe_alike

FORMAT_VERSION = 1
"""Keys and columns may be added within a version, but never removed or given another meaning."""
_MOST_LISTED = 1000


@dataclass(frozen=True, kw_only=True)
class Detection:
    """How well faults that are known to be there were found."""

    sentences: Sequence[str]
    figures: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What the terminal, summary.json and the report all tell."""

    title: str
    command: str
    config: Config
    """With the seed that was in use."""
    tally: Tally
    conclusion: Conclusion
    budgets: Budgets
    calibration: Calibrations | None
    bound: Bound | None
    tuning: Tuning
    redundancy: Sequence[Redundancy]
    skips: Sequence[SkipNote]
    warnings: Sequence[str]
    accuracy: Accuracy | None
    detection: Detection | None
    files: Sequence[str]

    @property
    def clock(self) -> Clock:
        """The time axis of the run."""
        return self.tally.clock

    @property
    def extent(self) -> str:
        """Return "9,447 readings from 4 sensors in 4.3 min (2,594 cycles, method adaptive)"."""
        tally = self.tally
        return (
            f"{counted(int(tally.readings.sum()), 'reading')} from "
            f"{counted(len(tally.readings), 'sensor')} in "
            f"{duration(self.clock.length)} "
            f"({counted(tally.cycles, 'cycle')}, method {self.config.method})"
        )

    @property
    def scores(self) -> list[str]:
        """The sentences that rest on a reference or on known faults."""
        told = list(self.detection.sentences) if self.detection else []
        told += [self.accuracy.sentence] if self.accuracy else []
        return [*told, *self.bound.score] if self.bound else told

    @property
    def skip_lines(self) -> list[str]:
        """What was skipped and why, the most first."""
        return [f"{note.count:,} × {note.sentence}" for note in self.skips if note.count]

    @property
    def notes(self) -> list[str]:
        """The warnings, and the assumptions that cost no reading."""
        return [*self.warnings, *(note.sentence for note in self.skips if not note.count)]

    @property
    def limits(self) -> list[str]:
        """How many faulty sensors can be detected and named: a line for each set of like states."""
        lines = describe_alike(replace(e, state=short_name(e.state)) for e in self.redundancy)
        is_robot = bool(self.calibration and self.calibration.imperfections)
        return lines + [BEYOND_THE_VOTE] * is_robot

    def statuses(self) -> dict[int, str]:
        """Return the status of each sensor that is not simply healthy."""
        shaken = self.tally.spans_of(Kind.VIBRATION)
        advised = dict.fromkeys(self.tally.spans, "mistuned") | dict.fromkeys(shaken, "vibration")
        return advised | {each.index: each.status for each in self.conclusion.troubles}

    def _most_strained(self) -> list[int]:
        """Return the sensors whose errors were largest for their budgets, in the config's order."""
        order = (-self.budgets.strain.max(axis=1)).argsort(kind="stable")
        return sorted(order[:_MOST_LISTED].tolist())

    def skipped(self) -> dict[str, int]:
        """Return the number of skipped readings by reason."""
        totals: Counter[str] = Counter()
        for note in self.skips:
            totals[note.reason] += note.count
        return dict(+totals)

    def to_json(self) -> str:
        """Return the text of summary.json."""
        tally, conclusion = self.tally, self.conclusion
        document = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "title": self.title,
            "command": self.command,
            "method": self.config.method,
            "seed": self.config.seed,
            "period": self.config.period,
            "first_cycle": exact_seconds(self.clock.first or 0),
            "last_cycle": exact_seconds(self.clock.last),
            "sensors": len(tally.readings),
            "cycles": tally.cycles,
            "skipped_cycles": round(self.clock.length / self.config.period) - tally.cycles,
            "readings": int(tally.readings.sum()),
            "tests": tally.tests,
            "faulty_readings": int(tally.refused.sum()),
            "episodes": tally.episodes.total(),
            "resets": tally.resets,
            "skipped": self.skipped(),
            "skip_notes": [asdict(note) for note in self.skips],
            "warnings": list(self.warnings),
            "found_fault": conclusion.found_fault,
            "verdict": [conclusion.headline, *conclusion.sentences],
            "sensors_in_trouble": len(conclusion.troubles),
            "troubles": [
                {
                    "sensor": each.sensor,
                    "status": each.status,
                    "kind": each.kind,
                    "finding": each.finding,
                    "readings": each.readings,
                    "faulty_readings": each.refused,
                    "times": each.times,
                    "seconds": each.seconds,
                    "size": each.size,
                    "unit": each.unit,
                    "component": each.component,
                    "cause": each.cause and each.cause.text,
                    "remedy": each.cause and each.cause.remedy,
                }
                for each in conclusion.troubles[:_MOST_LISTED]
            ],
            "budgets": [
                asdict(each)
                for components in self.budgets.of(self._most_strained())
                for each in components
            ],
            "calibration": self.calibration and self.calibration.to_dict(),
            "position_bound": self.bound and asdict(self.bound),
            "nis": self.tuning.nis,
            "advice": [asdict(each) for each in self.tuning.advice[:_MOST_LISTED]],
            "redundancy": [asdict(each) for each in self.redundancy],
            "truth": self.accuracy and asdict(self.accuracy),
            "detection": self.detection and dict(self.detection.figures),
            "files": list(self.files),
        }
        return json.dumps(_finite(document), indent=2) + "\n"


def _finite(value: object) -> object:
    """Replace NaN and infinity, which JSON lacks, by null."""
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
