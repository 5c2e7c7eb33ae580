"""Whether the filter's idea of its own errors is right, and what to change if it is not."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run.tally import Tally
from jgt_ros.analysis.run.trace import Trace
from jgt_ros.analysis.text import figure, short_name
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.findings import Kind
from jgt_ros.core.models import Model

TOLERANCE = 1.5
"""Residuals within this factor of their expected size need no tuning."""
_LEAST_SAMPLES = 50
_CYCLES_SAMPLED = 2000
_PERSISTENT = 0.4  # lag-one correlation of the corrections, from which the model is said to lag
_CAUTION = (
    "Lower a std with care: residuals do not show a sensor's slow errors, and a std that does not "
    "cover them gets it blamed."
)
_PROCESS_NOISE = {
    "random_walk": "velocity_std",
    "constant_velocity": "accel_std",
    "constant_acceleration": "jerk_std",
    "planar": "accel_std",
    "linear": "Q",
}


@dataclass(frozen=True, slots=True)
class Advice:
    """One setting that the data suggests changing."""

    setting: str
    component: str
    configured: float | None
    suggested: float | None
    text: str


@dataclass(frozen=True, slots=True)
class Tuning:
    """The filter's consistency."""

    nis: float | None
    """The normalised innovation squared per degree of freedom; 1 for a consistent filter."""
    sentence: str
    advice: list[Advice]
    overstated: bool
    """Whether there is advice, and some sensor states more noise than it shows."""

    @property
    def lines(self) -> list[str]:
        """The advice in words, after the caution that it needs."""
        return [*[_CAUTION] * self.overstated, *(each.text for each in self.advice)]


def assess(tally: Tally, trace: Trace, settings: ModelSettings) -> Tuning:
    """Judge the tuning from the readings that were fused."""
    squares, freedom = tally.consistency.tolist()
    advice = _mistuned(tally)
    told = {each.setting for each in advice}
    advice += [each for each in _sensor_noise(tally) if each.setting not in told]
    overstated = bool(advice) and bool((tally.residual_ratio() < 1 / TOLERANCE).any())
    if freedom < _LEAST_SAMPLES or not math.isfinite(squares):
        return Tuning(
            None, "There are too few innovations to judge the filter by.", advice, overstated
        )
    ratio = math.sqrt(squares / freedom)
    if ratio >= 1 / TOLERANCE:  # overstated sensor noise also makes the estimate lag
        advice = _process_noise(trace, tally.network.model, settings) + advice
    verdict = "is consistent"
    if ratio > TOLERANCE:
        verdict = "is overconfident"
    elif ratio < 1 / TOLERANCE:
        verdict = "is more cautious than it needs to be"
    size = f"its innovations are {ratio:.2f} times the size that it expects"
    return Tuning(squares / freedom, f"The filter {verdict}: {size}.", advice, overstated)


def _mistuned(tally: Tally) -> list[Advice]:
    """Pass on what the method itself has found, which also counts the refused readings."""
    advice = []
    for sensor, spans in sorted(tally.spans.items()):
        if found := [span for span in spans if span.episode.kind is Kind.MISTUNED]:
            episode = max(found, key=lambda span: span.length).episode
            layout, configured = tally.network.layout(sensor), None
            if layout.covariance is not None and episode.component in layout.components:
                row = layout.components.index(episode.component)
                configured = math.sqrt(layout.covariance[row, row])
            text = f"{_subject(episode.sensor, episode.component, layout.components)} is mis-tuned"
            text += f": use std {figure(episode.size, episode.unit, 2)}{_instead(configured)}."
            setting = f"sensors.{episode.sensor}.std"
            advice.append(Advice(setting, episode.component, configured, episode.size, text))
    return advice


def _sensor_noise(tally: Tally) -> list[Advice]:
    """Compare the residuals of each config entry's fault-free sensors with their expected size."""
    network = tally.network
    fused = tally.fused.copy()
    fused[:, :, [sensor for sensor, spans in tally.spans.items() if spans]] = 0.0
    fused[:, ~tally.varies] = 0.0  # a constant, such as odometry's vy of 0, shows no noise
    count, squares, weights = np.add.reduceat(fused, network.first[:-1], axis=2)
    ratios = np.sqrt(squares / count.clip(1))
    off = (count >= _LEAST_SAMPLES) & ((ratios > TOLERANCE) | (ratios < 1 / TOLERANCE))
    advice = []
    for entry, row in np.argwhere(off.T).tolist():
        name, layout = network.entries[entry].name, network.layouts[entry]
        component, ratio = layout.components[row], float(ratios[row, entry])
        configured = None if layout.covariance is None else math.sqrt(layout.covariance[row, row])
        # Exact while the sensor's noise makes up the expected residual; else a step towards it.
        expected = math.sqrt(count[row, entry] / weights[row, entry])
        suggested = ratio * min(configured or expected, expected) or None
        text = f"{_subject(name, component, layout.components)} has residuals "
        text += f"{figure(ratio, digits=2)} times the expected size"
        if configured is not None and expected > 2 * configured:
            suggested = None
            text += f", which the process noise dominates: {'raise' if ratio > 1 else 'lower'} that"
        elif suggested is not None:
            text += f": try std {figure(suggested, layout.units[row], 2)}{_instead(configured)}"
        advice.append(Advice(f"sensors.{name}.std", component, configured, suggested, f"{text}."))
    return advice


def _subject(name: str, component: str, components: tuple[str, ...]) -> str:
    return short_name(name) + (f" ({short_name(component)})" if len(components) > 1 else "")


def _instead(configured: float | None) -> str:
    return f" in place of {'the stated covariance' if configured is None else figure(configured)}"


def _process_noise(trace: Trace, model: Model, settings: ModelSettings) -> list[Advice]:
    """Test whether the corrections are white. A model that lags is pushed the same way."""
    corrections = _corrections(trace, model)
    if len(corrections) < 2 * _LEAST_SAMPLES:
        return []
    signs = np.sign(corrections)  # robust to resets and to outliers that were fused
    # For Gaussian variables, E[sign·sign] = (2/π)·arcsin ρ.
    correlation = np.sin(np.pi / 2 * (signs[1:] * signs[:-1]).mean(axis=0))
    state = int(correlation.argmax())
    if correlation[state] < _PERSISTENT + 3 / math.sqrt(len(signs)):
        return []
    key = _PROCESS_NOISE[settings.type]
    if model.heading is not None and "yaw" in model.states[state]:
        key = "yaw_accel_std"
    configured = None if key == "Q" else float(getattr(settings, key))
    suggested = 2 * configured if configured else None
    name = short_name(model.states[state])
    step = f"try model.{key} {figure(suggested)}" if suggested else f"raise model.{key}"
    text = (
        f"The readings push {name} the same way cycle after cycle. Either the model lags ({step}), "
        "or their errors change slowly, as a GPS's do."
    )
    return [Advice(f"model.{key}", model.states[state], configured, suggested, text)]


def _corrections(trace: Trace, model: Model) -> Floats:
    """Return estimate minus prediction at cycles that fused a reading, sampled along the run."""
    share = min(_CYCLES_SAMPLED / max(len(trace.cycles), 1), 1.0)
    rows = [np.empty((0, len(model.states)))]
    for cycles in trace.estimates():
        fused = np.flatnonzero(cycles["consistency"][1:, 1] > 0)
        middle, half = len(fused) // 2, math.ceil(share * len(cycles) / 2)
        state = cycles["state"]
        rows += [
            state[i + 1 : i + 2] - model.step(state[i].copy()).state
            for i in fused[max(middle - half, 0) : middle + half].tolist()
        ]
    return np.concatenate(rows)
