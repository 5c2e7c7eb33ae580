"""Many trials, summed up: the paper's experiment, and every method on every scenario."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.sim.studies.comparison import comparison_table, find_scenario
    from jgt_ros.sim.studies.experiment import Experiment
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Experiment", "comparison_table", "find_scenario"]
