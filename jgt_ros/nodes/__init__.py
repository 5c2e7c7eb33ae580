"""The ROS 2 nodes, a package each. No other package imports rclpy or generated messages."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.executables import require_ros
    from jgt_ros.nodes.preflight import check_config
    from jgt_ros.nodes.processes import NodeGroup, private_domain
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["NodeGroup", "check_config", "private_domain", "require_ros"]
