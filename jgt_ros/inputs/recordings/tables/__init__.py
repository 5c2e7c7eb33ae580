"""Tables of readings, as people and programs save them."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings.tables.recording import TableRecording
    from jgt_ros.inputs.recordings.tables.table import Table
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Table", "TableRecording"]
