"""Settings that matter only to running nodes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from jgt_ros.core.options import setting


@dataclass(frozen=True, kw_only=True)
class QosSettings:
    """How sensor topics are subscribed to."""

    reliability: Literal["best_effort", "reliable"] = setting(
        "best_effort", doc="`best_effort` hears both kinds of publisher."
    )
    durability: Literal["volatile", "transient_local"] = setting(
        "volatile", doc="`volatile` hears both kinds of publisher."
    )
    depth: int = setting(100, doc="Messages queued per topic.", minimum=1, maximum=100_000)


@dataclass(frozen=True, kw_only=True)
class OperationSettings:
    """What the fusion node listens to and publishes."""

    autostart: bool = setting(True, doc="Configure and activate without a lifecycle manager.")
    guard: bool = setting(False, doc="Republish each message that passed on `<topic>/trusted`.")
    publish_tf: Literal["none", "world_to_body", "map_to_odom"] = setting(
        "none", doc="Which transform to broadcast on `/tf`."
    )
    qos: QosSettings = setting(QosSettings, doc="QoS of the sensor subscriptions.")
