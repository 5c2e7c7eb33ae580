"""Which pauses between a sensor's readings are normal, and the timeout that allows them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from jgt_ros.analysis.init.draft import Draft
from jgt_ros.analysis.init.series import Series, quantile
from jgt_ros.core.arrays import Floats
from jgt_ros.inputs.recordings.base import listing

_MISSED, _LEAST_PAUSE = 10, 2.0  # intervals and seconds after which a steady sensor is silent
_OFTEN_AWAY = 0.1  # of the time
_NOW_AND_THEN = "it is seen only now and then"


def timeout_for(
    series: Series, end: float, speed: Series | None = None
) -> tuple[float, str] | None:
    """Return a timeout if a sensor reports on events. The gaps of a steady one are faults."""
    intervals, usual = series.intervals, series.interval
    if len(intervals) < 4:
        return None
    longest = max(float(intervals.max()), end - float(series.time[-1]))
    if longest < 3 * usual:
        return None
    multiple = intervals / usual  # a steady sensor that loses some readings keeps to its beat
    on_the_beat = np.mean(np.abs(multiple - np.rint(multiple)) < 0.15)
    if on_the_beat < 0.7 and quantile(multiple, 0.9) > 1.5:
        why = "it reports on events, not at a steady rate"
    elif speed and _pauses_at_rest(series, end, speed):
        why = "it reports only while the robot moves"
    else:
        return None
    return max(
        float(math.ceil(2 * longest)), _LEAST_PAUSE
    ), f"{why}; its longest pause was {longest:.2g} s"


def _pauses_at_rest(series: Series, end: float, speed: Series) -> bool:
    starts, ends = series.time, np.append(series.time[1:], end)
    pauses = (ends - starts > 3 * series.interval) & np.append(np.diff(series.window) == 0, True)
    during = speed.at(np.linspace(starts[pauses], ends[pauses], 9)[1:-1].ravel())
    return quantile(during, 0.75) < 0.1 * quantile(speed.at(series.time), 0.5)


def timeout_for_sightings(series: Series) -> tuple[float, str] | None:
    """Return a timeout if a lone source of poses comes in bursts, as a marker in view does."""
    intervals = series.intervals
    pauses = intervals[intervals > _longest_usual(series)]
    if len(pauses) < 3 or 3 * pauses.sum() < intervals.sum():
        return None
    return _allowing(float(pauses.max()), "its")


def allow_landmarks(draft: Draft, sensors: Mapping[str, Series]) -> None:
    """Give a timeout to landmarks or beacons that come and go, if most of these sensors do.

    Only pauses that ended show what is normal, so one that stops for good is still reported.
    """
    heard = np.unique(np.concatenate([series.time for series in sensors.values()]))
    usual = {name: _longest_usual(series) for name, series in sensors.items()}
    # This clock stands still while nobody is heard: an outage of all says nothing of any one.
    step = np.minimum(np.diff(heard, prepend=heard[0]), min(usual.values()) / 2)
    clock = np.cumsum(step)
    times = {name: clock[heard.searchsorted(series.time)] for name, series in sensors.items()}
    coming = {name for name in sensors if np.diff(times[name], prepend=0).max() > usual[name]}
    away = [_time_away(times[name], float(clock[-1]), usual[name]) for name in sensors]
    if 2 * len(coming) <= len(sensors) or np.median(away) < _OFTEN_AWAY * clock[-1]:
        return
    longest = max(np.diff(sensors[name].time, prepend=heard[0]).max() for name in coming)
    timeout, why = _allowing(float(longest), "their")
    stay = np.median([_longest_stay(times[name], usual[name]) for name in coming])
    landmarks = [name for name in sensors if name in coming or np.ptp(times[name]) < 2 * stay]
    for name in sensors:
        # Sensors that are numbered from 0 may share one entry.
        section = draft.sensors.get(name) or draft.sensors.get(name.rstrip("0123456789"))
        if section and name in landmarks:
            section.set("timeout", timeout, why)
        elif section and name in draft.sensors and not timeout_for(sensors[name], heard[0]):
            section.values.pop("timeout", None)
    draft.guess(
        f"{listing(landmarks, 4)} come and go, so they are taken for landmarks, which are silent"
        f" only after {timeout:g} s unseen."
    )


def _longest_usual(series: Series) -> float:
    return float(np.fmax(_MISSED * series.interval, _LEAST_PAUSE))


def _time_away(times: Floats, end: float, usual: float) -> float:
    gaps = np.diff(times, prepend=0, append=end)
    return float(gaps[gaps > usual].sum())


def _longest_stay(times: Floats, usual: float) -> float:
    stays = np.split(times, np.flatnonzero(np.diff(times) > usual) + 1)
    return max(float(np.ptp(stay)) for stay in stays)


def _allowing(longest: float, whose: str) -> tuple[float, str]:
    why = f"{_NOW_AND_THEN}; {whose} longest pause was {longest:.0f} s"
    return float(math.ceil(2 * longest)), why
