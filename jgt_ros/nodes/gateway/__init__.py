"""The gateway node: one host's topics in, one batch for each cycle out."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.gateway.node import GatewayNode
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["GatewayNode"]
