"""Three IMUs at 400 Hz, with GPS and a barometer, over DDS on the wall clock."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from benchmarks.deployment import Deployment
from benchmarks.live import observe
from benchmarks.results import Result, at_least, at_most
from jgt_ros.core.models.inertial import IMU

_RATES = {"imu0": 400, "imu1": 400, "imu2": 400, "gps": 10, "baro": 50}  # whole numbers a cycle
_PERIOD, _MEASURED = 0.1, 30.0
SETTINGS: dict[str, Any] = {
    "period": _PERIOD,
    "model": {"type": "inertial"},
    "frames": {"datum": [47.3769, 8.5417, 408.0]},
    "sensors": {
        **{f"imu{i}": {"type": "sensor_msgs/msg/Imu", "measures": list(IMU)} for i in range(3)},
        "gps": {"type": "sensor_msgs/msg/NavSatFix", "measures": ["x", "y", "z"]},
        "baro": {"type": "sensor_msgs/msg/FluidPressure", "measures": ["pressure"]},
    },
    "simulation": {
        "duration": 2 * _MEASURED,
        "attack_probability": 0.0,
        "sensors": {name: {"rate": rate} for name, rate in _RATES.items()},
        "events": {"turn": {"kind": "steer", "states": ["vx", "vyaw"], "size": [5.0, 0.2]}},
    },
}


def run(folder: Path) -> Result:
    """Measure the fusion node while the drivers send each message at its own time."""
    with Deployment(folder) as nodes:
        nodes.record()
        nodes.start("decoder")
        watched = {"fusion": nodes.start("fusion", SETTINGS)}
        nodes.run("benchmarks.inertial.drivers", str(nodes.write("drivers", SETTINGS)))
        count = round(sum(_RATES.values()) * _PERIOD)
        stretch = observe(nodes, SETTINGS, watched, _MEASURED, count=count)
    return Result(
        [f"{sum(_RATES.values()):,} messages a second", ""],
        list(stretch.rows().items()),
        [
            at_least("readings used", stretch.heard, 100, "%"),
            at_most("fusion's share of a core", stretch.cpu["fusion"], 50, "%"),
        ],
    )
