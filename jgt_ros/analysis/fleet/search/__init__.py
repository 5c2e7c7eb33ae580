"""Which recordings lie under some folders."""

from jgt_ros.analysis.fleet.search.grouping import TableRule
from jgt_ros.analysis.fleet.search.walk import Found, Search

__all__ = ["Found", "Search", "TableRule"]
