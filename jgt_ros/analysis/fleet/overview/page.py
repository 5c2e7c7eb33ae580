"""index.html. Each row is markup, through Jinja's autoescape; a script only sorts and filters."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import TextIO
from urllib.parse import quote

import jinja2

from jgt_ros import __version__, wording
from jgt_ros.analysis.fleet.folder import results_of
from jgt_ros.analysis.fleet.overview import conclusions, creep, histories, peers, plots
from jgt_ros.analysis.fleet.overview.entries import Entry
from jgt_ros.analysis.report import templates
from jgt_ros.analysis.results.folder import REPORT

_ASSETS = Path(__file__).with_name("assets")
_STYLES = (templates.ASSETS / "report.css", _ASSETS / "fleet.css")
_MOST_ROWS = 5000  # of any table but those of the recordings and the robots
_MOST_PLOTS = 500


def write_page(file: TextIO, fleet: conclusions.Conclusions, *, title: str) -> None:
    """Write the page."""
    marked = defaultdict(list)
    for each in fleet.odd:
        marked[each.peers.quantity].append(each.level)
    compared = [each for each in fleet.peers if len(each.levels) > 1]
    compared.sort(key=lambda each: (each.quantity not in marked, each.quantity.is_size))
    last_day = max((each.start for each in fleet.entries if each.start), default=None)
    page = _environment().get_template("index.html")
    file.writelines(
        page.generate(
            fleet=fleet,
            title=title or "Fleet",
            units=fleet.faults.worst_units(),
            sensors=sorted(fleet.faults.by_sensor.items(), key=lambda each: -each[1].recordings),
            robots=sorted(
                fleet.faults.robots.values(),
                key=lambda each: (-each.statuses["fault"], -each.faults),
            ),
            number={name: place for place, name in enumerate(fleet.faults.robots)},
            entries=sorted(fleet.entries, key=_urgency),
            compared=compared,
            marked=marked,
            last_day=last_day,
            most_rows=_MOST_ROWS,
            most_plots=_MOST_PLOTS,
            version=__version__,
            styles=[each.read_text("utf-8") for each in _STYLES],
            script=(_ASSETS / "fleet.js").read_text("utf-8"),
        )
    )


def _urgency(entry: Entry) -> tuple[int, float]:
    """Put faults first, then errors, and among each the latest."""
    start = entry.start.timestamp() if entry.start else 0.0
    return ("fault", "error", "ok").index(entry.status), -start


def _link(entry: Entry) -> str:
    return quote(str(results_of(entry.name) / REPORT))


def _environment() -> jinja2.Environment:
    environment = templates.page_environment(_ASSETS)
    environment.globals.update(
        conclusions=conclusions, creep=creep, histories=histories, peers=peers, plots=plots
    )
    environment.filters.update(duration=wording.duration, link=_link)
    return environment
