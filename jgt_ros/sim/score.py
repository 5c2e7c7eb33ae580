"""Verdicts and estimates, held against what is known to be true."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import reduce
from operator import add, attrgetter
from statistics import median

import numpy as np

from jgt_ros.config.settings.simulation import FaultKind
from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints, nanoseconds
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.models import Model
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import AXES
from jgt_ros.core.windows import FaultReport
from jgt_ros.sim.faults import Span
from jgt_ros.sim.selection import NEVER

_RECALLED_WINDOWS = 600


@dataclass(frozen=True, slots=True)
class Detection:
    """What became of one lasting fault on one sensor. Times are seconds from its start."""

    fault: str
    kind: FaultKind
    sensor: str
    flagged_after: float | None
    """Until the first of its corrupted readings that was judged faulty."""
    named_after: float | None
    """Until its first episode was reported."""
    conflict_after: float | None
    """Until it was reported in a conflict, which is all that two sensors can show."""
    episode: Episode | None
    """The last word on the episode that named it."""

    @property
    def detected_after(self) -> float | None:
        """Until the first sign of any kind."""
        return min(
            (
                t
                for t in (self.flagged_after, self.named_after, self.conflict_after)
                if t is not None
            ),
            default=None,
        )


@dataclass(frozen=True, slots=True)
class Score:
    """How well faults were found. Rates are None where there was nothing to count."""

    readings: int
    """Those that were judged."""
    corrupted: int
    missed: int
    false_alarms: int
    unjudged: int
    """Corrupted readings in cycles that no report covered."""
    tests: int
    detections: tuple[Detection, ...]
    wrongly_named: tuple[str, ...]
    """Sensors with an episode, but no fault to explain it. Conflicts and advice blame nobody."""
    advised: tuple[str, ...]
    """Sensors with no fault that were given advice: wrongly, if they are simulated."""
    in_conflict: tuple[str, ...]

    @classmethod
    def pooled(cls, scores: Sequence[Score]) -> Score:
        """Add up several runs."""
        names = [each.name for each in fields(cls)]
        return cls(*(reduce(add, map(attrgetter(name), scores)) for name in names))

    @property
    def miss_rate(self) -> float | None:
        """The share of corrupted readings that were not judged faulty."""
        return self.missed / self.corrupted if self.corrupted else None

    @property
    def false_alarm_rate(self) -> float | None:
        """The share of good readings that were judged faulty."""
        good = self.readings - self.corrupted
        return self.false_alarms / good if good > 0 else None

    @property
    def named(self) -> int:
        """How many of the lasting faults got an episode."""
        return sum(each.episode is not None for each in self.detections)

    @property
    def time_to_detect(self) -> float | None:
        """The time by which half of the lasting faults had given a sign, if they did.

        Over only those that gave one, a few chance alarms would pass for detection.
        """
        times = sorted(t for each in self.detections if (t := each.detected_after) is not None)
        half = (len(self.detections) - 1) // 2
        return times[half] if 0 <= half < len(times) else None

    @property
    def time_to_name(self) -> float | None:
        """The median time to an episode, over the lasting faults that got one."""
        times = [each.named_after for each in self.detections if each.named_after is not None]
        return median(times) if times else None

    def summary(self) -> dict[str, object]:
        """Return the figures for a JSON file."""
        names = (
            "readings corrupted missed miss_rate false_alarms false_alarm_rate unjudged named "
            "time_to_detect time_to_name wrongly_named advised in_conflict"
        )
        figures = {name: getattr(self, name) for name in names.split()}
        return {**figures, "lasting_faults": len(self.detections)}


class Scorer:
    """Matches corrupted readings with fault reports as they come, and keeps only the counts.

    Tell it of corrupted readings before the report that covers them.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._period = nanoseconds(network.model.period)
        self._pending = _Backlog()
        self._missed: deque[tuple[Ints, Ints]] = deque(maxlen=_RECALLED_WINDOWS)
        self._ever_corrupted = np.zeros(len(network), np.bool_)
        self._spans: list[tuple[Span, Ints]] = []
        self._episodes: dict[int, Episode] = {}
        self._returns: list[tuple[int, int]] = []
        """The id of each episode that had ended and came back, and when."""
        self._readings = self._corrupted = self._caught = self._flagged = self._tests = 0
        self._judged_until = -NEVER

    def expect(self, spans: Sequence[Span]) -> None:
        """Take the faults to look for. Only the first call that has any counts."""
        if not self._spans:
            lasting = [span for span in spans if span.kind != "adversary"]
            self._spans = [(span, np.full(len(self._network), NEVER)) for span in lasting]

    def add_corrupted(self, sensor: Ints, stamp: Ints) -> None:
        """Take readings that are known to be corrupted."""
        self._pending.add(sensor, stamp)
        self._ever_corrupted[sensor] = True

    def add_report(self, report: FaultReport) -> None:
        """Take the verdicts of one window."""
        for episode in report.episodes:
            earlier = self._episodes.get(episode.id)
            if earlier and earlier.end is not None and len(report.cycle_ends):
                self._returns.append((episode.id, int(report.cycle_ends[-1])))
            self._episodes[episode.id] = episode
        if not len(report.cycle_ends):
            return
        begin, end = int(report.cycle_ends[0]) - self._period, int(report.cycle_ends[-1])
        sensor, stamp = self._pending.take(begin, end)
        caught = self._among(sensor, stamp, report)
        self._judged_until = max(self._judged_until, end)
        self._readings += report.reading_count
        self._tests += report.test_count
        self._corrupted += len(sensor)
        if (report.faults.stamp <= begin).any():  # readings that a later finding has recalled
            for earlier_sensor, earlier_stamp in self._missed:
                self._caught += int(self._among(earlier_sensor, earlier_stamp, report).sum())
        if not caught.all():
            self._missed.append((sensor[~caught], stamp[~caught]))
        self._caught += int(caught.sum())
        self._flagged += len(report.faults.stamp)
        for span, first in self._spans:
            during = caught & (span.start <= stamp) & (stamp < span.end)
            np.minimum.at(first, sensor[during], stamp[during])

    def _among(self, sensor: Ints, stamp: Ints, report: FaultReport) -> Bools:
        """Return which readings the report lists."""
        faults, index = report.faults, self._network.index
        listed = np.array([index[name] for name in faults.names], np.int64)[faults.sensor]
        rank = np.unique(np.concatenate([stamp, faults.stamp]), return_inverse=True)[1]
        key = rank * len(self._network) + np.concatenate([sensor, listed])
        return np.isin(key[: len(sensor)], key[len(sensor) :])

    def score(self) -> Score:
        """Return the score so far."""
        network = self._network
        episodes: dict[int, list[Episode]] = {}
        # An episode that comes back keeps its first date, yet it names a later fault too.
        returns = [replace(self._episodes[number], detected=when) for number, when in self._returns]
        for episode in sorted([*self._episodes.values(), *returns], key=attrgetter("detected")):
            episodes.setdefault(network.index[episode.sensor], []).append(episode)
        detections, faulty = [], set()
        for span, first in self._spans:
            if span.start < self._judged_until:
                for sensor in span.sensors.tolist():
                    faulty.add(sensor)
                    own = episodes.get(sensor, [])
                    detections.append(self._detection(span, sensor, int(first[sensor]), own))
        wrong, advised, in_conflict = [], [], []
        for sensor, own in sorted(episodes.items()):
            kinds, name = {episode.kind for episode in own}, network.names[sensor]
            if self._ever_corrupted[sensor]:  # the adversary may happen to hit it often
                kinds.discard(Kind.INTERMITTENT)
            if Kind.CONFLICT in kinds:
                in_conflict.append(name)
            advice = {kind for kind in kinds if kind.is_advice}
            if sensor not in faulty and kinds - advice - {Kind.CONFLICT}:
                wrong.append(name)
            elif sensor not in faulty and advice:
                advised.append(name)
        return Score(
            self._readings,
            self._corrupted,
            self._corrupted - self._caught,
            max(self._flagged - self._caught, 0),
            len(self._pending),
            self._tests,
            tuple(detections),
            tuple(wrong),
            tuple(advised),
            tuple(in_conflict),
        )

    def _detection(self, span: Span, sensor: int, flagged: int, own: list[Episode]) -> Detection:
        during = [each for each in own if span.start <= each.detected and each.start < span.end]
        named = next((each for each in during if _answers(each.kind, span.kind)), None)
        conflict = next((each for each in during if each.kind is Kind.CONFLICT), None)
        return Detection(
            span.name,
            span.kind,
            self._network.names[sensor],
            None if flagged == NEVER else (flagged - span.start) / SECOND,
            (named.detected - span.start) / SECOND if named else None,
            (conflict.detected - span.start) / SECOND if conflict else None,
            named,
        )


def _answers(found: Kind, fault: FaultKind) -> bool:
    """Return whether an episode of this kind names a sensor for that fault."""
    if found is Kind.MISTUNED:
        return fault == "mistuned"
    if found is Kind.VIBRATION:
        return fault in {"mistuned", "noisy"}
    if found is Kind.SILENT:  # `skip_repeats` makes a stuck sensor so
        return fault in {"silent", "stuck"}
    return found is not Kind.CONFLICT and fault != "silent"


class _Backlog:
    """Corrupted readings that wait for their report, sorted by stamp when one comes."""

    def __init__(self) -> None:
        self._sorted = np.empty((2, 0), np.int64)
        self._new: list[Ints] = []
        self._passed = 0

    def __len__(self) -> int:
        return self._passed + sum(each.shape[1] for each in (self._sorted, *self._new))

    def add(self, sensor: Ints, stamp: Ints) -> None:
        self._new.append(np.array([sensor, stamp], np.int64))

    def take(self, begin: int, end: int) -> Ints:
        """Return the sensors and stamps in (begin, end]. No report will come for earlier ones."""
        if self._new:
            waiting, self._new = np.hstack([self._sorted, *self._new]), []
            self._sorted = waiting[:, waiting[1].argsort(kind="stable")]
        low, high = self._sorted[1].searchsorted([begin, end], side="right").tolist()
        taken, self._sorted = self._sorted[:, low:high], self._sorted[:, high:]
        self._passed += low
        return taken


class ErrorTally:
    """The distance from estimates to the truth: in x, y and z, or else in the first state."""

    def __init__(self, model: Model) -> None:
        self._states = [i for i, name in enumerate(model.states) if name in AXES] or [0]
        self.unit = model.units[self._states[0]]
        self.count = 0
        self.worst = self.latest = self._squares = 0.0
        self._ratios, self._ratio_count = 0.0, 0

    def add(self, estimate: Floats, truth: Floats, variance: Floats | None = None) -> None:
        """Take one cycle, or a row for each of several. `variance` is what the estimate states."""
        squares = np.square(np.atleast_2d(estimate - truth)[:, self._states]).sum(axis=1)
        if len(squares):
            self.latest = math.sqrt(squares[-1])
            self.worst = max(self.worst, math.sqrt(squares.max()))
            self._squares += float(squares.sum())
            self.count += len(squares)
        if variance is not None:
            stated = np.atleast_2d(variance)[:, self._states].sum(axis=1)
            ratios = squares[stated > 0] / stated[stated > 0]
            self._ratios += float(ratios.sum())
            self._ratio_count += len(ratios)

    @property
    def rmse(self) -> float | None:
        """The root mean square so far."""
        return math.sqrt(self._squares / self.count) if self.count else None

    @property
    def overconfidence(self) -> float | None:
        """The mean of |x̂ − x|² / tr P over those states: near 1 if the covariance is honest."""
        return self._ratios / self._ratio_count if self._ratio_count else None
