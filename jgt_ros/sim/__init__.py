"""Targets, sensors, faults and scores, free of ROS."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.sim.scenario import Scenario, Tick
    from jgt_ros.sim.score import Score, Scorer
    from jgt_ros.sim.trial import Trial, run_trial
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Scenario", "Score", "Scorer", "Tick", "Trial", "run_trial"]
