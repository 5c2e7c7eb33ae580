"""What the estimator made of one run."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from benchmarks.robots.faults import Fault
from benchmarks.robots.peer import gated_track
from benchmarks.robots.runs import Run
from jgt_ros import Episode, Kind
from jgt_ros.core.arrays import SECOND, Bools, Floats
from jgt_ros.core.models.planar import YAW, wrap

HARMFUL = 5.0
"""A fault counts if it moves the plain filter by more than this many of its σ."""
_SETTLING = 10.0  # seconds in which an estimator may still be finding its start


@dataclass(frozen=True)
class Blame:
    """What the episodes said. Whatever was said counts, even if it was later taken back."""

    named_after: float | None
    """Seconds from the onset until the faulty sensor was named."""
    conflict: bool
    """Whether it was a side of a conflict."""
    wrong: tuple[str, ...]
    """What was said against healthy sensors. With no fault, conflicts are wrong too."""

    @classmethod
    def of(cls, said: Iterable[tuple[float, Episode]], fault: Fault | None) -> Blame:
        """Judge the episodes, each with the second at which it was reported."""
        named, conflict, wrong = math.inf, False, {}
        for time, episode in said:
            if episode.kind == Kind.MISTUNED:
                continue
            begun = fault is not None and episode.detected >= fault.start * SECOND
            if fault and episode.kind == Kind.CONFLICT:
                conflict |= begun and fault.sensor in {episode.sensor, *episode.others}
            elif fault and begun and episode.sensor == fault.sensor:
                named = min(named, time - fault.start)
            else:
                wrong[episode.id] = episode.describe()
        return cls(named if math.isfinite(named) else None, conflict, tuple(wrong.values()))

    @property
    def verdict(self) -> str:
        """One of `named`, `conflict` and `missed`."""
        if self.named_after is not None:
            return "named"
        return "conflict" if self.conflict else "missed"


@dataclass(frozen=True)
class Score:
    """The figures of one run."""

    seed: int
    description: str
    kind: str | None
    """Of the fault; None for a healthy robot."""
    seconds: float
    blame: Blame
    moved: float
    """How far the fault moved the plain filter's x, y or yaw, in its σ."""
    error: float
    """The worst distance to the truth, from the onset on."""
    plain_error: float | None
    """None for a healthy robot."""
    cycles: int
    """In which a bound was due."""
    held: int
    bound: float
    """Its median."""

    @property
    def is_harmful(self) -> bool:
        """Whether the fault is one that has to be found."""
        return self.moved > HARMFUL

    def complaints(self) -> list[str]:
        """Say what went wrong, if anything did."""
        found = [f"blamed {each}" for each in self.blame.wrong[:3]]
        if self.is_harmful and self.blame.verdict == "missed":
            found.append(f"missed {self.moved:.0f}σ")
        if self.held < self.cycles:
            found.append(f"the bound failed in {self.cycles - self.held} cycles")
        return found


def score(run: Run) -> Score:
    """Run the estimator and the plain filter."""
    time = np.array(run.ends) / SECOND
    places, bounds = np.empty((len(time), 2)), np.empty(len(time))
    due = time >= _SETTLING
    estimator, said = run.estimator(), list[tuple[float, Episode]]()
    for cycle, (end, readings) in enumerate(zip(run.ends, run.cycles, strict=True)):
        step = estimator.step(end, readings)
        places[cycle] = step.state[:2]
        bounds[cycle] = math.nan if step.position_bound is None else step.position_bound
        due[cycle] |= step.initialised
        # An episode that began and ended within a window is only in that window.
        episodes = (*estimator.episodes(), *(step.window.episodes if step.window else ()))
        said += [(end / SECOND, episode) for episode in episodes]
    if last := estimator.flush():
        said += [(time[-1], episode) for episode in last.episodes]
    error = _distance(places, run.truth)
    judged = time >= min(max(run.fault.start if run.fault else 0.0, _SETTLING), time[-1])
    moved, plain_error = _plainly(run, judged) if run.fault else (0.0, None)
    return Score(
        run.seed,
        run.description,
        run.fault.kind if run.fault else None,
        float(time[-1]),
        Blame.of(said, run.fault),
        moved,
        float(error[judged].max()),
        plain_error,
        int(due.sum()),
        int((error <= bounds)[due].sum()),
        float(np.median(np.where(np.isnan(bounds), math.inf, bounds))),
    )


def _distance(track: Floats, truth: Floats) -> Floats:
    return np.asarray(np.linalg.norm(track[:, :2] - truth[:, :2], axis=1))


def _plainly(run: Run, judged: Bools) -> tuple[float, float]:
    """Return how far the fault moves the plain filter, in its σ, and that filter's worst error."""
    plain, std = gated_track(run, run.cycles)
    without, std_without = gated_track(run, run.faultless)
    shift = plain - without
    shift[:, YAW] = wrap(shift[:, YAW])
    moved = float((np.abs(shift) / np.maximum(std, std_without)).max())
    return moved, float(_distance(plain, run.truth)[judged].max())
