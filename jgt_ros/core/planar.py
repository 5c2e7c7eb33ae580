"""A released path to `PlanarModel`, which lives in `models`."""

from jgt_ros.core.models import PlanarModel

__all__ = ["PlanarModel"]
