"""Replay, its scores, its result files and its report."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.errors import ResultsError
    from jgt_ros.analysis.replay import ReplayOptions
    from jgt_ros.analysis.request import ConfigChoice, Request, fulfil
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["ConfigChoice", "ReplayOptions", "Request", "ResultsError", "fulfil"]
