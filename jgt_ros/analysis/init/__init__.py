"""A config for a recording, chosen by looking at its data."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from jgt_ros.analysis.init.draft import Draft
from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.inputs.recordings import Recording, RecordingError, open_recording

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings.tables.recording import TableRecording

__all__ = ["Suggestion", "suggest_config"]

_TABLE_SETTING = re.compile(rf"\btable\.({'|'.join(TableSettings.__dataclass_fields__)})\b")


class Suggestion(NamedTuple):
    """A config for a recording."""

    text: str
    """YAML, with a comment on each choice and on all that is left out."""
    caveats: list[str]
    """The choices that limit a verdict, in sentences."""


def suggest_config(
    paths: str | Path | Iterable[str | Path],
    table: TableSettings | None = None,
    *,
    columns: Sequence[str] = (),
    model: str = "",
) -> Suggestion:
    """Look at a recording, and choose its config.

    `columns` names a table's like sensors, and `model` the type of model to use.
    """
    # Recordings hold any numbers; a figure that comes out non-finite is dropped where it is used.
    with open_recording(paths, table) as recording, np.errstate(all="ignore"):
        draft = _draft(recording, columns, model)
        return Suggestion(draft.render(recording.describe(), recording.warnings), draft.caveats)


def _draft(recording: Recording, columns: Sequence[str], model: str) -> Draft:
    from jgt_ros.inputs.recordings.bags.recording import BagRecording

    if isinstance(recording, BagRecording):
        from jgt_ros.analysis.init.bags.choice import draft_for_bag

        if columns:
            raise RecordingError("--columns is for tables; for a bag, edit the config's sensors")
        return draft_for_bag(recording, model)
    from jgt_ros.analysis.init.peers import RIVAL
    from jgt_ros.analysis.init.tables.choice import draft_for_tables

    try:
        draft = draft_for_tables(cast("TableRecording", recording), columns, model)
    except RecordingError as error:
        if not (setting := _TABLE_SETTING.search(str(error))):
            raise
        option = setting[1].replace("_", "-")  # there is no config yet to set it in
        raise RecordingError(f"{error} (`jgt init --{option}` writes such a config)") from error
    draft.caveat_left_out({name for name, why in draft.left_out.items() if why != RIVAL})
    return draft
