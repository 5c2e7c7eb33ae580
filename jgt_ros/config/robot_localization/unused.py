"""Why a key has no effect here."""

from __future__ import annotations

from fnmatch import fnmatchcase

from jgt_ros.config.robot_localization.filters import INPUT_KEY
from jgt_ros.config.robot_localization.navsat import NAVSAT_KEYS
from jgt_ros.config.robot_localization.values import Values
from jgt_ros.wording import nearest, shorten

_REASONS = {
    "sensor_timeout predict_to_current_time": "every cycle gives an estimate, readings or none",
    "transform_timeout silent_tf_failure": "nothing waits for a transform",
    "print_diagnostics": "diagnostics are always published",
    "debug debug_out_file": "to look into a run, record a bag and replay it",
    "publish_acceleration": "ekf_node offers accel/filtered in any case",
    "permit_corrected_publication": "a late reading corrects the next estimate, not a past one",
    "reset_on_time_jump": "a clock that steps back always resets the filter",
    "dynamic_process_noise_covariance": "the process noise does not depend on the speed",
    "use_control stamped_control control_config control_timeout acceleration_limits "
    "acceleration_gains deceleration_limits deceleration_gains": "commands are not fused",
    "gravitational_acceleration *_remove_gravitational_acceleration": "accelerations are not fused",
    "*_rejection_threshold": "one false_alarm_rate sets every gate",
    "*_nodelay": "it is an option of ROS 1's transport",
    "alpha kappa beta": "the filter is not an unscented one",
    "tf_prefix": "robot_localization for ROS 2 ignores it too; put it in the frames' names",
    "delay": "the first fix is the origin, and the heading is estimated all along",
    "use_odometry_yaw": "the filter's own heading is always used",
    "use_local_cartesian": "the world is always a plane that touches the earth at the datum",
    "publish_filtered_gps": "gps/filtered is offered in any case",
    "broadcast_utm_transform* broadcast_cartesian_transform*": "there is no UTM frame; use fromLL",
}
_USED = (
    "frequency two_d_mode map_frame odom_frame base_link_frame base_link_frame_output world_frame "
    "publish_tf transform_time_offset smooth_lagged_data history_length disabled_at_startup "
    "process_noise_covariance initial_estimate_covariance initial_state datum"
)
_OF_AN_INPUT = ("config", "differential", "relative", "queue_size", "pose_use_child_frame")


def unused_keys(values: Values) -> dict[str, str]:
    """Return the reason for each key that has no effect, or only a part of which has."""
    unread = {key: _reason(key, values) for key in values.keys if not values.is_used(key)}
    reasons = unread | values.dismissed
    place = {key: index for index, key in enumerate(values.keys)}
    return dict(sorted(reasons.items(), key=lambda pair: place.get(pair[0], -1)))


def unused_lines(reasons: dict[str, str]) -> list[str]:
    """Return a line for each reason, with the keys that share it."""
    keys: dict[str, list[str]] = {}
    for key, why in reasons.items():
        keys.setdefault(why, []).append(shorten(key))
    return [f"{', '.join(names)}: {why}" for why, names in keys.items()]


def _reason(key: str, values: Values) -> str:
    owner, _, ending = key.partition("_")
    is_of_input = bool(INPUT_KEY.fullmatch(owner))
    if is_of_input and owner not in values:
        return f"there is no {owner}"
    for patterns, why in _REASONS.items():
        if any(fnmatchcase(key, pattern) for pattern in patterns.split()):
            return why
    if is_of_input and ending in _OF_AN_INPUT:
        return "robot_localization does not read it for this kind of input either"
    known = [*" ".join(_REASONS).split(), *_USED.split(), *NAVSAT_KEYS]
    if key in known:
        return "it belongs to another of robot_localization's nodes"
    if is_of_input:
        known = [f"{owner}_{each}" for each in _OF_AN_INPUT]
    meant = nearest(key, [each for each in known if "*" not in each], cutoff=0.85)
    return "robot_localization has no such parameter" + (
        f"; did you mean {meant}?" if meant else ""
    )
