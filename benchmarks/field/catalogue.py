"""Every case that the data folders hold."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from benchmarks.field.cases import Case, network_cases
from benchmarks.field.robot_cases import robot_cases
from jgt_ros.core.errors import JgtError


def find_cases(folders: Sequence[Path]) -> list[Case]:
    """Return a case for each recording that is there. Of two alike, the earlier folder's counts."""
    cases: dict[tuple[str, str], Case] = {}
    for folder in folders:
        if not (found := [*network_cases(folder), *robot_cases(folder)]):
            raise JgtError(
                f"{folder} has no recording in motes/, ranges/, uwb/, bags/, drives/ or robots/;"
                " see field.md"
            )
        for case in found:
            cases.setdefault((case.name, case.setup), case)
    return list(cases.values())
