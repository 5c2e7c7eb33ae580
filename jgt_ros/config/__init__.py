"""The settings, declared once: validation, ROS parameters and the reference follow from them."""

from jgt_ros.config.dumping import config_to_dict, dump_config
from jgt_ros.config.errors import ConfigError
from jgt_ros.config.loading import config_from_text, load_config, parse_config
from jgt_ros.config.settings import Config
from jgt_ros.config.shipped import shipped_config

__all__ = [
    "Config",
    "ConfigError",
    "config_from_text",
    "config_to_dict",
    "dump_config",
    "load_config",
    "parse_config",
    "shipped_config",
]
