"""The simulator node: it plays the target, the sensors and the adversary."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.simulator.node import SimulatorNode
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["SimulatorNode"]
