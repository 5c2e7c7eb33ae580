"""The records that the filters take and give. `src/bank.h` has the same as structs."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

_TERMS = 6


class Form(IntEnum):
    """How a filter reads a component."""

    AS_STATED = 0
    IGNORED = 1
    MIRRORED = 2
    """A heading that turns clockwise."""
    IN_THE_WORLD = 3
    """A velocity along the world's axes."""


COMPONENT = np.dtype(
    [
        ("state", "i8"),
        ("latency", "i8"),
        ("clock", "i8"),
        ("term", "i8", _TERMS),
        ("arm_x", "f8"),
        ("arm_y", "f8"),
    ]
)
READING = np.dtype(
    [
        ("first", "i8"),  # its first component
        ("count", "i8"),
        ("time", "f8"),  # seconds since the filters' last cycle
        ("interval", "f8"),  # seconds for which it speaks
        ("pace", "f8"),  # its share in a running mean
        ("grace", "f8"),  # seconds of refusals that are only outliers
        ("jump", "f8"),  # its largest change from the last one, in stds of such a change
    ]
)
ROW = np.dtype(
    [
        ("value", "f8"),
        ("variance", "f8"),  # of its white noise; infinite if it is absent
        ("tolerance", "f8"),  # the square of the largest error that is no fault
        ("factor", "f8", _TERMS),
        ("carried", "f8", _TERMS),  # for a reference: each factor's change since its last reading
    ]
)
TRACK = np.dtype(
    [
        ("mean", "f8"),  # of the normalised innovations
        ("error", "f8"),  # the mean of the reading less the truth, as that filter has it
        ("excess", "f8"),  # the mean of that error over the largest that is no fault
        ("refusing", "f8"),  # seconds since the first refusal in a row, or -1
    ]
)
SEEN = np.dtype(
    [
        ("residual", "f8"),  # after calibration, but with slow errors and faults left in
        ("doubt", "f8"),  # the variance that the motion states add to it
        ("innovation", "f8"),  # normalised
        ("refused", "f8"),
    ]
)
SETTINGS = np.dtype(
    [
        ("seconds", "f8"),
        ("velocity_noise", "f8", 3),  # variance per second, as configured
        ("lasting_noise", "f8", 3),  # the least, for a filter that ignores a velocity's sensors
        ("path_noise", "f8"),  # variance per metre
        ("widest", "f8", 6),  # variances that mean "unknown"
        ("longest_step", "f8"),
        ("clip", "f8"),
        ("samples", "f8"),
        ("allowance", "f8"),
        ("refusal_rate", "f8"),
        ("longest_refusal", "f8"),
        ("bend", "f8"),
        ("slope_seconds", "f8"),
        ("sure", "f8"),
        ("gate", "f8", 7),  # by degrees of freedom
    ]
)
