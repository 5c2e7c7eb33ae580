"""No sensor is faulty: the std that one states is simply wrong."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Floats, Ints
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.health import Advice, Claim, State
from jgt_ros.core.detection.thresholds import (
    FEW,
    FEWEST_TO_TUNE,
    HEALING,
    OVERSTATED,
    QUIET,
    SURE,
    UNDERSTATED,
)
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding

_WORTH_REVISING = 1.2
_MEDIAN_SQUARE = 0.455  # of a unit normal variable


def advise(setting: Setting, sensors: Ints, factor: Floats, now: int) -> list[Advice]:
    """Return the advice to multiply the std in use of sorted sensors; none if it is the stated."""
    recent, advice = setting.recent, []
    stated = recent.cycle(sensors, now, as_stated=True).noise.std
    if recent.correction.noise_factor is not None:
        factor = factor * recent.correction.noise_factor[sensors]
    worst = np.where(np.isfinite(stated), np.abs(np.log(factor.clip(1e-9))), -1).argmax(axis=1)
    was_quiet = setting.evidence.budget.was_quiet[sensors] & (factor.max(axis=1) > 1)
    since = np.where(was_quiet, setting.evidence.monitors.onset(sensors), LONG_AGO).tolist()
    for i, (sensor, component) in enumerate(zip(sensors.tolist(), worst.tolist(), strict=True)):
        size = float(stated[i, component] * factor[i, component])
        is_wrong = np.isfinite(size) and abs(factor[i, component] - 1) > 1e-6
        advice.append(
            Advice(sensor, Finding(Kind.MISTUNED, size, component) if is_wrong else None, since[i])
        )
    return advice


def widen(setting: Setting, sensors: Ints, factor: Floats, now: int) -> Account:
    """Return the account that these sensors are noisier than they were taken to be, and sound."""
    advice = advise(setting, sensors, factor, now)
    return Account([Claim(State.HEALTHY, sensors, now)], advice, widening=(sensors, factor))


class WrongStd(Explanation):
    """An understated std is widened at once. An overstated one is safe, and only reported."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        network = setting.network
        self._has_peers: Bools = ~(network.measures @ (network.measures.sum(axis=0) < 2))
        self._peak = np.zeros((len(network), network.width))
        """The largest std that each has needed: advice to lower one must hold in the worst."""
        self._advised = np.zeros(len(network))

    def explain(self, situation: Situation) -> Account | None:
        """Revise the advice, when the budget is."""
        setting, now = self._setting, situation.now
        if not setting.evidence.is_revised:
            return None
        monitors, health = setting.evidence.monitors.of, setting.health
        known = (monitors["count"] >= FEWEST_TO_TUNE) & ~health.faulty[:, None]
        # A short record understates what a slow error will do, so that part counts several times.
        slow = (monitors["power"] - monitors["jitter"]).clip(0)
        needed = np.sqrt(np.minimum(monitors["power"], monitors["jitter"]) + SURE * slow)
        least = monitors["jitter"] * np.exp(-SURE * np.sqrt(3 / monitors["count"].clip(1)))
        factor = np.where(known & (least > QUIET), needed, 1.0)
        factor[
            setting.evidence.budget.was_quiet
            & (setting.evidence.history.count(np.arange(len(factor))) > 0)
        ] = 1.0
        if (widened := setting.recent.correction.noise_factor) is not None:
            is_off = (
                known
                & (widened > 1)
                & (np.abs(np.log(needed.clip(1e-9))) > np.log(_WORTH_REVISING))
            )
            factor = np.where(is_off & (monitors["count"] >= 3 * FEWEST_TO_TUNE), needed, factor)
            factor = np.where(widened * factor < _WORTH_REVISING, 1 / widened, factor)
            self._peak[widened > 1] = 1.0
        factor = np.maximum(factor, np.nan_to_num(self._of_groups()))
        if len(sensors := np.flatnonzero((factor != 1).any(axis=1))):
            return widen(setting, sensors, factor[sensors], now)

        self._peak = np.maximum(self._peak, needed * known)
        lowest = np.where(known & self._has_peers[:, None], self._peak, 1.0).min(axis=1)
        lowest[lowest**2 > OVERSTATED * np.where(self._advised, SURE, 1)] = 0.0
        news = (lowest > _WORTH_REVISING * self._advised) | (lowest < self._advised)
        if not len(sensors := np.flatnonzero(news & known.any(axis=1))):
            return None
        self._advised[sensors] = lowest[sensors]
        factor = np.where(self._peak == lowest[:, None], self._peak, 1.0)[sensors]
        return Account(advice=advise(setting, sensors, np.where(factor > 0, factor, 1.0), now))

    def _of_groups(self) -> Floats:
        """Return the factor for groups most of whose members differ by more than their std."""
        setting = self._setting
        monitors, group = setting.evidence.monitors.of, setting.network.group
        factor = np.full(monitors.shape, np.nan)
        heard = (monitors["count"].max(axis=1) >= HEALING) & ~setting.health.faulty
        wide = heard & (monitors["power"] > UNDERSTATED).any(axis=1)
        count, most = np.bincount(group, heard), np.bincount(group, wide)
        for each in np.flatnonzero((count >= FEW) & (2 * most > count)).tolist():
            mean = monitors["mean"][heard & (group == each)]
            apart = np.quantile(
                (mean - np.quantile(mean, 0.5, axis=0, method="lower")) ** 2,
                0.5,
                axis=0,
                method="lower",
            )
            apart /= _MEDIAN_SQUARE
            factor[group == each] = np.where(apart > UNDERSTATED, np.sqrt(apart + 1), np.nan)
        return factor
