"""Each sensor's error budget: its own jitter, and the slow error that is normal among its like."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jgt_ros.analysis.init.learning.calm import slow_error
from jgt_ros.analysis.init.learning.trial import Candidate, Sample, Trial
from jgt_ros.analysis.init.series import MAD, Series, consensus, quantile
from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.models import Model
from jgt_ros.core.sensors import AXES, Sensor

_MOST_SENSORS = 120  # in a trial
_MOST_TRIALS, _SETTLED = 4, 1.25
_UNLIKE = 4.0  # times the jitter, from which two position sensors are of different kinds
_LEVELS, _WIDE_RANGE, _GROWTH = 8, 5.0, 2.5


@dataclass(frozen=True)
class Budgets:
    """Lists have an entry for each candidate."""

    std: list[Floats]
    slow: list[Floats]
    """NaN for a sensor that has no peer to show it."""
    relative: float
    """`relative_std`, over `std`."""
    calm: list[Series]
    """The readings outside its lasting faults."""
    trial: Trial | None


def learn(model: Model, candidates: Sequence[Candidate], *, least: float = 0.0) -> Budgets:
    """Run the estimator, revise the budgets by its residuals, and repeat until they settle."""
    jitter = [np.atleast_1d(np.asarray(each.sensor.std, np.float64)) for each in candidates]
    slow = {i: np.full(len(each.sensor.measures), np.nan) for i, each in enumerate(candidates)}
    tried = [i for i, each in enumerate(candidates) if len(each.series)]
    tried = tried[:: -(-len(tried) // _MOST_SENSORS)]
    groups = _groups(model, candidates, tried)
    calm = [each.series for each in candidates]
    relative = _relative(candidates, tried, model.period) if len(groups) == 1 else 0.0
    if relative:  # the scatter of all readings is that of the middle level; the budget starts at 0
        shapes = [np.hypot(1, relative * quantile(np.abs(each.value), 0.5)) for each in calm]
        jitter = [own / shape for own, shape in zip(jitter, shapes, strict=True)]
    for members, _ in groups:
        heard = [candidates[i] for i in members if len(calm[i])]
        first = _first_guess(heard[:25] or [candidates[members[0]]], model.period, relative)
        slow.update(dict.fromkeys(members, first))

    def stds() -> list[Floats]:
        return [
            np.hypot(j, np.nan_to_num(s)).clip(least)
            for j, s in zip(jitter, slow.values(), strict=True)
        ]

    if not groups:
        return Budgets(stds(), list(slow.values()), relative, calm, None)
    runs = 8 if candidates[0].sensor.is_range else 40  # a tag has to be found anew in each
    sample = Sample([calm[i] for i in tried], model.period, runs=runs)
    for _ in range(_MOST_TRIALS):
        before = stds()
        trial = sample.run(
            model, [_with_budget(candidates[i].sensor, i, before[i], relative) for i in tried]
        )
        for members, spare in groups:
            found = _revised(
                trial, np.isin(tried, members), [jitter[i] for i in tried], spare, relative
            )
            slow.update({i: found[: len(slow[i])] for i in members})
        changes = (np.abs(np.log(old / new)).max() for old, new in zip(before, stds(), strict=True))
        if not any(change > math.log(_SETTLED) for change in changes):
            break
    for index, start, end in trial.faults:
        own = calm[tried[index]]
        calm[tried[index]] = own.rows((own.time < start) | (own.time > end))
    return Budgets(stds(), list(slow.values()), relative, calm, trial)


def _with_budget(sensor: Sensor, name: int, std: Floats, relative: float) -> Sensor:
    if sensor.std is None:
        return replace(sensor, name=str(name))
    return replace(sensor, name=str(name), std=std, relative_std=relative * float(std[0]))


def _groups(
    model: Model, candidates: Sequence[Candidate], tried: list[int]
) -> list[tuple[list[int], float]]:
    """Return those that share a slow error, with the share of it that their residuals keep.

    Of n sensors' errors, the estimate takes up as many as it has states to fit them with.
    """
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for i, each in enumerate(candidates):
        if each.sensor.std is not None:
            alike[tuple(each.sensor.measures)].append(i)
    groups = []
    for measures, members in alike.items():
        fitted = len(set(AXES) & set(model.states)) if candidates[members[0]].sensor.is_range else 1
        peers = sum(measures[0] in candidates[i].sensor.measures for i in tried)
        if peers <= fitted:
            continue
        kinds = [members]
        if len(measures) > 1:  # motion capture must not be granted the wander of a GPS
            size = np.array([np.max(candidates[i].sensor.std) for i in members])  # type: ignore[arg-type]
            order = size.argsort()
            steps = np.flatnonzero(size[order][1:] > _UNLIKE * size[order][:-1]) + 1
            kinds = [sorted(kind.tolist()) for kind in np.split(np.array(members)[order], steps)]
        groups += [(kind, 1 - fitted / peers) for kind in kinds]
    return groups


def _apart(series: Sequence[Series], period: float) -> tuple[Floats, Floats]:
    """Return how far like sensors' readings are from their median, and its size there."""
    middle = consensus(series, period)
    level = np.concatenate([middle.at(each.time) for each in series])
    apart = np.abs(np.concatenate([each.value for each in series]) - level)
    # The median of a pair follows a fault halfway, so the level is that of the lower one.
    return np.where(apart > 0, apart, np.nan), np.abs(level) - apart * (len(series) == 2)


def _first_guess(group: Sequence[Candidate], period: float, relative: float) -> Floats:
    if group[0].sensor.is_range or len(group) < 2:
        return np.zeros(len(group[0].sensor.measures))
    apart, level = _apart([each.series for each in group], period)
    apart /= np.hypot(1, relative * level)
    return np.nan_to_num([MAD * quantile(column, 0.4) for column in apart.T])


def _relative(candidates: Sequence[Candidate], tried: list[int], period: float) -> float:
    """Return b/a if like sensors of an amount differ by √(a² + b²·amount²), and else 0."""
    series = [candidates[i].series for i in tried[:25]]
    if len(candidates[0].sensor.measures) > 1 or candidates[0].sensor.is_range:
        return 0.0
    if any(each.sensor.measures != candidates[0].sensor.measures for each in candidates):
        return 0.0
    if quantile(np.concatenate([each.value for each in series]), 0.02) < 0:
        return 0.0
    apart, level = (each[:, 0] for each in _apart(series, period))
    low, high = quantile(level, 0.25), quantile(level, 0.998)
    if not high > _WIDE_RANGE * low or np.count_nonzero(level > high / 2) < _LEVELS:
        return 0.0
    least, most = quantile(apart[level <= low], 0.5), quantile(apart[level > high / 2], 0.5)
    # Errors that grow with the amount are no faster than it, and grow all the way.
    between = quantile(apart[(level > high / 4) & (level <= high / 2)], 0.5)
    if not (most > _GROWTH * least and most < high / 4 and not between < most / 6):
        return 0.0
    return most / quantile(level[level > high / 2], 0.5) / least


def _revised(
    trial: Trial, members: Bools, jitter: list[Floats], spare: float, relative: float
) -> Floats:
    """Return the slow error of some sensors, by component."""
    # A sensor that is alone shows no slow error, and nor does one that is lost in its own steps.
    pairs = np.unique(trial.stretch * len(members) + trial.sensor)
    in_company = np.bincount(pairs // len(members))[trial.stretch] > 1
    size = np.array([each[0] for each in jitter])
    is_fine = ~(size > _UNLIKE * quantile(size[members], 0.5))
    own = (members & is_fine)[trial.sensor] & in_company
    # A fault that the estimator has found is left out, unless the budget was too small for most.
    if np.count_nonzero(own & trial.in_fault) < 0.7 * np.count_nonzero(own):
        own &= ~trial.in_fault
    width, sensor = trial.residual.shape[1], trial.sensor[own]
    white = np.array([np.resize(each, width) for each in jitter])[sensor] ** 2 * trial.kept[own]
    residual = trial.residual[own] / np.hypot(1, relative * trial.level[own])
    gain = np.where(trial.used[own], 1 / spare, 1.0)[:, None]
    columns = zip((residual * np.sqrt(gain)).T, (white * gain).T, strict=True)
    return np.array([slow_error(*each, sensor, trial.stretch[own]) for each in columns])
