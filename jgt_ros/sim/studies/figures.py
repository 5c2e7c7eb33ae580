"""The paper's two figures: RMSE over time."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from jgt_ros.core.arrays import Floats
from jgt_ros.sim.studies.experiment import CLAIRVOYANT, FIGURE_VARIANCE, LABELS, Experiment

FIGURES = {"rmse_position.png": ("position", "m"), "rmse_velocity.png": ("velocity", "m/s")}
"""In the order of the states."""

# Okabe and Ito's colours, and a line style each, so that colour alone tells nothing apart.
_STYLES: dict[str, dict[str, Any]] = {
    "none": {"color": "#999999", "linestyle": "-."},
    "one_by_one": {"color": "#E69F00", "linestyle": "--"},
    "paper": {"color": "#009E73", "marker": "o", "markersize": 3.5, "markevery": 2},
    "adaptive": {"color": "#0072B2", "linewidth": 2.0},
    CLAIRVOYANT: {"color": "black", "linestyle": ":"},
}
_CLOSE_UP = 1.25  # the right-hand panel ends at this ratio


def draw(experiment: Experiment, name: str, path: Path) -> None:
    """Write one of `FIGURES` as a PNG."""
    quantity, unit = FIGURES[name]
    state = list(FIGURES).index(name)
    curves: Mapping[str, Floats] = {k: rmse[:, state] for k, rmse in experiment.rmse().items()}
    best = curves[CLAIRVOYANT]
    time = experiment.config.period * np.arange(1, len(best) + 1)

    figure = Figure(figsize=(10, 4), layout="constrained")
    whole, close = figure.subplots(1, 2, sharex=True)
    for key, curve in curves.items():
        whole.semilogy(time, curve, label=LABELS[key], **_STYLES[key])
        close.plot(time, curve / best, **_STYLES[key])
    whole.set(ylabel=f"RMSE ({unit})", title=f"RMSE of {quantity}")
    whole.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    whole.yaxis.set_minor_formatter(NullFormatter())
    whole.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    close.set(ylabel="RMSE over the clairvoyant filter's", title="Close up", ylim=(0.95, _CLOSE_UP))
    for axes in (whole, close):
        axes.set(xlabel="time (s)", xlim=(0, time[-1]))
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    title = f"{experiment.runs} runs, bias variance {FIGURE_VARIANCE} m²"
    figure.legend(loc="outside lower center", ncols=len(curves), frameon=False, title=title)
    figure.savefig(path, format="png", dpi=100)
