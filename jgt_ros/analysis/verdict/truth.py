"""The estimate held against a reference."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.run import Trace
from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.core.models.attitudes import from_quaternions, gap, levelled, to_quaternions
from jgt_ros.core.models.inertial import ANGLES
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.rotations import to_angles
from jgt_ros.core.sensors import AXES
from jgt_ros.inputs.recordings import Reference
from jgt_ros.wording import counted, figure, listed, percent, short_name

__all__ = ["Accuracy", "Reference", "Truth", "angles_of", "score"]

_LONGEST_GAP = 5  # of the reference's usual intervals; and at least a second
POSITION = "position"


def angles_of(model: Model) -> list[int]:
    """Return the states that wrap round."""
    if isinstance(model, InertialModel):
        return list(range(ANGLES.start, ANGLES.stop))
    return [] if model.heading is None else [model.heading]


class Truth:
    """A reference that can be asked for a model's states at any stamp."""

    def __init__(self, reference: Reference, model: Model) -> None:
        names = list(reference.names)
        self.known = [i for i, name in enumerate(model.states) if name in names]
        """The states that the reference has."""
        if not self.known:
            raise ResultsError(
                f"the reference has {listed(names) or 'no state'}, but the model has "
                f"{listed(model.states, 9)}; name its columns after the states"
            )
        states = np.asarray(reference.states)[:, [names.index(model.states[i]) for i in self.known]]
        usable = np.isfinite(states).all(axis=1)
        self._stamps, first = np.unique(np.asarray(reference.stamps)[usable], return_index=True)
        if not len(first):
            raise ResultsError("the reference has no finite row; check its columns")
        self._model, self._states = model, states[usable][first]
        self._angles = angles_of(model)
        columns = [self.known.index(angle) for angle in self._angles if angle in self.known]
        self._states[:, columns] = np.unwrap(self._states[:, columns], axis=0)
        self._quaternions: Floats | None = None
        """A whole attitude is not compared angle by angle: roll and yaw flip in a loop."""
        if len(columns) == len(AXES):
            turns = to_quaternions(self._states[:, columns])
            flips = np.where((turns[1:] * turns[:-1]).sum(axis=1) < 0, -1, 1)
            self._quaternions = turns * np.append(1, flips).cumprod()[:, None]
        self._seconds = (self._stamps - self._stamps[0]) / SECOND
        usual = float(np.median(np.diff(self._seconds))) if len(first) > 1 else 0.0
        self._longest_gap = max(_LONGEST_GAP * usual, 1.0)

    def at(self, stamps: Ints) -> Floats:
        """Interpolate to (stamps, states), with NaN outside the reference and in its gaps."""
        own, seconds = self._seconds, (stamps - self._stamps[0]) / SECOND
        after = self._stamps.searchsorted(stamps).clip(0, len(own) - 1)
        bridged = (own[after] - own[(after - 1).clip(0)] <= self._longest_gap) & (seconds > 0)
        covered = (self._stamps[after] == stamps) | (bridged & (seconds < own[-1]))
        states = np.full((len(stamps), len(self._model.states)), np.nan)
        for column, state in enumerate(self.known):
            values = np.interp(seconds[covered], own, self._states[:, column])
            states[covered, state] = wrap(values) if state in self._angles else values
        if self._quaternions is not None and covered.any():
            parts = [np.interp(seconds[covered], own, part) for part in self._quaternions.T]
            states[covered, ANGLES] = list(map(to_angles, from_quaternions(np.column_stack(parts))))
        return states

    def errors(self, states: Floats, true: Floats) -> Floats:
        """Return states less true ones. An attitude's error is about the axes of its covariance."""
        errors = states - true
        errors[:, self._angles] = wrap(errors[:, self._angles])
        if self._quaternions is not None:
            start, end = (from_quaternions(to_quaternions(e[:, ANGLES])) for e in (true, states))
            errors[:, ANGLES] = levelled(gap(start, end), true[:, self._angles[-1]])
        return errors


@dataclass(frozen=True, slots=True)
class Error:
    """How far one state, or the position, was from the reference."""

    unit: str
    rmse: float
    worst: float
    rmse_without_exclusion: float
    within_two_sigma: float
    """The share of cycles; about 0.95 if the stated uncertainty is right."""


@dataclass(frozen=True, slots=True)
class Accuracy:
    """The score against a reference."""

    cycles: int
    """Those that it covers."""
    errors: dict[str, Error]
    sentence: str


def score(trace: Trace, truth: Truth, model: Model) -> Accuracy:
    """Compare each cycle's estimate with the reference at the cycle's end."""
    groups = {model.states[i]: [i] for i in truth.known}
    axes = [i for i in truth.known if model.states[i] in AXES]
    if len(axes) > 1:
        groups = {POSITION: axes, **groups}
    count, sums, worst = 0, np.zeros((len(groups), 3)), np.zeros(len(groups))
    for cycles in trace.estimates():
        true = truth.at(cycles["end"])
        covered = np.isfinite(true[:, truth.known[0]])
        errors = np.array(
            [truth.errors(cycles[key][covered], true[covered]) for key in ("state", "unfiltered")]
        )
        count += int(covered.sum())
        squares, variance = errors.clip(-1e100, 1e100) ** 2, cycles["std"][covered] ** 2
        for row, states in enumerate(groups.values()):
            ours, plain = squares[..., states].sum(axis=2)
            sums[row] += (
                ours.sum(),
                plain.sum(),
                (ours <= 4 * variance[:, states].sum(axis=1)).sum(),
            )
            worst[row] = ours.max(initial=worst[row])
    if not count:
        return Accuracy(0, {}, "The reference covers none of the cycles; check its clock.")
    table = {
        name: Error(model.units[states[0]], ours**0.5, peak**0.5, plain**0.5, within)
        for (name, states), (ours, plain, within), peak in zip(
            groups.items(), (sums / count).tolist(), worst.tolist(), strict=True
        )
    }
    name, error = next(iter(table.items()))
    sentence = (
        f"Against the reference, over {counted(count, 'cycle')}, the error in {short_name(name)} "
        f"is {figure(error.rmse, error.unit)} RMS "
        f"({figure(error.rmse_without_exclusion, error.unit)} without fault exclusion), "
        f"at worst {figure(error.worst, error.unit)}, "
        f"and within 2σ {percent(error.within_two_sigma)} of the time."
    )
    if isinstance(model, InertialModel):
        sentence += _height_and_attitude(table)
    return Accuracy(count, table, sentence)


def _height_and_attitude(table: dict[str, Error]) -> str:
    told = [f"{figure(table[name].rmse, 'm', 2)} in height" for name in table.keys() & {"z"}]
    told += [
        f"{figure(math.degrees(table[name].rmse), digits=2)}° in {name}"
        for name in ("roll", "pitch", "yaw")
        if name in table
    ]
    return f" It is {listed(told)}, RMS." if told else ""
