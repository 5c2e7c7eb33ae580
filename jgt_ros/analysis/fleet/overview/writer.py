"""The fleet's files, from one pass over the recordings' folders."""

from __future__ import annotations

import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TextIO

from jgt_ros.analysis.fleet.folder import (
    CALIBRATION,
    FINDINGS,
    INDEX,
    RECORDINGS,
    FleetFolder,
    results_of,
)
from jgt_ros.analysis.fleet.overview.conclusions import Conclusions
from jgt_ros.analysis.fleet.overview.entries import Entry, date_in, findings_in, robot_of
from jgt_ros.analysis.fleet.overview.faults import Faults
from jgt_ros.analysis.fleet.overview.histories import Histories
from jgt_ros.analysis.fleet.overview.page import write_page
from jgt_ros.analysis.fleet.search import Found
from jgt_ros.analysis.fleet.work.task import Outcome
from jgt_ros.analysis.results.folder import SUMMARY
from jgt_ros.analysis.results.tables import EpisodeTable
from jgt_ros.wording import cell, tame


def write_overview(
    folder: FleetFolder, outcomes: Mapping[Found, Outcome], pattern: re.Pattern[str] | None
) -> tuple[Counter[str], list[str]]:
    """Write the tables and the page. Return how many have each status, and lines to print."""
    entries, faults, histories = [], Faults(), Histories()
    with folder.publishing(FINDINGS) as findings:
        EpisodeTable(header := io.StringIO())
        findings.write(f"recording,{header.getvalue()}")
        for found, outcome in outcomes.items():
            entry = Entry(
                name=found.name,
                robot=robot_of(found.place, pattern),
                status=outcome.status,
                verdict=outcome.cause,
                start=date_in(found.place),
            )
            if entry.status != "error":
                entry = _take(entry, folder, findings, faults, histories)
            if entry.status == "error":
                faults.add(entry)
            entries.append(entry)
    vanished = set(folder.receipts()) - {folder.receipt(each.name) for each in entries}
    conclusions = Conclusions(entries, faults, histories, len(vanished))
    with folder.publishing(RECORDINGS) as file:
        _write_recordings(file, entries)
    with folder.publishing(CALIBRATION) as file:
        _write_calibration(file, conclusions)
    with folder.publishing(INDEX) as file:
        write_page(file, conclusions, title=next(iter(outcomes)).place.partition("/")[0])
    return conclusions.statuses, conclusions.lines()


def _take(
    entry: Entry, folder: FleetFolder, table: TextIO, faults: Faults, histories: Histories
) -> Entry:
    results = folder.results(entry.name)
    try:
        summary = json.loads((results / SUMMARY).read_bytes())
        whole = entry.with_summary(summary)
        findings = list(findings_in(results / "episodes.csv"))
    except (OSError, ValueError, LookupError, TypeError) as error:
        folder.receipt(entry.name).unlink(missing_ok=True)
        cause = f"its results cannot be read back ({error}); run again to replace them"
        return replace(entry, status="error", verdict=cause)
    table.writelines(f"{_text(entry.name)},{each.row}" for each in findings)
    faults.add(whole, findings, summary["troubles"])
    histories.add(whole, summary)
    return whole


def _write_recordings(file: TextIO, entries: Iterable[Entry]) -> None:
    file.write("recording,status,robot,start,seconds,faults,seed,results,verdict,cause,warnings\n")
    for each in entries:
        start = f"{each.start:%Y-%m-%dT%H:%M:%SZ}" if each.start else ""
        fields = [_text(each.name), each.status, _text(each.robot), start]
        if each.status == "error":
            fields += [*[""] * 5, _text(tame(each.verdict))]
        else:
            fields += [str(round(each.seconds, 9)), str(each.faults), str(each.seed)]
            fields += [_text(str(results_of(each.name))), _text(each.verdict), ""]
        file.write(",".join([*fields, _text(each.warnings)]) + "\n")


def _write_calibration(file: TextIO, conclusions: Conclusions) -> None:
    file.write("robot,sensor,name,component,unit,finding,value,reference,chance\n")
    rows = [("creep", e.history, e.last, e.first, e.chance) for e in conclusions.creeping]
    rows += [("stands_out", e.history, e.level, e.peers.median, e.chance) for e in conclusions.odd]
    for finding, history, value, reference, chance in rows:
        quantity = history.quantity
        numbers = (f"{x:.4g}" for x in (quantity.plain(value), quantity.plain(reference), chance))
        file.write(",".join([*map(_text, (history.robot, *quantity)), finding, *numbers]) + "\n")


def _text(text: str) -> str:
    return cell(text) if text else ""
