"""Fault-tolerant sensor fusion: one estimate from many sensors, and the names of the bad ones.

The names here are the core as a library, which needs no ROS. They are imported on first use, so
that `jgt --help` and the generated messages load without numpy.
"""

from pkgutil import extend_path
from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.decoder import decode
    from jgt_ros.core.errors import JgtError
    from jgt_ros.core.estimator import Estimator, Step
    from jgt_ros.core.findings import Episode, Health, Kind, Verdict
    from jgt_ros.core.models import (
        LinearModel,
        constant_acceleration,
        constant_velocity,
        random_walk,
    )
    from jgt_ros.core.models.inertial import InertialModel
    from jgt_ros.core.models.planar import PlanarModel
    from jgt_ros.core.network import Network
    from jgt_ros.core.options import Options, PaperOptions
    from jgt_ros.core.readings import Readings
    from jgt_ros.core.sensors import Sensor
    from jgt_ros.core.windows import FaultReport
else:
    __getattr__ = on_first_use(__name__)

# In a checkout this folder would hide the generated jgt_ros.msg and jgt_ros.srv.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

__all__ = [
    "Episode",
    "Estimator",
    "FaultReport",
    "Health",
    "InertialModel",
    "JgtError",
    "Kind",
    "LinearModel",
    "Network",
    "Options",
    "PaperOptions",
    "PlanarModel",
    "Readings",
    "Sensor",
    "Step",
    "Verdict",
    "constant_acceleration",
    "constant_velocity",
    "decode",
    "random_walk",
]
