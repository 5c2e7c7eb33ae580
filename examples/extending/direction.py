"""A message type: what a direction finder publishes."""

import numpy as np

from jgt_ros.inputs.messages import Quantities, Sheet

TYPE = "shore_msgs/msg/Direction"
DEFINITION = """
std_msgs/Header header
float64 degrees  # clockwise from north
float64 std_degrees
"""


class Direction:
    """A compass bearing, which becomes an angle as REP 103 has them."""

    components: tuple[str, ...] = ("bearing",)

    def read(self, sheet: Sheet) -> Quantities:
        """Convert a column of messages at once, and refuse those that hold no bearing."""
        degrees, std = sheet.fields.numbers("degrees"), sheet.fields.numbers("std_degrees")
        sheet.refuse((degrees < 0) | (degrees > 360), "out_of_range", "it is not within 0 to 360°")
        bearing, variance = np.radians(90 - degrees), np.radians(std) ** 2
        return Quantities.stated(self.components, bearing[:, None], variance)
