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
class DiagnosticsSettings:
    """How often `/diagnostics` is published, how large it may grow, and what it demands."""

    period: float = setting(
        1.0,
        doc="Between messages; a change is published at once.",
        unit="s",
        minimum=0.2,
        maximum=5,
    )
    most_sensors: int = setting(
        100,
        doc="A larger network lists only its sensors in trouble, worst first, up to this many.",
        minimum=0,
        maximum=10_000,
    )
    position_limit: float | None = setting(
        None,
        doc="The summary is an ERROR while `position_bound` is above this. Default: no limit.",
        unit="m",
        exclusiveMinimum=0,
        maximum=1e8,
    )


@dataclass(frozen=True, kw_only=True)
class OperationSettings:
    """What the fusion node listens to and publishes."""

    autostart: bool = setting(True, doc="Configure and activate without a lifecycle manager.")
    guard: bool = setting(False, doc="Republish each message that passed on `<topic>/trusted`.")
    publish_tf: Literal["none", "world_to_body", "map_to_odom", "both"] = setting(
        "none",
        doc="Which transform to broadcast on `/tf`. `both` is odom → body and world → odom.",
    )
    tf_time_offset: float = setting(
        0.0, doc="Dates that transform ahead, so that lookups at the present succeed.", unit="s"
    )
    serve_gps: bool = setting(
        True,
        doc="With a receiver or a datum, offer `gps/filtered`, `fromLL`, `toLL` and `datum`. "
        "Never in guard mode.",
    )
    initialpose_topic: str = setting(
        "initialpose",
        doc="Where a pose to start from arrives. In a namespace, RViz's is `/initialpose`.",
    )
    out: str = setting("", doc="A folder for the result files of a live run. Default: none.")
    out_limit: float = setting(
        400.0,
        doc="The most disk that `out` takes. A long run is written in parts, and the oldest go.",
        unit="MB",
        minimum=50,
        maximum=1e9,
    )
    qos: QosSettings = setting(QosSettings, doc="QoS of the sensor subscriptions.")
    max_rate: float = setting(
        2000.0,
        doc="A topic's messages beyond this rate are dropped unread, and counted.",
        unit="Hz",
        exclusiveMinimum=0,
        maximum=1e9,
    )
    batch_topic: str = setting(
        "jgt/readings", doc="Where `ReadingBatch` messages arrive. Empty: nowhere."
    )
    batched: tuple[str, ...] = setting(
        (), doc="Keys of `sensors` whose readings come in batches, and so get no subscriptions."
    )
    batch_qos: QosSettings | None = setting(None, doc="Overrides `qos` for `batch_topic`.")
    gateway_sensors: tuple[str, ...] = setting(
        (),
        doc="What a gateway serves: sensors, entries or ranges such as `s0..s99`. "
        "Default: all that are `batched`.",
    )
    diagnostics: DiagnosticsSettings = setting(DiagnosticsSettings, doc="Of `/diagnostics`.")
