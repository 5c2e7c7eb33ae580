"""Which pauses between a sensor's readings are normal, and the timeout that allows them."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.analysis.init.series import Series, quantile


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
    return float(math.ceil(2 * longest)), f"{why}; its longest pause was {longest:.2g} s"


def _pauses_at_rest(series: Series, end: float, speed: Series) -> bool:
    starts, ends = series.time, np.append(series.time[1:], end)
    pauses = (ends - starts > 3 * series.interval) & np.append(np.diff(series.window) == 0, True)
    during = speed.at(np.linspace(starts[pauses], ends[pauses], 9)[1:-1].ravel())
    return quantile(during, 0.75) < 0.1 * quantile(speed.at(series.time), 0.5)
