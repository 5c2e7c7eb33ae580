"""How the state moves, and what each kind of sensor measures of it."""

from jgt_ros.core.models.inertial import InertialModel
from jgt_ros.core.models.linear import (
    LinearModel,
    constant_acceleration,
    constant_velocity,
    random_walk,
)
from jgt_ros.core.models.measurement import Measurement
from jgt_ros.core.models.planar import PlanarModel
from jgt_ros.core.models.protocol import Model, Motion, Transition
from jgt_ros.core.models.ranges import Ranges

MEASUREMENTS: dict[str, type[Measurement]] = {"range": Ranges}
"""What a sensor may measure besides states, by its name in `measures`."""

__all__ = [
    "MEASUREMENTS",
    "InertialModel",
    "LinearModel",
    "Measurement",
    "Model",
    "Motion",
    "PlanarModel",
    "Transition",
    "constant_acceleration",
    "constant_velocity",
    "random_walk",
]
