"""How the state moves, and what each kind of sensor measures of it."""

from jgt_ros.core.models.inertial import InertialModel
from jgt_ros.core.models.linear import (
    LinearModel,
    constant_acceleration,
    constant_velocity,
    random_walk,
)
from jgt_ros.core.models.planar import PlanarModel
from jgt_ros.core.models.protocol import Model, Motion, Transition

__all__ = [
    "InertialModel",
    "LinearModel",
    "Model",
    "Motion",
    "PlanarModel",
    "Transition",
    "constant_acceleration",
    "constant_velocity",
    "random_walk",
]
