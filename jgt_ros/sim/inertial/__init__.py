"""The simulator for the inertial model: the true flight, and the yardstick for its estimate."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.sim.inertial.clairvoyant import InertialClairvoyant
    from jgt_ros.sim.inertial.flight import Flight
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Flight", "InertialClairvoyant"]
