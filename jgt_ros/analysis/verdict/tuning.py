"""Whether the filter's idea of its own errors is right, and what to change if it is not."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run import Tally, Trace
from jgt_ros.analysis.verdict.advice import LEAST_SAMPLES, TOLERANCE, Advice
from jgt_ros.analysis.verdict.budgets import Budgets
from jgt_ros.analysis.verdict.stds import advise_on_stds
from jgt_ros.config import Config
from jgt_ros.config.build import model_settings
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.wording import figure, listed, short_name
from jgt_ros.wording import verdict as words

_CYCLES_SAMPLED = 2000
_PERSISTENT = 0.4  # lag-one correlation of the corrections, from which the model is said to lag
_MUCH_SLOW = 0.5  # of a budget
_CAUTION = (
    "A lower std here covers the worst error of this recording. It must cover your other runs too, "
    "and any error that the sensors share, which no residual shows."
)


@dataclass(frozen=True, slots=True)
class Tuning:
    """The filter's consistency."""

    nis: float | None
    """The normalised innovation squared per degree of freedom; 1 for a consistent filter."""
    sentence: str
    advice: list[Advice]

    @property
    def lines(self) -> list[str]:
        """The advice in words, with like pieces in one line, and the caution that it needs."""
        subjects: dict[str, list[str]] = {}
        for each in self.advice:
            subject, _, what = each.text.rpartition(": ")
            subjects.setdefault(what, []).append(subject)
        lowers = any(each.suggested < (each.configured or 0) for each in self.advice)
        return [f"{listed(names)}: {what}" for what, names in subjects.items()] + [
            _CAUTION
        ] * lowers


def assess(tally: Tally, budgets: Budgets, trace: Trace, config: Config) -> Tuning:
    """Judge the tuning from the readings that were fused."""
    squares, freedom = tally.consistency.tolist()
    advice = advise_on_stds(tally, budgets, config)
    if freedom < LEAST_SAMPLES or not math.isfinite(squares):
        return Tuning(None, words.FEW_INNOVATIONS, advice)
    ratio = math.sqrt(squares / freedom)
    # Slow errors, and overstated noise, also push the estimate the same way cycle after cycle.
    has_slow_errors = bool((budgets.slow > _MUCH_SLOW * budgets.budget).any())
    # An IMU, and not the model, moves an inertial estimate on.
    is_driven = isinstance(tally.network.model, InertialModel)
    if not is_driven and ratio > TOLERANCE ** (1 if has_slow_errors else -1):
        advice = _process_noise(trace, tally.network.model, config.model) + advice
    return Tuning(squares / freedom, words.consistency(ratio, TOLERANCE), advice)


def _process_noise(trace: Trace, model: Model, settings: ModelSettings) -> list[Advice]:
    """Test whether the corrections are white. A model that lags is pushed the same way."""
    corrections = _corrections(trace, model)
    if len(corrections) < 2 * LEAST_SAMPLES:
        return []
    signs = np.sign(corrections)  # robust to resets and to outliers that were fused
    # For Gaussian variables, E[sign·sign] = (2/π)·arcsin ρ.
    correlation = np.sin(np.pi / 2 * (signs[1:] * signs[:-1]).mean(axis=0))
    state = int(correlation.argmax())
    if correlation[state] < _PERSISTENT + 3 / math.sqrt(len(signs)):
        return []
    noises = [key for key in model_settings(settings.type) if key == "Q" or key.endswith("_std")]
    if not noises:
        return []
    turns = "yaw_accel_std" in noises and "yaw" in model.states[state]
    key = "yaw_accel_std" if turns else noises[0]
    name = model.states[state]
    lag = f"The model lags: the readings push {short_name(name)} the same way cycle after cycle."
    if key == "Q":
        configured, suggested = max(settings.Q), 4 * max(settings.Q)
        value: object = [4 * each for each in settings.Q]
        text = f"{lag} Multiply model.Q by 4."
    else:
        configured = float(getattr(settings, key))
        value = suggested = 2 * configured
        text = f"{lag} Use model.{key} {figure(suggested)} in place of {figure(configured)}."
    if not configured:  # the model is said to be exact, and nothing gives a scale
        return []
    return [Advice(f"model.{key}", name, configured, suggested, text, {"model": {key: value}})]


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
