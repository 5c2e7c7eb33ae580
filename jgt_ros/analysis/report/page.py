"""The page itself: text through Jinja's autoescape, numbers as JSON, and plotly.js inline."""

from __future__ import annotations

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TextIO

import jinja2

from jgt_ros import __version__, wording
from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.report.biases import bias_plots
from jgt_ros.analysis.report.estimate import consistency, position_bound, states_and_path
from jgt_ros.analysis.report.sensors import MOST_COMPONENTS, choose, sensor_plots, shown_troubles
from jgt_ros.analysis.report.templates import ASSETS, page_environment
from jgt_ros.analysis.run import Trace
from jgt_ros.analysis.verdict import Summary
from jgt_ros.analysis.verdict.imperfections import is_notable
from jgt_ros.analysis.verdict.outliers import chance_of_refusal
from jgt_ros.analysis.verdict.truth import Truth
from jgt_ros.core import chi2
from jgt_ros.core.arrays import nanoseconds
from jgt_ros.wording.calibration import LABELS, amount, label

_LONGEST_CONFIG = 40_000


def write_report(
    file: TextIO, summary: Summary, trace: Trace, truth: Truth | None, config_text: str
) -> None:
    """Write the page. Every part has a budget, and together they stay under 10 MB."""
    clock, tally, shared = summary.clock, summary.tally, summary.calibration
    chosen = choose(summary)
    gate = chi2.normal(chance_of_refusal(summary.config) / 2)
    judged = summary.tuning.nis is not None
    data = {
        "span": [clock.start, clock.now],
        "gate": gate,
        "resets": [jump.time for jump in tally.jumps],
        "consistency": consistency(trace, float(tally.consistency[1])) if judged else None,
        "bound": summary.bound and position_bound(trace, truth, summary.bound.limit),
        "biases": bias_plots(trace),
        **sensor_plots(summary, trace, chosen),
        **states_and_path(trace, truth, tally.network),
    }
    zero = (clock.first or 0) - nanoseconds(summary.config.period) - nanoseconds(clock.start)
    page = _environment().get_template("report.html")
    file.writelines(
        page.generate(
            summary=summary,
            data=data,
            suspects=shown_troubles(summary),
            shown=_rows(summary, chosen),
            calibration_labels=LABELS,
            calibration_config=_printable(shared.config_text) if shared and shared.config else "",
            zero=wording.wall_time(zero),
            config=_printable(config_text),
            config_is_cut=len(config_text) > _LONGEST_CONFIG,
            version=__version__,
            style=(ASSETS / "report.css").read_text("utf-8"),
            scripts=[
                _plotly(),
                *((ASSETS / name).read_text("utf-8") for name in ("charts.js", "report.js")),
            ],
        )
    )


def _printable(config: str) -> str:
    return "\n".join(map(wording.printable, config[:_LONGEST_CONFIG].splitlines()))


def _rows(summary: Summary, chosen: list[int]) -> list[dict[str, Any]]:
    tally, status = summary.tally, summary.statuses()
    return [
        {
            "name": tally.network.names[sensor],
            "status": status.get(sensor, "healthy"),
            "readings": int(tally.readings[sensor]),
            "refused": int(tally.refused[sensor]),
            "budgets": budgets[:MOST_COMPONENTS],
        }
        for sensor, budgets in zip(chosen, summary.budgets.of(chosen), strict=True)
    ]


def _environment() -> jinja2.Environment:
    environment = page_environment()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters.update(amount=amount, label=label, notable=is_notable, glued=_glued)
    return environment


def _glued(sentence: str) -> str:
    """Keep numbers on one line with their units."""
    return re.sub(r"(?<=\d) (?=(s|m|min|h|rad)\b)", "\N{NO-BREAK SPACE}", sentence)


def _plotly() -> str:
    """Read plotly.js from the installed package, which is slow to import."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ResultsError("the report needs the Python package plotly; see docs/install.md")
    return (Path(spec.origin).with_name("package_data") / "plotly.min.js").read_text("utf-8")
