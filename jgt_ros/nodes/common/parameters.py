"""A node's config, from its ROS parameters."""

from __future__ import annotations

import array
from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from jgt_ros.config import Config
from jgt_ros.config.loading import asks_for_sim_time
from jgt_ros.config.parameters import CONFIG_PARAMETER, config_from_parameters, flatten

_MOST_ENTRIES = 20  # rclpy publishes an event for each parameter that it declares
_SIM_TIME = "use_sim_time"
_ABOUT_CONFIG = "The path of a config file. Any other parameter overrides its key in that file."


class Parameters:
    """Loads the file named by `config`, under the values of `-p` and `--params-file`.

    The settings in force are then declared as parameters, with their descriptions. They can be set
    only while `locked` is false, and take effect at the next `load`.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self.locked = False
        # Not `automatically_declare_parameters_from_overrides`: 10,000 sensors would take a minute.
        with node.handle:
            given = node.handle.get_parameters(Parameter)
        self._overrides = {name: _plain(parameter.value) for name, parameter in given.items()}
        self._declared: set[str] = set()
        self._declaring = False
        node.add_on_set_parameters_callback(self._on_set)
        self._declare(CONFIG_PARAMETER, self._overrides.get(CONFIG_PARAMETER, ""), _ABOUT_CONFIG)

    def load(self) -> Config:
        """Read the config anew, and lock the parameters. Raises `ConfigError`."""
        config = config_from_parameters(self._overrides)
        path = self._overrides.get(CONFIG_PARAMETER)
        # ROS never sees that file, so its `use_sim_time` must be passed on.
        if path and _SIM_TIME not in self._overrides and asks_for_sim_time(str(path)):
            self._node.set_parameters([Parameter(_SIM_TIME, value=True)])
        settings = flatten(config, max_entries=_MOST_ENTRIES)
        for gone in self._declared - {CONFIG_PARAMETER} - {each.name for each in settings}:
            self._declared.remove(gone)
            self._node.undeclare_parameter(gone)
        for name, value, description in settings:
            self._declare(name, value, description)
        self.locked = True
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


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, array.array) else value
