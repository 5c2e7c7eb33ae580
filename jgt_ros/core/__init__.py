"""The mathematics: models, filter, tests, methods, decoder and sensor health. Free of ROS."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.decoder import decode
    from jgt_ros.core.errors import JgtError, SetupError
    from jgt_ros.core.estimator import Estimator, Step
    from jgt_ros.core.network import Network
    from jgt_ros.core.options import Options
    from jgt_ros.core.readings import Readings
    from jgt_ros.core.sensors import Sensor
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "Estimator",
    "JgtError",
    "Network",
    "Options",
    "Readings",
    "Sensor",
    "SetupError",
    "Step",
    "decode",
]
