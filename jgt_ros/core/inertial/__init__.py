"""Inertial navigation: one filter while all is well, and rival accounts once it is not."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.inertial.anatomy import Anatomy
    from jgt_ros.core.inertial.navigator import Navigator
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Anatomy", "Navigator"]
