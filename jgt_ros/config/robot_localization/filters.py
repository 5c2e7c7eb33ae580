"""Finding the filters in a parameter file, and choosing one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from jgt_ros.config.errors import ConfigError
from jgt_ros.config.robot_localization.navsat import NAVSAT_KEYS
from jgt_ros.config.wrappers import PARAMETERS, Block, has_sensors
from jgt_ros.wording import quote, shorten

INPUT_KEY = re.compile(r"(odom|pose|twist|imu)(0|[1-9]\d{0,3})")
_FILTER_KEYS = ("two_d_mode", "world_frame", "process_noise_covariance")


@dataclass(frozen=True)
class Filter:
    """The parameters that one filter's node would be given."""

    node: str
    """As the file names it. Empty if the file has no node names."""
    parameters: Block
    navsat: Block | None = None
    """Those of `navsat_transform_node`, if the file has them."""

    @property
    def namespace(self) -> str:
        """The node's namespace, as far as the file fixes it."""
        return "" if "*" in self.node else self.node.rpartition("/")[0]


def has_inputs(block: Block) -> bool:
    """Whether some parameters name a topic as robot_localization's filters do."""
    return any(INPUT_KEY.fullmatch(str(key)) and isinstance(block[key], str) for key in block)


def choose_filter(content: object, wanted: str = "") -> Filter | None:
    """Return the filter that is wanted, or the only one. None if it is a config of ours."""
    blocks: dict[str, Block] = {}
    for node, block in _blocks(content, "") if isinstance(content, Mapping) else ():
        blocks[node] = {**blocks.get(node, {}), **block}
    others = [block for block in blocks.values() if not has_inputs(block)]
    nodes = _filter_nodes(blocks)
    if wanted and not nodes:
        raise ConfigError(
            "holds no filter of robot_localization, so there is no node to choose; leave --node out"
        )
    navsat = [name for name, block in blocks.items() if not NAVSAT_KEYS.isdisjoint(block)]
    if (not wanted and any(map(has_sensors, others))) or not (nodes or navsat):
        return None
    if not nodes:
        raise ConfigError(
            "holds only navsat_transform_node's parameters; put a filter's, with odom0 and its "
            "like, in the same file"
        )
    node = _choose(nodes, wanted)
    # In a file for several robots, the right one shares the filter's namespace.
    navsat.sort(key=lambda name: name.rpartition("/")[0] != node.rpartition("/")[0])
    return Filter(node, _given_to(node, blocks), _given_to(navsat[0], blocks) if navsat else None)


def _blocks(content: Block, node: str) -> Iterator[tuple[str, Block]]:
    """Yield each node's parameters. ROS 1's files have no `ros__parameters`, or no node either."""
    if isinstance(parameters := content.get(PARAMETERS), Mapping):
        yield node, parameters
    elif has_inputs(content) or has_sensors(content) or not NAVSAT_KEYS.isdisjoint(content):
        yield node, content
        return
    for key, value in content.items():
        if key != PARAMETERS and isinstance(value, Mapping):
            yield from _blocks(value, f"{node}/{str(key).strip('/')}")


def _filter_nodes(blocks: Mapping[str, Block]) -> list[str]:
    """Return the nodes that are filters. Inputs under a wildcard may serve several of them."""
    nodes = [
        node
        for node, block in blocks.items()
        if has_inputs(block)
        or (any(key in block for key in _FILTER_KEYS) and has_inputs(_given_to(node, blocks)))
    ]
    return [node for node in nodes if not any(_covers(node, o) for o in nodes if o != node)]


def _choose(nodes: list[str], wanted: str) -> str:
    full = "/" + wanted.strip("/")
    for fits in (
        lambda node: not wanted or node == full,
        lambda node: node.endswith(full),
        lambda node: _covers(node, full),
        full.endswith,
    ):
        if chosen := list(filter(fits, nodes)):
            break
    if len(chosen) == 1:
        return chosen[0]
    names = ", ".join(shorten(node.removeprefix("/**").lstrip("/")) for node in chosen or nodes)
    if chosen:
        raise ConfigError(f"holds {len(chosen)} filters; choose one with --node: {names}")
    raise ConfigError(f"has no filter named {quote(wanted)}; give --node one of: {names}")


def _given_to(node: str, blocks: Mapping[str, Block]) -> Block:
    """Merge the blocks that apply to a node. As in rclcpp, later ones win."""
    applying = (block for name, block in blocks.items() if name == node or _covers(name, node))
    return {key: value for block in applying for key, value in block.items()}


def _covers(pattern: str, node: str) -> bool:
    """Whether a name with wildcards stands for a node. `**` is any number of parts, `*` one."""
    if "*" not in pattern:
        return False
    parts = node.split("/")
    reached = {0}
    for part in pattern.split("/"):
        if part == "**":
            reached = set(range(min(reached, default=len(parts) + 1), len(parts) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(parts) and fnmatchcase(parts[i], part)}
    return len(parts) in reached
