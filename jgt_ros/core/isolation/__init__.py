"""Names the faulty sensor of a robot whose sensors have no peers, by a bank of filters.

Each holds one account of the sensors, and the one that costs least gives the estimate.
"""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.isolation.anatomy import Anatomy
    from jgt_ros.core.isolation.feed import Feed
    from jgt_ros.core.isolation.search import Search
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Anatomy", "Feed", "Search"]
