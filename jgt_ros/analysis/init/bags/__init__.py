"""Finding the sensors among a bag's topics."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.init.bags.choice import draft_for_bag
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["draft_for_bag"]
