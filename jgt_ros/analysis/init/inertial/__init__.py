"""Configs for the inertial model."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.init.inertial.bag import draft_inertial_bag
    from jgt_ros.analysis.init.inertial.table import draft_inertial_table
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["draft_inertial_bag", "draft_inertial_table"]
