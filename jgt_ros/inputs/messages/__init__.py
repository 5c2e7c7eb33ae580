"""From ROS messages, serialised or not, to components in the model's frames."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.inputs.messages.conversion import Conversion
    from jgt_ros.inputs.messages.frames import FrameTree
    from jgt_ros.inputs.messages.geodesy import LocalTangent
    from jgt_ros.inputs.messages.quantities import Quantities
    from jgt_ros.inputs.messages.sheet import Sheet
    from jgt_ros.inputs.messages.topics import Wiring
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Conversion", "FrameTree", "LocalTangent", "Quantities", "Sheet", "Wiring"]
