"""A node's config, from its ROS parameters."""

from __future__ import annotations

import array
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from jgt_ros.config import Config
from jgt_ros.config.loading import NODE_KEY, asks_for_sim_time
from jgt_ros.config.parameters import CONFIG_PARAMETER, flatten, load_parameters
from jgt_ros.nodes.common.extension import installed_type
from jgt_ros.nodes.common.logs import Log

_MOST_ENTRIES = 20  # rclpy publishes an event for each parameter that it declares
_SIM_TIME = "use_sim_time"
_ABOUT_CONFIG = "The path of a config file. Any other parameter overrides its key in that file."


class Parameters:
    """Loads the file named by `config`, under the values of `-p` and `--params-file`.

    The settings in force are then declared as parameters, with their descriptions. They can be set
    only while `locked` is false, and take effect at the next `load`.
    """

    def __init__(self, node: Node, defaults: Mapping[str, object] | None = None) -> None:
        self._node = node
        self.locked = False
        self._defaults, self._overrides = defaults or {}, given_parameters(node)
        self._told: list[str] = []
        self._declared: set[str] = set()
        self._declaring = False
        node.add_on_set_parameters_callback(self._on_set)
        self._declare(CONFIG_PARAMETER, self._overrides.get(CONFIG_PARAMETER, ""), _ABOUT_CONFIG)

    def load(self) -> Config:
        """Read the config anew, and lock the parameters. Raises `ConfigError`."""
        config = self._read()
        path = self._overrides.get(CONFIG_PARAMETER)
        # ROS never sees that file, so its `use_sim_time` must be passed on.
        chosen = str(self._overrides.get(NODE_KEY, ""))
        if path and _SIM_TIME not in self._overrides and asks_for_sim_time(str(path), chosen):
            self._node.set_parameters([Parameter(_SIM_TIME, value=True)])
        settings = flatten(config, max_entries=_MOST_ENTRIES)
        for gone in self._declared - {CONFIG_PARAMETER} - {each.name for each in settings}:
            self._declared.remove(gone)
            self._node.undeclare_parameter(gone)
        for name, value, description in settings:
            self._declare(name, value, description)
        self.locked = True
        return config

    def _read(self) -> Config:
        config, translation = load_parameters(self._overrides)
        for key, value in self._defaults.items():
            if getattr(config, key) == getattr(Config, key) and key not in self._overrides:
                config = replace(config, **{key: value})  # type: ignore[arg-type]
        if translation is None:
            return config
        log = Log(self._node)
        if self._told != (unused := translation.unused_lines):
            self._told = unused
            for line in unused:
                log.info(f"no effect here: {line}")
        # robot_localization broadcasts unless told not to, so the file may not have asked for it.
        if config.publish_tf != "none" and not installed_type("tf2_msgs.msg", "TFMessage"):
            log.warning("nothing is broadcast on /tf without tf2_msgs; source a ROS 2 installation")
            return replace(config, publish_tf="none")
        return config

    def _declare(self, name: str, value: Any, description: str) -> None:  # noqa: ANN401
        if name in self._declared:
            self._node.undeclare_parameter(name)
        # Dynamic, since `period: 1` and `period: 0.5` are both right, and many settings are unset.
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
        self._declaring = True
        try:
            self._node.declare_parameter(name, value, descriptor, ignore_override=True)
        finally:
            self._declaring = False
        self._declared.add(name)

    def _on_set(self, parameters: Sequence[Parameter[Any]]) -> SetParametersResult:
        ours = [each for each in parameters if each.name in self._declared]
        if ours and not self._declaring:
            if self.locked:
                reason = "settings are read at configure; deactivate and clean up the node first"
                return SetParametersResult(successful=False, reason=reason)
            for each in ours:
                if each.value is None:  # rclpy undeclares it
                    self._overrides.pop(each.name, None)
                    self._declared.remove(each.name)
                else:
                    self._overrides[each.name] = _plain(each.value)
        return SetParametersResult(successful=True)


def given_parameters(node: Node) -> dict[str, object]:
    """Return what `-p` and `--params-file` hold for a node, declared or not."""
    # Not `automatically_declare_parameters_from_overrides`: 10,000 sensors would take a minute.
    with node.handle:
        given = node.handle.get_parameters(Parameter)
    return {name: _plain(parameter.value) for name, parameter in given.items()}


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, array.array) else value
