"""The errors of this layer."""

from jgt_ros.core.errors import JgtError


class ResultsError(JgtError):
    """Results cannot be made, or cannot be put where they were asked for."""
