"""The parameters of `navsat_transform_node`."""

from __future__ import annotations

import math
from dataclasses import dataclass

from jgt_ros.config.errors import ConfigError
from jgt_ros.config.robot_localization.values import Values

NAVSAT_KEYS = frozenset(
    {
        *("magnetic_declination_radians", "yaw_offset", "zero_altitude", "use_odometry_yaw"),
        *("wait_for_datum", "publish_filtered_gps", "use_local_cartesian"),
        *("broadcast_utm_transform", "broadcast_cartesian_transform"),
    }
)
"""Those that no filter has."""

FIX_TOPIC, ODOMETRY_TOPIC = "gps/fix", "odometry/gps"
CORRECTION_KEYS = ("magnetic_declination_radians", "yaw_offset")


@dataclass(frozen=True)
class Navsat:
    """How the world is tied to the earth."""

    correction: float
    """Added to the IMU's yaw, it gives the heading from true east."""
    zero_altitude: bool
    waits_for_datum: bool
    datum: tuple[float, float, float] | None
    """Latitude and longitude of the world's origin, and the heading of its x axis."""


def read_navsat(values: Values) -> Navsat:
    """Read what places the fixes."""
    correction = math.remainder(sum(values.number(key, 0.0) for key in CORRECTION_KEYS), math.tau)
    waits, datum = values.flag("wait_for_datum"), None
    if not waits:
        values.dismiss("datum", "wait_for_datum is off, so robot_localization ignores it too")
    elif given := values.numbers("datum", (3,), names=2):  # ROS 1's may end in two frames
        if abs(given[0]) > 90 or abs(given[1]) > 360:
            problem = "is not on the earth; give latitude and longitude in degrees, then a heading"
            raise ConfigError(problem, key="datum")
        datum = given[0], given[1], math.remainder(given[2], math.tau)
    return Navsat(correction, values.flag("zero_altitude"), waits, datum)
