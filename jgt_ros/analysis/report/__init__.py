"""report.html: one page that opens offline and shows why the verdict is what it is."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.report.page import write_report
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["write_report"]
