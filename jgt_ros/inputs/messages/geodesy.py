"""Satellite fixes to east, north and up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import SetupError


class LocalTangent:
    """The ENU frame that all receivers share. With no datum, the first fix is its origin."""

    def __init__(self, datum: Sequence[float], heading: float = 0.0) -> None:
        self.heading = heading
        """Of the world's x axis, anticlockwise from east."""
        self.datum: tuple[float, float, float] | None = None
        if datum:
            if len(datum) not in {2, 3} or abs(datum[0]) > 90 or abs(datum[1]) > 360:
                raise SetupError(
                    "frames.datum needs latitude and longitude in degrees, then an altitude"
                )
            self.datum = datum[0], datum[1], datum[2] if len(datum) == 3 else 0.0

    def axes(self, count: int) -> Floats:
        """Return (count, 3, 3) of the rotation from east, north and up to the world's axes."""
        cos, sin = np.cos(self.heading), np.sin(self.heading)
        return np.broadcast_to([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]], (count, 3, 3))

    def in_world(self, latitude: float, longitude: float, altitude: float) -> Floats:
        """Return x, y and z of one place. With an altitude of NaN, it is at the datum's."""
        local = np.nan_to_num(self.convert(np.array([[latitude, longitude, altitude]]))[0])
        return np.asarray(self.axes(1)[0] @ local)

    def on_earth(self, position: Floats) -> tuple[float, float, float]:
        """Return the latitude, longitude and altitude of x, y and z, once there is a datum."""
        import pymap3d

        assert self.datum
        east, north, up = self.axes(1)[0].T @ position
        latitude, longitude, altitude = pymap3d.enu2geodetic(east, north, up, *self.datum)
        return float(latitude), float(longitude), float(altitude)

    def convert(self, fixes: Floats) -> Floats:
        """Return (n, 3) for one or more valid rows of latitude, longitude and altitude."""
        import pymap3d  # only robots with a receiver pay for the import

        latitude, longitude, altitude = fixes.T
        has_altitude = np.abs(altitude) < 1e8
        if self.datum is None:
            height = float(altitude[0]) if has_altitude[0] else 0.0
            self.datum = float(latitude[0]), float(longitude[0]), height
        altitude = np.where(has_altitude, altitude, self.datum[2])
        east, north, up = pymap3d.geodetic2enu(latitude, longitude, altitude, *self.datum)
        return np.column_stack([east, north, np.where(has_altitude, up, np.nan)])
