"""What a Nav2 stack asks of a localiser beyond its pose: GPS services and a bond."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.nav2.bond import Bond
    from jgt_ros.nodes.nav2.earth import Earth
    from jgt_ros.nodes.nav2.gps import Gps
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Bond", "Earth", "Gps"]
