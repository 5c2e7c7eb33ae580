"""robot_localization's parameter files as configs of ours. The keys mean what its source does."""

from jgt_ros.config.robot_localization.filters import Filter, choose_filter, has_inputs
from jgt_ros.config.robot_localization.navsat import Navsat, read_navsat
from jgt_ros.config.robot_localization.translation import Translation, translate

__all__ = [
    "Filter",
    "Navsat",
    "Translation",
    "choose_filter",
    "has_inputs",
    "read_navsat",
    "translate",
]
