"""Transforms: the mounts that come in, and the estimate that goes out."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.tf.transforms import Transforms
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Transforms"]
