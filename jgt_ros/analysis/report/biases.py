"""The data of the plots of each sensor's biases over time."""

from __future__ import annotations

from typing import Any

import numpy as np

from jgt_ros.analysis.report.thinning import Thinner, double, single
from jgt_ros.analysis.run import Trace
from jgt_ros.wording import short_name

_MOST_SERIES = 48  # eight IMUs
_POINTS = 400  # of each


def bias_plots(trace: Trace) -> list[dict[str, Any]]:
    """Return each sensor's plots, one for each unit: an IMU's gyro and its accelerometer."""
    keys = list(trace.bias_series)[:_MOST_SERIES]
    thinners = [Thinner(3, [1], _POINTS) for _ in keys]
    for records in trace.biases:
        for number, thinner in enumerate(thinners):
            own = records[records["series"] == number]
            thinner.add(np.column_stack([own["time"], own["value"], own["std"]]))
    sensors: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for (sensor, component, unit), thinner in zip(keys, thinners, strict=True):
        (time, value, std), (factor, shown) = thinner.columns(), _in_small_units(unit)
        series = {
            "time": double(time),
            "value": single(factor * value),
            "std": single(factor * std),
        }
        sensors.setdefault(sensor, {}).setdefault(shown, []).append(
            {"name": short_name(component), **series}
        )
    return [
        {"name": short_name(sensor), "plots": [{"unit": u, "series": s} for u, s in plots.items()]}
        for sensor, plots in sensors.items()
    ]


def _in_small_units(unit: str) -> tuple[float, str]:
    return (1e6, "µT") if unit == "T" else (1.0, short_name(unit))
