"""No sensor is faulty: the std that one states is simply wrong."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Floats, Ints
from jgt_ros.core.detection import thresholds as th
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.health import Advice, Claim, State
from jgt_ros.core.detection.robust import typical_variance
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding


def advise(setting: Setting, sensors: Ints, factor: Floats) -> list[Advice]:
    """Return the advice to multiply the std in use of sorted sensors; none if it is the stated."""
    stated = setting.network.stated_noise(setting.recent.readings(sensors), sensors).std
    if (widening := setting.recent.correction.noise_factor) is not None:
        factor = factor * widening[sensors]
    wrong_by = np.where(np.isfinite(stated), np.abs(np.log(factor.clip(1e-9))), 0.0)
    has_grown = setting.evidence.budget.was_quiet[sensors] & (factor.max(axis=1) > 1)
    since = np.where(has_grown, setting.onset(sensors), LONG_AGO).tolist()
    advice = []
    for i, worst in enumerate(wrong_by.argmax(axis=1).tolist()):
        finding = Finding(Kind.MISTUNED, float(stated[i, worst] * factor[i, worst]), worst)
        is_wrong = wrong_by[i, worst] > 1e-6
        advice.append(Advice(int(sensors[i]), finding if is_wrong else None, since[i]))
    return advice


def widen(
    setting: Setting, sensors: Ints, factor: Floats, now: int, claims: Sequence[Claim] = ()
) -> Account:
    """Return the account that these sensors are noisier than they were taken to be, and sound."""
    claims = [*claims, Claim(State.HEALTHY, sensors, now)]
    return Account(claims, advise(setting, sensors, factor), widening=(sensors, factor))


class WrongStd(Explanation):
    """An understated std is widened at once. An overstated one is safe, and only reported."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._peak = np.zeros((len(self._network), self._network.width))
        """The largest std that each has needed: advice to lower one must hold in the worst."""
        self._advised = np.zeros(len(self._network))

    def explain(self, situation: Situation) -> Account | None:
        """Revise the advice, when the budget is."""
        if not self._evidence.is_revised:
            return None
        monitors = self._monitors.of
        jitter, power = monitors["jitter"], monitors["power"]
        is_usual = th.SURE * th.OVERSTATED < power.min() <= power.max() < th.UNDERSTATED
        if is_usual and not self._advised.any() and self._recent.correction.noise_factor is None:
            self._peak[monitors["count"] >= th.FEWEST_TO_TUNE] = 1.0
            return None
        count = monitors["count"] * (self._health.state == State.HEALTHY)[:, None]
        error = np.sqrt(3 / count.clip(1))
        # A short record understates what a slow error will do, so that part counts several times.
        needed = np.sqrt(power + th.SURE * (power - jitter * (1 + error)).clip(0))
        known = count >= th.FEWEST_TO_TUNE
        understated = known & (jitter * np.exp(-th.SURE * error) > th.QUIET)
        watched = self._evidence.watched
        understated[watched[self._evidence.budget.was_quiet[watched]]] = False  # it may be a fault
        factor = np.where(understated, np.sqrt(jitter), 1.0)
        if (widening := self._recent.correction.noise_factor) is not None:
            too_wide = needed * np.maximum(th.WORTH_REVISING, 1 + 2 * error) < 1
            factor = np.where(known & (widening > 1) & too_wide, needed, factor)
            factor = np.where(widening * factor < th.WORTH_REVISING, 1 / widening, factor)
            self._peak[widening > 1] = 1.0
        self._widen_groups(factor)
        if len(sensors := np.flatnonzero((factor != 1).any(axis=1))):
            return widen(self._setting, sensors, factor[sensors], situation.now)
        self._peak = np.maximum(self._peak, needed * known)
        # A wander that happens to be small is no reason to lower a std. So the errors must be white
        # and very small, or else those of the sensor's like must be white.
        group, slow = self._network.group, self._evidence.budget.slow.any(axis=1)
        members, smooth = np.bincount(group)[group], np.bincount(group, slow)[group]
        is_tiny = known & (power < th.UNDERSTATED * jitter) & (power < th.OVERSTATED / th.SURE)
        is_tiny &= (2 * np.bincount(group, is_tiny.any(axis=1))[group] > members)[:, None]
        is_odd = (smooth - slow < th.HARMLESS_SHARE * members) & (members > 1)
        credible = known & self._network.has_peers[:, None] & (is_tiny | is_odd[:, None])
        return self._lower(np.where(credible, self._peak, 1.0), known)

    def _widen_groups(self, factor: Floats) -> None:
        """Raise the factor of groups most of whose members differ by more than their std."""
        monitors, group = self._monitors.of, self._network.group
        heard = (monitors["steady"].max(axis=1) >= th.FEWEST_FOR_A_PATTERN) & ~self._health.faulty
        wide = heard & (monitors["power"] > th.UNDERSTATED).any(axis=1)
        count, most = np.bincount(group, heard), np.bincount(group, wide)
        for each in np.flatnonzero((count >= th.FEW) & (2 * most > count)).tolist():
            apart = typical_variance(monitors["mean"][heard & (group == each)])
            wider = (1 + th.SURE / np.sqrt(count[each])) * np.sqrt(apart) * (apart > th.UNDERSTATED)
            factor[group == each] = np.maximum(factor[group == each], wider)

    def _lower(self, enough: Floats, known: Bools) -> Account | None:
        """Advise a lower std where one has long been `enough`, and withdraw that if it is not."""
        lowest = enough.min(axis=1)
        lowest[lowest**2 > th.OVERSTATED * np.where(self._advised, th.SURE, 1)] = 0.0
        news = (lowest > th.WORTH_REVISING * self._advised) | (lowest < self._advised)
        if not len(sensors := np.flatnonzero(news & known.any(axis=1))):
            return None
        self._advised[sensors] = lowest[sensors]
        factor = np.where((enough == lowest[:, None]) & (enough > 0), enough, 1.0)
        return Account(advice=advise(self._setting, sensors, factor[sensors]))
