"""One filter's parameters as our settings, with the reason for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from jgt_ros.config.declarations import Named, Scalar, Section, section_of
from jgt_ros.config.errors import ConfigError
from jgt_ros.config.robot_localization import motion as motions
from jgt_ros.config.robot_localization.filters import Filter
from jgt_ros.config.robot_localization.inputs import FIX, POSE, Input, dismiss_input, read_inputs
from jgt_ros.config.robot_localization.navsat import CORRECTION_KEYS, Navsat, read_navsat
from jgt_ros.config.robot_localization.sensors import sensors_of
from jgt_ros.config.robot_localization.topics import (
    reading_fixes,
    recorded_topic,
    with_drifting_wheels,
)
from jgt_ros.config.robot_localization.unused import unused_keys, unused_lines
from jgt_ros.config.robot_localization.values import IMU, Values
from jgt_ros.config.settings import Config
from jgt_ros.config.settings.operation import QosSettings
from jgt_ros.config.settings.timing import TimingSettings
from jgt_ros.config.wrappers import Block, without_ros_parameters

_POSITION_LAG = 0.5  # seconds; receivers and scan matchers are slower than wheels
_MOST_QUEUED = 100_000
_NO_NAVSAT = (
    "The file has no section for navsat_transform_node, so the IMU's yaw is taken to count from "
    "true east; else add one, with yaw_offset and magnetic_declination_radians."
)


@dataclass
class Translation:
    """What a filter's parameters come to."""

    node: str
    own: list[Block]
    """Layers of our own settings, from among those parameters. They override the rest."""
    settings: dict[str, Any] = field(default_factory=dict)
    """By dotted key."""
    reasons: dict[str, str] = field(default_factory=dict)
    unused: dict[str, str] = field(default_factory=dict)
    """Why a key has no effect, or only a part of it has."""
    guesses: list[str] = field(default_factory=list)
    """Sentences on the topics that were taken from a bag."""

    def set(self, key: str, value: object, why: str) -> None:
        """Choose a setting."""
        self.settings[key], self.reasons[key] = value, why

    @property
    def unused_lines(self) -> list[str]:
        """Each key that has no effect, once, with the reason."""
        return unused_lines(self.unused)


def translate(
    chosen: Filter, overrides: Block, recorded: Mapping[str, str] | None = None
) -> Translation:
    """Translate a filter. `recorded` is the type of each topic in the bag that it is run on."""
    layers = [without_ros_parameters(each) for each in (chosen.parameters, overrides)]
    own: list[Block] = [{k: v for k, v in each.items() if _is_ours(k, v)} for each in layers]
    parameters = {k: v for each in layers for k, v in each.items() if not _is_ours(k, v)}
    values = Values(parameters)
    result = Translation(chosen.node, own)
    inputs = read_inputs(values, is_flat=values.flag("two_d_mode"))
    navsat, of_navsat = None, _of_navsat(chosen, values)
    if _has_fixes(direct := reading_fixes(inputs), inputs, chosen, recorded):
        inputs, navsat = direct, read_navsat(Values(chosen.navsat or {}))
        for each in (values, of_navsat):  # so that the keys count as used, wherever they stand
            read_navsat(each)
        if chosen.navsat is None:
            result.guesses.append(_NO_NAVSAT)
    body, is_in_odom = _frames(values, result)
    if navsat or not is_in_odom:
        inputs = with_drifting_wheels(inputs)
    inputs = [_located(each, chosen.namespace, recorded, result) for each in inputs]
    if navsat and navsat.zero_altitude:
        inputs = [replace(e, states=e.states[:2]) if e.kind == FIX else e for e in inputs]

    period = _timing(values, inputs, result)
    motion = _model(values, inputs, result, period=period, faces_east=bool(navsat))
    correction = _datum(navsat, inputs, of_navsat, result) if navsat else 0.0
    _sensors(values, inputs, motion, result, body=body, correction=correction)
    if values.flag("disabled_at_startup"):
        result.set("autostart", value=False, why="disabled_at_startup")

    result.unused = unused_keys(values)
    if of_navsat is not values:
        result.unused |= _unused_of_navsat(of_navsat, result.unused, is_read=bool(navsat))
    return result


def _is_ours(key: object, value: object) -> bool:
    name, dot, _ = str(key).partition(".")
    if (setting := section_of(Config).settings.get(name)) is None:
        return False
    if isinstance(setting.shape, Section | Named):  # `model: waffle` is for some other node
        return bool(dot) or isinstance(value, Mapping)
    if name == "publish_tf" and isinstance(setting.shape, Scalar):  # theirs is a boolean
        return value in setting.shape.choices
    return True


def _of_navsat(chosen: Filter, of_filter: Values) -> Values:
    """Return the parameters that navsat_transform_node does not share with the filter."""
    if chosen.navsat is None or chosen.navsat == chosen.parameters:
        return of_filter
    shared = chosen.parameters
    alone = {key: value for key, value in chosen.navsat.items() if shared.get(key) is not value}
    return Values(without_ros_parameters(alone))


def _has_fixes(
    direct: Sequence[Input],
    inputs: Sequence[Input],
    chosen: Filter,
    recorded: Mapping[str, str] | None,
) -> bool:
    """Whether to read the receiver. A bag with only the fixes, or their odometry, decides."""
    for pair in zip(direct, inputs, strict=True):
        if pair[0].kind == FIX:
            has_fix, has_odometry = (
                bool(recorded and recorded_topic(each, chosen.namespace, recorded)) for each in pair
            )
            return has_fix if has_fix != has_odometry else chosen.navsat is not None
    return False


def _located(
    source: Input, namespace: str, recorded: Mapping[str, str] | None, result: Translation
) -> Input:
    topic = recorded_topic(source, namespace, recorded) if recorded else None
    if topic is None or topic.lstrip("/") == source.topic.lstrip("/"):
        return source
    if topic != f"{namespace}/{source.topic}":
        result.guesses.append(f"The bag has no {source.topic}, so {source.key} reads {topic}.")
    return replace(source, topic=topic)


def _timing(values: Values, inputs: Sequence[Input], result: Translation) -> float:
    frequency = values.number("frequency", 30.0)
    if not 1e-3 <= frequency <= 1e4:
        raise ConfigError(f"must be from 0.001 to 10000 Hz, not {frequency:g}", key="frequency")
    period = round(1 / frequency, 9)
    result.set("period", period, f"frequency: {frequency:g}")
    lag = TimingSettings.lag
    if any(state in POSE[:3] for each in inputs for state in each.states):
        result.set("lag", lag := _POSITION_LAG, "positions take a while to compute")
    if values.flag("smooth_lagged_data") & (
        lag < (kept := abs(values.number("history_length", 0)))
    ):
        result.set("lag", kept, "history_length")
    else:
        for key in ("smooth_lagged_data", "history_length"):
            values.dismiss(key, f"readings up to {lag:g} s late are always used as if in order")
    return period


def _model(
    values: Values, inputs: Sequence[Input], result: Translation, *, period: float, faces_east: bool
) -> motions.Motion:
    motion = motions.choose_motion(values, inputs)
    for key, value in motion.settings.items():
        result.set(f"model.{key}", value, motion.why if key == "type" else "")
    why = "process_noise_covariance, at least its default"
    why = "so that angles and speeds are followed, as they are there" if motion.is_inertial else why
    for key, std in motions.process_noise(values, motion, inputs, period).items():
        result.set(f"model.{key}", std, why)
    for key, numbers in motions.initial(values, motion, inputs, faces_east=faces_east).items():
        result.set(f"initial.{key}", numbers, ", ".join(motion.states))
    return motion


def _frames(values: Values, result: Translation) -> tuple[str, bool]:
    """Set the frames and the transform. Returns the body's frame, and whether the world is odom."""
    names = {
        key: values.name(f"{key}_frame", key).lstrip("/") for key in ("map", "odom", "base_link")
    }
    world, body = values.name("world_frame", names["odom"]).lstrip("/"), names["base_link"]
    transform = "none"
    if values.flag("publish_tf", default=True):
        if world == names["odom"] or (world == names["map"] and names["odom"] == body):
            transform = "world_to_body"
        elif world == names["map"]:
            transform = "map_to_odom"
        else:
            why = "world_frame is neither map_frame nor odom_frame, so there is no transform"
            values.dismissed["publish_tf"] = why
    if (output := values.name("base_link_frame_output", body).lstrip("/")) not in {body, ""}:
        if transform == "map_to_odom":
            values.dismiss(
                "base_link_frame_output", "map → odom is worked out from base_link_frame"
            )
        else:  # It only renames the frame.
            result.set("frames.static", {body: {"parent": output}}, "base_link_frame_output")
            body = output
    result.set("frames.world", world, "world_frame")
    result.set("frames.odom", names["odom"], "odom_frame")
    result.set("frames.body", body, "base_link_frame")
    result.set("publish_tf", transform, "publish_tf, for this world_frame")
    if offset := values.number("transform_time_offset", 0.0):
        result.set("tf_time_offset", offset, "transform_time_offset")
    return body, world == names["odom"]


def _datum(navsat: Navsat, inputs: Sequence[Input], values: Values, result: Translation) -> float:
    """Tie the world to the earth, and return what an IMU's yaw lacks to count from true east."""
    if navsat.datum:
        latitude, longitude, heading = navsat.datum
        result.set("frames.datum", [latitude, longitude, 0.0], "datum")
        result.set("frames.heading", heading, "the third number of datum")
    elif navsat.waits_for_datum:
        why = "no datum is given, so the first fix is the origin until that service is called"
        values.dismiss("wait_for_datum", why)
    if not any(e.kind == "imu" and e.mode == "absolute" and "yaw" in e.states for e in inputs):
        for key in CORRECTION_KEYS:
            values.dismiss(key, "no IMU's yaw is fused, so the heading is found from the track")
    return navsat.correction


def _sensors(
    values: Values,
    inputs: Sequence[Input],
    motion: motions.Motion,
    result: Translation,
    *,
    body: str,
    correction: float,
) -> None:
    depth, found = QosSettings.depth, False
    for source in inputs:
        sensors = sensors_of(source, motion.states, body=body, correction=correction)
        if not sensors:
            dismiss_input(values, source.key, f"the model has no {', '.join(source.states)}")
            continue
        found = True
        for name, sensor in sensors.items():
            for key, value in sensor.items():
                result.set(f"sensors.{name}.{key}", value, _why(source, key))
        if source.kind == "imu" and motion.is_inertial:
            _tell_of_whole_imu(values, source, result)
        if lost := [state for state in source.states if state not in motion.states]:
            values.dismiss(f"{source.key}_config", f"in part: the model has no {', '.join(lost)}")
        if (queued := values.number(key := f"{source.key}_queue_size", 0)) > QosSettings.depth:
            depth = max(depth, min(int(queued), _MOST_QUEUED))
            result.set("qos.depth", depth, "the largest _queue_size")
        else:
            values.dismiss(key, f"at least {QosSettings.depth} messages are queued for each topic")
    if not found:
        raise ConfigError(
            "no input gives a position, a heading or their rates; set some of those to true in "
            "a list such as odom0_config, and number the inputs from 0"
        )


def _tell_of_whole_imu(values: Values, source: Input, result: Translation) -> None:
    key = source.key
    if added := [name for name in IMU if name not in source.states]:
        result.reasons[f"sensors.{key}.measures"] += ", and the rest of its rates and forces"
        values.dismiss(
            f"{key}_config",
            f"in part: the IMU drives the model, which takes its {', '.join(added)} too; "
            "if it lacks those, set two_d_mode: true",
        )
    if source.mode == "differential":
        values.dismiss(f"{key}_differential", "the IMU's rates are fused in place of differences")
    for each in (f"{key}_remove_gravitational_acceleration", "gravitational_acceleration"):
        values.dismiss(
            each, "the IMU must leave gravity in, as REP 145 has it; the model removes it"
        )


def _why(source: Input, setting: str) -> str:
    if source.kind == FIX and setting == "topic":
        return "the receiver itself, in place of navsat_transform_node; mind any remapping"
    return {
        "measures": f"{source.key}_config",
        "std": "a guess, where the messages give no better",
        "differential": f"{source.key}_differential, or a pose that is not in the world's frame",
        "relative": f"{source.key}_relative",
        "child_frame": f"{source.key}_pose_use_child_frame is off",
        "bias": "magnetic_declination_radians and yaw_offset",
    }.get(setting, "")


def _unused_of_navsat(values: Values, taken: Mapping[str, str], *, is_read: bool) -> dict[str, str]:
    if not is_read:
        return {"navsat_transform": "this filter reads no satellite fixes itself"}
    values.dismiss("frequency", "each fix is used as it comes")
    return {
        f"navsat_transform's {key}" if key == "frequency" else key: why
        for key, why in unused_keys(values).items()
        if key not in taken
    }
