"""report.html: one page that opens offline and shows why the verdict is what it is."""

from jgt_ros.analysis.report.page import write_report

__all__ = ["write_report"]
