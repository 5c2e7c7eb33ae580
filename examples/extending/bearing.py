"""A kind of measurement: the direction in which a station on the shore sees the boat."""

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.models import Measurement


class Bearing(Measurement):
    """The angle from an anchor to the target, anticlockwise from the x axis."""

    unit = "rad"
    of = ("x", "y")
    is_angle = True

    def expect(self, values: Floats, anchor: Floats) -> Floats:
        """Return atan2(y - anchor_y, x - anchor_x)."""
        east, north = (values - anchor[:, :2]).T
        return np.asarray(np.arctan2(north, east))
