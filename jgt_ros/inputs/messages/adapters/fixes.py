"""Satellite fixes."""

from __future__ import annotations

import numpy as np

from jgt_ros.inputs.messages.quantities import (
    POSITION,
    Quantities,
)
from jgt_ros.inputs.messages.sheet import FRAME, Sheet
from jgt_ros.inputs.timing.cycles import not_finite

_STATUS_UNKNOWN = -2  # of a NavSatFix; the field's default from Jazzy on
_UNSET_STATUS = "its status is not set, so every position that it sends is taken for a fix"


class Fix:
    """A satellite fix. Its `frame_id` is the antenna's, and its covariance is in ENU."""

    components: tuple[str, ...] = POSITION

    def read(self, sheet: Sheet) -> Quantities:
        """Return east, north and up from the datum."""
        numbers, tangent = sheet.fields.numbers, sheet.around.tangent
        fixes = np.stack([numbers(name) for name in ("latitude", "longitude", "altitude")], axis=1)
        status = numbers("status.status")
        unset = status == _STATUS_UNKNOWN
        sheet.refuse((status < 0) & ~unset, "no_fix")
        # Zeros are what drivers send before a first fix, unless the datum is there.
        elsewhere = tangent.datum is None or any(tangent.datum[:2])
        sheet.refuse((fixes[:, :2] == 0).all(axis=1) & (unset | elsewhere), "no_fix")
        sheet.refuse(not_finite(fixes[:, :2]), "non_finite")
        off_earth = (np.abs(fixes[:, 0]) > 90) | (np.abs(fixes[:, 1]) > 360)
        sheet.refuse(off_earth, "out_of_range", "its latitude or longitude is not in degrees")
        sheet.advise(unset, "unset_status", _UNSET_STATUS)
        sheet.mount_point(FRAME)
        value = np.zeros_like(fixes)
        if sheet.kept.any():
            value[sheet.kept] = tangent.convert(fixes[sheet.kept])
        covariance = sheet.covariance("position_covariance", 3)
        if covariance is not None:
            covariance[numbers("position_covariance_type") == 0] = 0.0
        fix = Quantities.stated(POSITION, value, covariance)
        fix.absent[np.isnan(value[:, 2]), 2] = True  # the message's way to say "no altitude"
        return fix.turned(tangent.axes(len(value)))
