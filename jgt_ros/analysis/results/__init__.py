"""The folder of results, with a module for each file format."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.results.folder import ResultFolder
    from jgt_ros.analysis.results.slots import Slots
    from jgt_ros.analysis.results.writer import Results
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["ResultFolder", "Results", "Slots"]
