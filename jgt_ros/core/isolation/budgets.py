"""How imperfect a healthy robot's sensors are, and from where on that is a fault."""

from __future__ import annotations

from typing import NamedTuple


class Usual(NamedTuple):
    """An ordinary imperfection, which is a state of the filters."""

    std: float
    walk: float
    """How far it moves in a second, as a random walk."""
    limit: float = float("inf")
    """Beyond this it is a finding."""


WHEEL_SCALE = Usual(0.04, 2e-3, 0.15)
TURN_SCALE = Usual(0.1, 2e-3, 0.3)  # of wheels, which scrub in turns
GYRO_SCALE = Usual(0.01, 1e-4, 0.1)
GYRO_BIAS = Usual(0.02, 1e-4, 0.06)  # rad/s
TURN_BIAS = Usual(0.01, 3e-4, 0.06)  # rad/s, of wheels that differ in size
SIDE_SLIP = Usual(0.1, 1e-3)  # m. A large one cannot be told from another sensor's lever arm.
OFF_AXIS = Usual(0.05, 1e-3)  # m
LEVER_ARM = 0.6  # m, of one that the config lacks
SWING = 1.0
"""(m/s)² per second, by which the sideways speed changes of a point 2 m ahead of the axle."""
COMPASS_OFFSET = Usual(0.12, 2e-4, 0.12)  # rad. Declination is often that large.
LATENCY = Usual(0.05, 5e-4)  # s

WANDER_SECONDS = 30.0
"""The memory of a pose's slow error."""
LEAST_SHARE = 0.3
"""Of a pose's std that is jitter, and that is slow, whatever its readings suggest."""
PATH_NOISE = 0.02**2
"""m² per metre driven, for ground that is not flat and tyres that give."""

WHEEL_LAG, GYRO_LAG = 0.1, 0.01
"""Seconds by which a rate may trail the truth, as a controller's rolling mean does."""
LATE = 0.3
"""Seconds from which a delay is a fault."""
ROUGHNESS, TURN_ROUGHNESS = 0.01, 0.05
"""Shares of a wheel reading by which it is off for a moment."""
MOMENT = 0.3
"""Seconds that such errors last, so that a fast sensor does not average them away."""
AT_REST = 0.003
"""m/s and rad/s: the std of wheels that have read exactly 0 for a moment."""

FAULTY, FAULTY_MEAN = 4.0, 2.0
"""Stds from which an error is a fault: of a pose, and the mean of many rates."""
LEAST_POSITION_ERROR, LEAST_HEADING_ERROR = 0.2, 0.05
"""m and rad, which no pose is blamed for: an antenna sways by as much."""
