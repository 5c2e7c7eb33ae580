"""What the fusion node would refuse, found before any process starts. Needs no ROS."""

from __future__ import annotations

from jgt_ros.analysis.live.rolling import RollingFolder
from jgt_ros.config import Config
from jgt_ros.config.build import build_estimator
from jgt_ros.core.errors import SetupError

_LINKED_FRAMES = {
    "none": (),
    "world_to_body": ("world", "body"),
    "map_to_odom": ("world", "odom", "body"),
    "both": ("world", "odom", "body"),
}


def check_config(config: Config) -> None:
    """Raise what configuring the fusion node would, as far as that needs no ROS."""
    build_estimator(config)
    check_frames(config)
    if config.out:
        RollingFolder(config.out, config.out_limit).check()


def check_frames(config: Config) -> None:
    """Refuse a transform that would make a frame its own parent."""
    keys = _LINKED_FRAMES[config.publish_tf]
    names = {key: getattr(config.frames, key).lstrip("/") for key in keys}
    if len(set(names.values()) - {""}) < len(keys):
        given = ", ".join(f"frames.{key} is {name!r}" for key, name in names.items())
        remedy = ""
        if names["world"] and names["world"] == names.get("odom"):
            remedy = "; set frames.world: map, or publish_tf: world_to_body"
        raise SetupError(
            f"publish_tf: {config.publish_tf} needs a name of its own for each frame: "
            f"{given}{remedy}"
        )
