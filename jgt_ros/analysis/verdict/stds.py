"""Which std to state for a sensor, such that following it gets no healthy sensor blamed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from jgt_ros.analysis.run import Tally
from jgt_ros.analysis.verdict.advice import LEAST_SAMPLES, TOLERANCE, Advice
from jgt_ros.analysis.verdict.budgets import Budgets
from jgt_ros.config import Config
from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.filtering.redundancy import imus
from jgt_ros.core.findings import Kind
from jgt_ros.core.models.inertial import FIELD
from jgt_ros.core.network import Network
from jgt_ros.wording import figure, rounded, short_name

_MARGIN = 1.2
_SLOW_MARGIN = 2.0  # one recording understates what a slow error will do
_WORST_SIGMAS = 3.0  # that the worst reading may be off under the new std, which is within the gate
_MOST_LEVERAGE = 0.4  # so it takes three like sensors
_WORTH_LOWERING = 2.0


def advise_on_stds(tally: Tally, budgets: Budgets, config: Config) -> list[Advice]:
    """Return advice for the config's entries. Sensors with a `count` share one std."""
    network, starts = tally.network, tally.network.first[:-1]
    named = _named_by_the_method(tally)
    sound = np.ones((len(network), 1), np.bool_)
    for sensor, kinds in tally.recurrences.items():  # a fault must not widen a std
        sound[sensor] = set(kinds) <= {Kind.SILENT}
    sound[imus(network)] = False  # the filter measures their noise, whatever they state
    higher = np.where(sound, _higher(tally, budgets, named), np.nan)
    enough = np.where(sound & (tally.readings > 0)[:, None], _enough(tally, budgets, named), np.nan)
    needs_more = np.add.reduceat(higher > 0, starts, dtype=np.int64)
    # Among sensors that state the same, one whose slow error was small has only been lucky.
    by_group = np.full((int(network.group.max()) + 1, network.width), np.nan)
    np.fmax.at(by_group, network.group, enough)
    higher, enough = np.fmax.reduceat(higher, starts), by_group[network.group[starts]]
    largest_stated = np.maximum.reduceat(tally.sizes.stated.worst.T, starts)
    can_be_lower = enough * _WORTH_LOWERING < largest_stated

    advice = []
    for entry in np.flatnonzero(((higher > 0) | can_be_lower).any(axis=1)).tolist():
        name, covariance = network.entries[entry].name, network.layouts[entry].covariance
        settings, size = config.sensors[name], len(network.layouts[entry].components)
        new = higher[entry, :size]
        if covariance is None or settings.covariance == "message":
            # One std replaces all that the messages state, so it may be less than none of them.
            stds, new = largest_stated[entry, :size], np.maximum(new, largest_stated[entry, :size])
        else:
            stds, lower = np.sqrt(covariance.diagonal()), enough[entry, :size]
            new = np.fmax(new, np.where(lower * _WORTH_LOWERING < stds, lower, np.nan))
        advice += _Entry(network, entry, settings, stds).advice(new, needs_more[entry].tolist())
    return advice


def _named_by_the_method(tally: Tally) -> Floats:
    """Return the sizes of the mis-tuned episodes that last; NaN elsewhere."""
    network = tally.network
    named = np.full((len(network), network.width), np.nan)
    for sensor, spans in tally.spans_of(Kind.MISTUNED).items():
        for episode in (span.episode for span in spans):
            if episode.end is None:
                named[sensor, network.layout(sensor).components.index(episode.component)] = (
                    episode.size
                )
    return named


def _higher(tally: Tally, budgets: Budgets, named: Floats) -> Floats:
    """Return the std of each component that states too little; NaN for the others."""
    count, squares = (each.T for each in tally.fused)
    ratio = np.sqrt(squares / count.clip(1))
    # Where the model's noise makes up most of a residual, that tells little about the sensor.
    is_own = 2 * ratio * budgets.budget > tally.sizes.fused.rms.T
    shown = np.where((count >= LEAST_SAMPLES) & (ratio > TOLERANCE) & is_own, ratio, 1.0)
    if tally.sizes.learnt:  # its widening has allowed for slow errors; this ratio does not
        shown[:] = 1.0
    needed = np.fmax(budgets.budget * shown, named)
    return np.where(needed > _MARGIN * budgets.stated, _MARGIN * needed, np.nan)


def _enough(tally: Tally, budgets: Budgets, named: Floats) -> Floats:
    """Return the least std that is safe for each component; infinite where that is not known.

    The estimate follows a sensor's slow error by that sensor's leverage, and hides so much of it.
    """
    fused, leverage = tally.sizes.fused, _leverage(tally.network, tally.fused[0].T, budgets.budget)
    rms, shown = fused.rms.T, 1 - leverage.clip(0, _MOST_LEVERAGE)
    # The other methods judge each reading alone, so to them all of an error is jitter.
    jitter = np.nan_to_num(budgets.jitter) if tally.sizes.learnt else rms
    slow = np.sqrt((rms**2 - jitter**2).clip(0))
    usual = _MARGIN * np.hypot(jitter, _SLOW_MARGIN * slow / shown)
    enough = np.fmax(np.maximum(usual, fused.worst.T / shown / _WORST_SIGMAS), named)
    is_known: Bools = (fused.count.T >= LEAST_SAMPLES) & (leverage <= _MOST_LEVERAGE + 1e-9)
    # A constant, such as odometry's vy of 0, shows no noise.
    return np.where(is_known & tally.varies.T & (enough > 0), enough, np.inf)


def _leverage(network: Network, count: Floats, budget: Floats) -> Floats:
    """Return each component's share of what is known of the states that it measures."""
    information = np.nan_to_num(count / budget**2)
    gain = np.zeros((len(network.layouts), network.width, len(network.model.states)))
    for entry, layout in enumerate(network.layouts):
        gain[entry, : len(layout.matrix)] = layout.matrix**2
    by_entry = np.add.reduceat(information, network.first[:-1])
    total = np.einsum("ec,ecs->s", by_entry, gain)
    share = np.divide(gain, total, out=np.zeros_like(gain), where=total > 0).sum(axis=2)
    # Depending on where the tag is and which anchors it sees, it may follow one range wholly.
    # So it may a magnetometer, whose axes are not three opinions on the heading.
    is_compass = np.array([bool(set(FIELD) & set(each.components)) for each in network.layouts])
    is_followed = network.is_nonlinear | (
        is_compass[network.entry] & (network.model.heading is not None)
    )
    return np.where(is_followed[:, None], 1.0, information * share[network.entry])


class _Entry:
    """Puts new stds for one entry of the config into words and into config lines."""

    def __init__(
        self, network: Network, entry: int, settings: SensorSettings, stds: Floats
    ) -> None:
        self._name, self._layout = network.entries[entry].name, network.layouts[entry]
        self._settings, self._stds = settings, stds
        self._is_configured = (
            self._layout.covariance is not None and settings.covariance != "message"
        )

    def advice(self, new: Floats, members: list[int]) -> list[Advice]:
        """Take NaN for a std that stays, and how many members need each to be higher."""
        changed = np.flatnonzero(new > 0).tolist()
        # A component that the messages mark as unused stays so, whatever its std.
        stds = np.where(self._stds > 0, self._stds, 1.0)
        stds[changed] = [_rounded_up(each) for each in new[changed].tolist()]
        config = {"sensors": {self._name: self._lines(stds)}}
        key, power = ("R", 2) if self._settings.R else ("std", 1)
        return [
            Advice(
                f"sensors.{self._name}.{key}",
                self._layout.components[row],
                float(self._stds[row] ** power) if self._is_configured else None,
                float(stds[row] ** power),
                self._text(row, float(stds[row]), members[row]),
                config,
            )
            for row in changed
        ]

    def _lines(self, stds: Floats) -> dict[str, Any]:
        lines: dict[str, Any] = {"std": stds.tolist()}
        if self._settings.R and (covariance := self._layout.covariance) is not None:
            factor = stds / np.sqrt(covariance.diagonal())  # the correlations stay
            lines = {"R": (covariance * np.outer(factor, factor)).ravel().tolist()}
        return lines | ({"covariance": "config"} if self._settings.covariance == "message" else {})

    def _text(self, row: int, std: float, members: int) -> str:
        layout, count = self._layout, self._settings.count
        subject = short_name(self._name)
        if len(layout.components) > 1:
            subject += f" ({short_name(layout.components[row])})"
        what = "more error than stated" if members else "less error than stated"
        how = "use std"
        if count and 0 < members < count:
            what += f" in {members:,} of its {count:,} sensors"
            how = "give those an entry of their own, or all of them std"
        old = figure(self._stds[row]) if self._is_configured else "the messages' covariance"
        new = figure(std, short_name(layout.units[row]))
        return f"{subject}: {what}; {how} {new} in place of {old}."


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return rounded(math.ceil(value / step - 1e-9) * step)
