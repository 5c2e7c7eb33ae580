"""What the results of all recordings say together: the fleet's tables and its page."""

from jgt_ros.analysis.fleet.overview.writer import write_overview

__all__ = ["write_overview"]
