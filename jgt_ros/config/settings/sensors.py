"""Settings of the sensors: what they measure, and how their messages become readings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from jgt_ros.config.settings.operation import QosSettings
from jgt_ros.config.settings.recording import TableSource
from jgt_ros.core.options import setting


@dataclass(frozen=True, kw_only=True)
class SensorSettings:
    """One sensor, or with `count` a group of like ones."""

    measures: tuple[str, ...] = setting(
        (),
        doc="State names, or `range`; for `inertial` also `pressure`, `ground`, `mx`, `my` and "
        "`mz`. With `H`, the names of its rows.",
    )
    std: tuple[float, ...] = setting(
        (),
        doc="The budget for its whole error, jitter and slow together: one number, or one per "
        "component. Without it, the message's covariance.",
        exclusiveMinimum=0,
    )
    jitter: tuple[float, ...] = setting(
        (),
        doc="The part of that error which is new in each reading, as a std. Default: learnt.",
        minimum=0,
        maximum=1e50,
    )
    relative_std: float = setting(
        0.0,
        doc="Adds this share of the measured value to the budget, in quadrature.",
        minimum=0,
        maximum=1,
    )
    bias: tuple[float, ...] = setting(
        (),
        doc="A known error: it reads `scale` times the truth, plus this.",
        minimum=-1e30,
        maximum=1e30,
    )
    scale: tuple[float, ...] = setting(
        (),
        doc="A known gain; see `bias`. `std` is in the units that it reports. Default: 1.",
        minimum=-1e30,
        maximum=1e30,
    )
    H: tuple[float, ...] = setting((), doc="Any measurement matrix, row by row.")
    R: tuple[float, ...] = setting((), doc="Any noise covariance, row by row, in place of `std`.")
    anchor: tuple[float, ...] = setting(
        (), doc="For `range`: x, y, z of the far end; with `count`, one triple each.", unit="m"
    )
    count: int | None = setting(
        None, doc="Makes the sensors NAME0, NAME1, …", minimum=1, maximum=2_000_000
    )
    unit: str = setting("", doc="The unit to report sizes in, where the model does not imply it.")
    timeout: float | None = setting(
        None,
        doc="Silent after this long without a reading. Default: from its observed rate.",
        unit="s",
        exclusiveMinimum=0,
    )
    topic: str = setting("", doc="Default: the sensor's name. With `count`, `{i}` is its number.")
    type: str = setting("", doc="The message type. Default: the bag's or the publisher's.")
    fields: tuple[str, ...] = setting(
        (), doc="Paths of numeric fields, one per component, for any type: `a.b`, `data[2]`."
    )
    id_field: str = setting("", doc="On a topic of many sensors, the field that names the sensor.")
    id: str = setting("", doc="Its value for this sensor; may hold `{i}`. Default: the name.")
    covariance: Literal["config", "message", "ignore", "learnt"] = setting(
        "config",
        doc="Which wins when both `std` and the message's covariance are usable. "
        "`ignore` also fuses components that the message marks as unused. "
        "`learnt` is `ignore`, but takes the scatter of the readings where that is more.",
    )
    differential: bool = setting(
        False,
        doc="Fuse the differences of a drifting pose as velocities; `std` is then theirs. "
        "Velocities in `measures` are fused as they are.",
    )
    relative: bool = setting(
        False, doc="Count its pose from its first one, which is taken for the world's origin."
    )
    world_velocity: bool = setting(
        False,
        doc="Its twist is along the world's axes, whatever frame it names, as a receiver's east "
        "and north speeds are. `planar` takes the ground speed as `vx` or, if `vy` is measured "
        "too, turns an Odometry's twist by the message's own orientation.",
    )
    use_receive_time: bool = setting(False, doc="Ignore the stamps of a sensor with a bad clock.")
    latency: float = setting(
        0.0,
        doc="Subtracted from its stamps: how long before them its readings held. Negative for a "
        "clock that is behind.",
        unit="s",
        minimum=-4e9,
        maximum=4e9,
    )
    skip_repeats: bool = setting(
        False,
        doc="Skip a reading whose values exactly repeat its previous one, so that a driver that "
        "repeats its last fix is silent and not stuck.",
    )
    frame: str = setting("", doc="Replaces the `frame_id` of its messages.")
    child_frame: str = setting(
        "",
        doc="The frame whose pose it reports, and on `/tf` the link to read. "
        "Default: `child_frame_id`, or the body.",
    )
    offset: tuple[float, ...] = setting(
        (), doc="x, y, z of the sensor in the body frame. Default: from `/tf_static`.", unit="m"
    )
    rotation: tuple[float, ...] = setting(
        (), doc="Its roll, pitch and yaw in the body frame. Default: from `/tf_static`.", unit="rad"
    )
    qos: QosSettings | None = setting(None, doc="Overrides the common `qos`.")
    table: TableSource | None = setting(None, doc="Where its readings are in tables.")


@dataclass(frozen=True, kw_only=True)
class TransformSettings:
    """Where a frame is in its parent, for good."""

    parent: str = setting(doc="The parent frame.")
    offset: tuple[float, ...] = setting((), doc="x, y, z in the parent.", unit="m")
    rotation: tuple[float, ...] = setting((), doc="Roll, pitch and yaw in the parent.", unit="rad")


@dataclass(frozen=True, kw_only=True)
class FrameSettings:
    """The frames of REP 105."""

    world: str = setting("map", doc="The frame of the estimate.")
    body: str = setting("base_link", doc="The frame whose motion is estimated.")
    odom: str = setting("odom", doc="The frame in between, for `publish_tf: map_to_odom`.")
    datum: tuple[float, ...] = setting(
        (), doc="Latitude, longitude and altitude of the world's origin. Default: the first fix."
    )
    heading: float = setting(
        0.0,
        doc="For fixes and IMUs: the direction of the world's x axis, anticlockwise from east.",
        unit="rad",
        minimum=-6.3,
        maximum=6.3,
    )
    static: dict[str, TransformSettings] = setting(
        dict, doc="Static transforms, by child frame. They win over those on `/tf_static`."
    )
