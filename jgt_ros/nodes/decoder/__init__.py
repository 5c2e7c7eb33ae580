"""The decoder node: windows in, fault reports out."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.decoder.node import DecoderNode
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["DecoderNode"]
