"""Replaying many recordings, on this machine or on a Dask cluster.

Either way each replay runs in a process apart, a `Replayer`. So a recording that crashes, or takes
all the memory, takes neither a Dask worker nor another recording with it.
"""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.fleet.work.cluster import ClusterWorkers
    from jgt_ros.analysis.fleet.work.task import Outcome, Task
    from jgt_ros.analysis.fleet.work.workers import LocalWorkers, Workers
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["ClusterWorkers", "LocalWorkers", "Outcome", "Task", "Workers"]
