"""A config for a recording, chosen by looking at its data."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from jgt_ros.analysis.init.draft import Draft
from jgt_ros.config.recording import TableSettings
from jgt_ros.inputs.recordings import Recording, open_recording

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings.tables.recording import TableRecording

__all__ = ["suggest_config"]


def suggest_config(
    paths: str | Path | Iterable[str | Path], table: TableSettings | None = None
) -> str:
    """Return a config as YAML, with a comment on each choice and on all that is left out."""
    # Recordings hold any numbers; a figure that comes out non-finite is dropped where it is used.
    with open_recording(paths, table) as recording, np.errstate(all="ignore"):
        return _draft(recording).render(recording.describe(), recording.warnings)


def _draft(recording: Recording) -> Draft:
    from jgt_ros.inputs.recordings.bags.recording import BagRecording

    if isinstance(recording, BagRecording):
        from jgt_ros.analysis.init.bags import draft_for_bag

        return draft_for_bag(recording)
    from jgt_ros.analysis.init.tables import draft_for_tables

    return draft_for_tables(cast("TableRecording", recording))
