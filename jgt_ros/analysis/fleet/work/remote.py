"""What runs on a Dask worker. Arguments and answers are text, so no class needs to match."""

from __future__ import annotations

import json
from pathlib import Path

from jgt_ros.analysis.fleet.work.replayer import Replayers
from jgt_ros.analysis.fleet.work.task import Task, to_json

_REPLAYERS: dict[str, Replayers] = {}
"""By run, as several may share a cluster."""


def check(mark: str, token: str, *inputs: str) -> str:
    """Return what this worker cannot see, if anything."""
    if unseen := [each for each in inputs if not Path(each).exists()]:
        return unseen[0]
    try:
        is_shared = Path(mark).read_text("ascii") == token
    except OSError:
        is_shared = False
    return "" if is_shared else str(Path(mark).parents[1])


def replay(token: str, task: str) -> str:
    """Perform a task of the run `token`."""
    return to_json(_REPLAYERS.setdefault(token, Replayers()).replay(Task(**json.loads(task))))


def dismiss(token: str) -> str:
    """End the processes of a run. Its entry stays, to refuse any task that is still on its way."""
    _REPLAYERS.setdefault(token, Replayers()).close()
    return ""
