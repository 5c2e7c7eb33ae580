"""Finding the sensors among the files and columns of tables."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.init.tables.choice import draft_for_tables
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["draft_for_tables"]
