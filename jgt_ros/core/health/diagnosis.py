"""What kind of fault a dossier shows, how large it is, and when it began."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.core.findings import Kind
from jgt_ros.core.health import robust
from jgt_ros.core.health.dossiers import DEPTH, Dossiers
from jgt_ros.core.health.monitors import CLIP, FAST, PACE, POWER, SLOW, Monitors

_GROSS = 3.5
_FAR = 1e100
_CLEARLY = 3.0
_SIGNIFICANT = 4.5
_FEWEST_FOR_A_PATTERN = 8


@dataclass(frozen=True)
class Diagnoses:
    """Parallel arrays, one entry for each dossier examined."""

    kind: Ints
    component: Ints
    size: Floats
    """In the sensor's units."""
    start: Ints
    noise: Floats
    """(n, width): the standard deviation of each component, over the one in use."""
    samples: Ints
    sound_share: Floats
    """Of the samples, those within 1.5σ."""
    glaring: Bools
    """Whether its gross errors are far beyond the gate."""


def diagnose(dossiers: Dossiers, rows: Ints, monitors: Monitors) -> Diagnoses:
    """Examine the samples up to the last one that looked faulty."""
    time, residual = dossiers.history(rows, faulty_only=True)
    order = np.isnan(residual).argsort(axis=1, kind="stable")  # closes up absent components
    time = np.where(np.isnan(residual), np.nan, time[:, :, None] / SECOND)
    time, residual = (np.take_along_axis(each, order, axis=1) for each in (time, residual))
    count = np.count_nonzero(~np.isnan(residual), axis=1).clip(1)
    level, slope, has_trend, is_drift = _trend(dossiers, rows, time, residual, count)
    middle, doubt = robust.median(time), np.sqrt(dossiers.spread[rows].clip(1.0))
    scatter = robust.scatter(residual)
    detrended = residual - level[:, None] - (slope * is_drift)[:, None] * (time - middle[:, None])
    noise = np.sqrt(_mean(np.minimum(np.abs(detrended), 5 * scatter[:, None]) ** 2))
    score = residual / doubt[:, None]
    is_mixture, gross_size = _mixture(score, detrended / doubt[:, None])
    is_intermittent = is_mixture & _comes_and_goes(score, count)
    # Noise is white. Residuals that wander smoothly are the estimate lagging, or an offset.
    is_noisy = (
        (noise > 1.5 * doubt) & (scatter > 1.3 * doubt) & (np.abs(level) < noise) & ~is_mixture
    )

    changed_at = monitors.changed_at[dossiers.sensor[rows]]
    is_stuck = has_trend & (changed_at <= dossiers.opened[rows, None]) & (count > 2)
    kind = np.select(
        [is_stuck, is_intermittent, is_drift, is_noisy],
        [Kind.STUCK, Kind.INTERMITTENT, Kind.DRIFT, Kind.NOISY],
        Kind.OFFSET,
    )
    weight = np.where(dossiers.weight[rows] > 0, dossiers.weight[rows], np.inf)
    size = np.select(
        [is_stuck, is_intermittent, is_drift, is_noisy],
        [dossiers.value[rows], gross_size * doubt / weight, slope / weight, noise / weight],
        level / weight,
    )

    interval = robust.median(np.diff(time, axis=1))
    lead = interval * _samples_unnoticed(dossiers.opening_evidence[rows], level, noise, kind)
    from_zero = np.divide(level, slope, out=np.zeros_like(level), where=is_drift) - middle
    lead = np.where(is_drift & (from_zero > 0), np.minimum(from_zero, 1e6), lead)
    start = dossiers.opened[rows, None] - (lead * SECOND).round().astype(np.int64)
    start = np.where(is_stuck, changed_at, start)

    component = _mean(np.minimum(np.abs(residual), 1e6) ** 2).argmax(axis=1)
    worst = np.arange(len(rows)), component
    return Diagnoses(
        kind=kind[worst],
        component=component,
        size=size[worst],
        start=start[worst],
        noise=noise / doubt,
        samples=count[worst],
        sound_share=(np.count_nonzero(np.abs(score) < 1.5, axis=1) / count)[worst],
        glaring=gross_size[worst] > 3 * _GROSS,
    )


def _mean(history: Floats) -> Floats:
    count = np.count_nonzero(~np.isnan(history), axis=1)
    return np.asarray(np.nansum(history, axis=1) / count.clip(1))


def _trend(
    dossiers: Dossiers, rows: Ints, time: Floats, residual: Floats, count: Ints
) -> tuple[Floats, Floats, Bools, Bools]:
    """Return the level, its slope per second, and whether that is real, and worth calling a drift.

    The slope joins the medians of the two halves of the history; or, once the ring has turned,
    the median that it first had and the one that it has now.
    """
    level, middle = robust.median(residual), robust.median(time)
    late = np.arange(time.shape[1])[:, None] >= count[:, None] // 2
    early_time, late_time, early, later = (
        robust.median(np.where(half, history, np.nan))
        for history in (time, residual)
        for half in (~late, late)
    )
    first = np.isnan(dossiers.baseline[rows, 0, 0]) & (count.max(axis=1) >= DEPTH // 2)
    dossiers.baseline[rows[first]] = np.stack([middle, level], axis=1)[first]
    base_time, base = dossiers.baseline[rows].transpose(1, 0, 2)
    is_long = base_time < early_time
    rise = np.where(is_long, level - base, later - early)
    run = np.where(is_long, middle - base_time, late_time - early_time)
    slope = np.divide(rise, run, out=np.zeros_like(rise), where=run > 0)
    # Two medians of n/2 samples each differ by about 2.5σ/√n; the estimate's own error wanders.
    chance = robust.scatter(residual) * 2.5 / np.sqrt(count)
    wander = np.sqrt((dossiers.spread[rows] - 1).clip(0))
    has_trend = (np.abs(rise) > _SIGNIFICANT * chance + 3 * wander) & (
        count >= _FEWEST_FOR_A_PATTERN
    )
    return level, slope, has_trend, has_trend & (np.abs(rise) > 0.03 * np.abs(level))


def _mixture(score: Floats, detrended: Floats) -> tuple[Bools, Floats]:
    """Return whether residuals are either sound or gross, and the size of the gross ones.

    They are if "unit noise, or else a second Gaussian" is clearly likelier than one Gaussian.
    """
    score, detrended = score.clip(-_FAR, _FAR), detrended.clip(-_FAR, _FAR)
    gross, sound = np.abs(score) > _GROSS, np.abs(score) <= _GROSS
    gross_count, sound_count = (np.count_nonzero(each, axis=1) for each in (gross, sound))
    count = (gross_count + sound_count).clip(1)
    outliers = np.where(gross, score, np.nan)
    gross_variance = _mean((outliers - _mean(outliers)[:, None]) ** 2)
    one_variance = _mean((detrended - _mean(detrended)[:, None]) ** 2)
    one = -count / 2 * (np.log(one_variance.clip(1)) + 1)
    two = (
        special.xlogy(gross_count, gross_count / count)
        + special.xlogy(sound_count, sound_count / count)
        - gross_count / 2 * (np.log(gross_variance.clip(1)) + 1)
        - np.where(sound, score**2, 0).sum(axis=1) / 2
    )
    return (two > one + _CLEARLY) & (sound_count > 1), np.sqrt(_mean(outliers**2))


def _comes_and_goes(score: Floats, count: Ints) -> Bools:
    """Return whether gross errors keep returning between readings that are centred on the truth."""
    gross, sound = np.abs(score) > _GROSS, np.abs(score) <= _GROSS
    relapses = np.count_nonzero(sound[:, :-1] & gross[:, 1:], axis=1)
    centred = np.abs(robust.median(np.where(sound, score, np.nan))) < 0.8 + 2 / np.sqrt(count)
    return np.asarray((relapses > 1) & centred & (np.count_nonzero(sound, axis=1) > 0.1 * count))


def _samples_unnoticed(evidence: Floats, level: Floats, noise: Floats, kind: Ints) -> Floats:
    """Return how many samples preceded the dossier, by inverting the monitors' step response.

    After k samples of size s, a mean of pace λ stands at s·(1 - (1 - λ)ᵏ).
    """

    def steps(reached: Floats, size: Floats, monitor: int) -> Floats:
        share = np.abs(reached) / np.abs(size).clip(1e-9)
        return np.asarray(np.log1p(-share.clip(0, 0.9)) / np.log1p(-PACE[monitor]))

    shift = level.clip(-CLIP, CLIP)
    abrupt = np.abs(shift) >= CLIP
    by_mean = np.where(
        abrupt, steps(evidence[:, FAST], shift, FAST), steps(evidence[:, SLOW], shift, SLOW)
    )
    excess = (0.7 * noise**2).clip(2, CLIP**2) - 1
    by_power = steps(evidence[:, POWER] - 1, excess, POWER)
    scattered = (kind == Kind.NOISY) | (kind == Kind.INTERMITTENT)
    return np.asarray((np.where(scattered, by_power, by_mean).round() - 1).clip(0))
