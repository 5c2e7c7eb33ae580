"""The shape of a watched sensor's errors: their kind, their size, and when they began."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.core.detection import robust
from jgt_ros.core.detection.evidence import Evidence
from jgt_ros.core.detection.thresholds import CALM, FEWEST_FOR_A_PATTERN, OUT_OF_LINE, SURE
from jgt_ros.core.findings import Kind

_FAR = 1e100
_SLIGHT_RISE = 0.03  # of the level, below which a trend is not worth calling a drift


@dataclass(frozen=True)
class Shapes:
    """Parallel arrays, with an entry for each sensor. They speak of its worst component."""

    kind: Ints
    component: Ints
    size: Floats
    """In the sensor's units."""
    start: Ints
    noise: Floats
    """(n, width): the standard deviation of every component, over the one in use."""
    oldest: Ints
    """The stamp of the first of its `samples`."""
    samples: Ints
    sound: Ints
    """How many of the samples are close to the estimate."""
    is_glaring: Bools
    """Whether its gross errors are far beyond the gate."""
    mark: Floats
    """(n, 2, width): the middle time and level, against which a slow drift shows later on."""


def diagnose(evidence: Evidence, sensors: Ints, onset: Ints, mark: Floats) -> Shapes:
    """Examine the history of sensors whose trouble began at `onset`."""
    stamp, residual, value = evidence.history.samples(sensors)
    weight, spread = evidence.history.latest(sensors)
    monitors, doubt = evidence.monitors.of[sensors], np.sqrt(spread.clip(1.0))
    order = np.isnan(residual).argsort(axis=1, kind="stable")  # closes up absent components
    time = np.where(np.isnan(residual), np.nan, stamp[:, :, None] / SECOND)
    columns = time, residual.clip(-_FAR, _FAR), value
    time, residual, value = (np.take_along_axis(each, order, axis=1) for each in columns)
    count = np.count_nonzero(~np.isnan(residual), axis=1).clip(1)
    level, middle, scatter = robust.median(residual), robust.median(time), robust.scatter(residual)

    rise, run = _trend(time, residual, count, np.stack([middle, level], axis=1) - mark)
    slope = np.divide(rise, run, out=np.zeros_like(rise), where=run > 0)
    # Two medians of n/2 samples each differ by about 2.5σ/√n, and slow errors wander as well.
    wander = np.sqrt(doubt**2 - 1 + 2 * evidence.budget.slow[sensors])
    has_trend = np.abs(rise) > (SURE + 1.5) * scatter * 2.5 / np.sqrt(count) + SURE * wander
    has_trend &= count >= FEWEST_FOR_A_PATTERN
    is_drift = has_trend & (np.abs(rise) > _SLIGHT_RISE * np.abs(level))
    is_stuck = has_trend & (monitors["changed_at"] <= stamp[:, :1])

    trend = level[:, None] + (slope * is_drift)[:, None] * (time - middle[:, None])
    noise = _rms(np.minimum(np.abs(residual - trend), 5 * scatter[:, None]))
    # Noise is white, and is in the readings themselves. The rest is the estimate's doing.
    noise = np.minimum(noise, 2 * robust.scatter(np.diff(value, axis=1)))
    is_noisy = (noise > CALM * doubt) & (scatter > 1.3 * doubt) & (np.abs(level) < noise)
    score = np.abs(residual) / doubt[:, None]
    sound, gross = np.count_nonzero(score < CALM, axis=1), score > OUT_OF_LINE
    comes_back = np.count_nonzero((score < OUT_OF_LINE)[:, :-1] & gross[:, 1:], axis=1) > 1
    gross_size = _rms(np.where(gross, score, np.nan))
    is_peaked = peaked(sound, count, _rms(score))

    kinds = [is_stuck, is_peaked & comes_back, is_drift, is_noisy & ~is_peaked]
    kind = np.select(kinds, [Kind.STUCK, Kind.INTERMITTENT, Kind.DRIFT, Kind.NOISY], Kind.OFFSET)
    std = np.divide(1, weight, out=np.zeros_like(weight), where=weight > 0)
    sizes = [monitors["value"], gross_size * doubt * std, slope * std, noise * std]
    from_zero = middle - np.divide(level, slope, out=np.zeros_like(level), where=is_drift)
    lead = (onset[:, None] / SECOND - from_zero).clip(0, 1e6) * (kind == Kind.DRIFT)
    start = onset[:, None] - (lead * SECOND).round().astype(np.int64)
    component = _rms(np.minimum(score, 1e6)).argmax(axis=1)
    worst = np.arange(len(sensors)), component
    return Shapes(
        kind=kind[worst],
        component=component,
        size=np.select(kinds, sizes, level * std)[worst],
        start=np.where(is_stuck, monitors["changed_at"], start)[worst],
        noise=noise / doubt,
        oldest=stamp[:, 0],
        samples=count[worst],
        sound=sound[worst],
        is_glaring=gross_size[worst] > SURE * OUT_OF_LINE,
        mark=np.stack([middle, level], axis=1),
    )


def peaked(sound: Ints | int, count: Ints | int, rms: Floats) -> Bools:
    """Return whether more samples are sound than Gaussian noise of that size would leave.

    Noise of s·σ leaves about 1.2/s of them within 1.5σ.
    """
    share = 1.2 / rms.clip(1.2)
    return np.asarray(sound > count * share + SURE * np.sqrt(count * share * (1 - share)) + 1)


def _rms(history: Floats) -> Floats:
    count = np.count_nonzero(~np.isnan(history), axis=1)
    return np.asarray(np.sqrt(np.nansum(history**2, axis=1) / count.clip(1)))


def _trend(
    time: Floats, residual: Floats, count: Ints, since_mark: Floats
) -> tuple[Floats, Floats]:
    """Return a rise and its seconds: between the history's halves, or since an older mark."""
    late = np.arange(time.shape[1])[:, None] >= count[:, None] // 2
    run, rise = (
        robust.median(np.where(late, each, np.nan)) - robust.median(np.where(late, np.nan, each))
        for each in (time, residual)
    )
    is_long = since_mark[:, 0] > run
    return np.where(is_long, since_mark[:, 1], rise), np.where(is_long, since_mark[:, 0], run)
