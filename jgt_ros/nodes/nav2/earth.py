"""`fromLL`, `toLL`, `datum` and `gps/filtered`: the world frame's tie to the earth."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header

from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import JgtError
from jgt_ros.inputs.messages import LocalTangent
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.extension import Extension, installed_type
from jgt_ros.nodes.common.odometry import yaw_of

_SERVICES = "robot_localization.srv"
_NO_DATUM = "the world has no datum yet; wait for the first fix, or call the service datum"
_FARTHEST = 1e8  # metres


class EarthError(JgtError):
    """A point that cannot be converted."""


def is_on_earth(latitude: float, longitude: float) -> bool:
    """Whether two numbers can be degrees of latitude and longitude."""
    return abs(latitude) <= 90 and abs(longitude) <= 360


class Earth(Extension):
    """Converts by a tangent plane that its owner keeps.

    The services need robot_localization's types, which have no way to say no. An answer of zeros
    would send a robot to the origin, so a point that cannot be converted is NaN.
    """

    def __init__(
        self,
        node: Node,
        log: Log,
        tangent: LocalTangent,
        set_datum: Callable[[LocalTangent], None],
        *,
        is_flat: bool,
    ) -> None:
        super().__init__(node, log)
        self._tangent, self._set_datum, self._is_flat = tangent, set_datum, is_flat
        self._fixes = self.advertise(NavSatFix, "gps/filtered")
        for kind, name, answer in (
            ("FromLL", "fromLL", self._on_from),
            ("FromLLArray", "fromLLArray", self._on_from_many),
            ("ToLL", "toLL", self._on_to),
            ("SetDatum", "datum", self._on_datum),
        ):
            self.serve(installed_type(_SERVICES, kind), name, answer)

    @property
    def wants_fixes(self) -> bool:
        """Whether `publish_fix` has a datum to go by, and someone to tell."""
        return self._tangent.datum is not None and bool(self._fixes.get_subscription_count())

    def publish_fix(self, header: Header, position: Floats, covariance: Floats) -> None:
        """Publish a position in the world, with its 3 x 3 covariance, on `gps/filtered`."""
        fix = NavSatFix(header=header, position_covariance_type=NavSatFix.COVARIANCE_TYPE_KNOWN)
        fix.status.status = NavSatStatus.STATUS_GBAS_FIX  # as robot_localization has it
        fix.latitude, fix.longitude, fix.altitude = self._tangent.on_earth(position)
        axes = self._tangent.axes(1)[0]
        fix.position_covariance = (axes.T @ covariance @ axes).ravel()
        self._fixes.publish(fix)

    def _on_from(self, request: Any, response: Any) -> None:  # noqa: ANN401
        response.map_point = self._in_world(request.ll_point)

    def _on_from_many(self, request: Any, response: Any) -> None:  # noqa: ANN401
        response.map_points = [self._in_world(point) for point in request.ll_points]

    def _in_world(self, point: Any) -> Point:  # noqa: ANN401
        if self._tangent.datum is None or not is_on_earth(point.latitude, point.longitude):
            why = "it is not in degrees" if self._tangent.datum else _NO_DATUM
            self.log.error(f"fromLL cannot place a point: {why}")
            return Point(x=math.nan, y=math.nan, z=math.nan)
        # Waypoints come with an altitude of 0, which on a mountain would shrink the map.
        altitude = math.nan if self._is_flat else point.altitude
        x, y, z = self._tangent.in_world(point.latitude, point.longitude, altitude).tolist()
        return Point(x=x, y=y, z=z)

    def _on_to(self, request: Any, response: Any) -> None:  # noqa: ANN401
        place, answer = request.map_point, response.ll_point
        answer.latitude = answer.longitude = answer.altitude = math.nan
        position = np.array([place.x, place.y, place.z])
        if self._tangent.datum is None or not (np.abs(position) < _FARTHEST).all():
            raise EarthError("its point is not finite" if self._tangent.datum else _NO_DATUM)
        answer.latitude, answer.longitude, answer.altitude = self._tangent.on_earth(position)

    def _on_datum(self, request: Any, _response: Any) -> None:  # noqa: ANN401
        place, heading = request.geo_pose.position, yaw_of(request.geo_pose.orientation)
        if not (is_on_earth(place.latitude, place.longitude) and math.isfinite(heading)):
            raise EarthError("it needs a latitude and a longitude in degrees, and a finite heading")
        altitude = place.altitude if abs(place.altitude) < _FARTHEST else 0.0
        self._set_datum(LocalTangent((place.latitude, place.longitude, altitude), heading))
        self.log.info(describe_datum(self._tangent))


def describe_datum(tangent: LocalTangent) -> str:
    """Say where the world is."""
    assert tangent.datum
    return (
        f"the world's origin is at {tangent.datum[0]:.7f}, {tangent.datum[1]:.7f}, and its x axis "
        f"points {math.degrees(tangent.heading):.1f}° anticlockwise from east"
    )
