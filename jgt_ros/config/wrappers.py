"""Finding the settings inside a ROS 2 parameter file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from jgt_ros.config.declarations import section_of
from jgt_ros.config.errors import ConfigError
from jgt_ros.config.settings import Config
from jgt_ros.wording import nearest

Block: TypeAlias = Mapping[Any, object]

PARAMETERS = "ros__parameters"
_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")
_NODES = ("fusion", "decoder", "simulator", "gateway")


def unwrap(content: Block) -> list[Block]:
    """Return the blocks of settings in a file. A later one overrides an earlier one.

    Both wrapper keys are optional. In a file that serves a whole robot, the blocks of other
    packages' nodes are left alone.
    """
    blocks = dict(_blocks(content, node=""))
    if len(blocks) > 1:
        shared = [node for node in blocks if _name(node) in ("", "*", "**")]
        with_sensors = [node for node in blocks if node not in shared and has_sensors(blocks[node])]
        if len(with_sensors) > 1:
            raise ConfigError(
                f"both {with_sensors[0]} and {with_sensors[1]} have sensors; give each its own file"
            )
        named = [node for node in blocks if _name(node).removeprefix("jgt_") in _NODES]
        blocks = {node: blocks[node] for node in (*shared, *named, *with_sensors)}
    return list(blocks.values())


def without_ros_parameters(block: Block) -> dict[Any, object]:
    """Leave out the parameters that every ROS node has."""
    return {key: value for key, value in block.items() if _head(key) not in _ROS_OWN}


def _blocks(content: Block, node: str) -> Iterator[tuple[str, Block]]:
    wrappers = {
        str(key): value
        for key, value in content.items()
        if isinstance(value, Mapping) and _is_wrapper(str(key), value)
    }
    if not wrappers:
        yield node, content
        return
    for key in without_ros_parameters(content):
        if str(key) not in wrappers:
            raise ConfigError(f"stands beside {next(iter(wrappers))}; indent it", key=str(key))
    for key, value in wrappers.items():
        if key == PARAMETERS:
            yield node, value
        elif nearest(key, [PARAMETERS], cutoff=0.8):
            raise ConfigError(f"must be {PARAMETERS}, with two underscores", key=key)
        else:
            yield from _blocks(value, f"{node}/{key.lstrip('/')}")


def _is_wrapper(key: str, value: Block) -> bool:
    if key == PARAMETERS or key.startswith("/") or _holds_parameters(value):
        return True
    # A node's name with the settings right below it, unless it looks like a setting's.
    return has_sensors(value) and not nearest(_head(key), section_of(Config).settings, cutoff=0.8)


def _holds_parameters(value: object) -> bool:
    return isinstance(value, Mapping) and (
        PARAMETERS in value or any(map(_holds_parameters, value.values()))
    )


def has_sensors(block: Block) -> bool:
    """Whether some parameters hold our `sensors`."""
    return any(_head(key) == "sensors" for key in block)


def _head(key: object) -> str:
    return str(key).partition(".")[0]


def _name(node: str) -> str:
    return node.rpartition("/")[2]
