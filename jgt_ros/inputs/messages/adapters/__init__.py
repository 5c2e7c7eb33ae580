"""The table of message types: which components each holds, where, and in which frame."""

from __future__ import annotations

from jgt_ros.core.models.inertial import IMU
from jgt_ros.inputs.messages.adapters.fixes import Fix
from jgt_ros.inputs.messages.adapters.imu import (
    ImuAcceleration,
    ImuMotion,
    ImuOrientation,
    ImuRates,
    Magnetometer,
)
from jgt_ros.inputs.messages.adapters.numbers import Numbers, Range, Scalar
from jgt_ros.inputs.messages.adapters.part import Part
from jgt_ros.inputs.messages.adapters.poses import PlanarPose, Point, Pose
from jgt_ros.inputs.messages.adapters.twists import Twist
from jgt_ros.inputs.messages.definitions import full_type_name
from jgt_ros.inputs.messages.sheet import CHILD_FRAME

__all__ = [
    "ADAPTERS",
    "LINK_TYPE",
    "TF_TYPES",
    "Numbers",
    "Part",
    "Point",
    "Pose",
    "Scalar",
    "Twist",
    "components_of",
    "parts_for",
]


TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
"""Each element of their `transforms` is read as a message of the type `LINK_TYPE`."""
LINK_TYPE = "geometry_msgs/msg/TransformStamped"


_POSE_WITH_COVARIANCE = Pose("pose.pose.position", "pose.pose.orientation", "pose.covariance")

ADAPTERS: dict[str, tuple[Part, ...]] = {
    "geometry_msgs/msg/Point": (Point(""),),
    "geometry_msgs/msg/PointStamped": (Point("point"),),
    "geometry_msgs/msg/Pose": (Pose("position", "orientation"),),
    "geometry_msgs/msg/Pose2D": (PlanarPose(),),
    "geometry_msgs/msg/PoseStamped": (Pose("pose.position", "pose.orientation"),),
    "geometry_msgs/msg/PoseWithCovariance": (
        Pose("pose.position", "pose.orientation", "covariance"),
    ),
    "geometry_msgs/msg/PoseWithCovarianceStamped": (_POSE_WITH_COVARIANCE,),
    LINK_TYPE: (Pose("transform.translation", "transform.rotation"),),
    "geometry_msgs/msg/Twist": (Twist(""),),
    "geometry_msgs/msg/TwistStamped": (Twist("twist."),),
    "geometry_msgs/msg/TwistWithCovariance": (Twist("twist.", "covariance"),),
    "geometry_msgs/msg/TwistWithCovarianceStamped": (Twist("twist.twist.", "twist.covariance"),),
    "nav_msgs/msg/Odometry": (
        _POSE_WITH_COVARIANCE,
        Twist("twist.twist.", "twist.covariance", CHILD_FRAME, "pose.pose.orientation"),
    ),
    "sensor_msgs/msg/Imu": (ImuOrientation(), ImuRates(), ImuAcceleration()),
    "sensor_msgs/msg/MagneticField": (Magnetometer(),),
    "sensor_msgs/msg/NavSatFix": (Fix(),),
    "sensor_msgs/msg/Range": (Range(),),
    "sensor_msgs/msg/Temperature": (Scalar("temperature", "variance"),),
    "sensor_msgs/msg/FluidPressure": (Scalar("fluid_pressure", "variance"),),
    "sensor_msgs/msg/RelativeHumidity": (Scalar("relative_humidity", "variance"),),
    "sensor_msgs/msg/Illuminance": (Scalar("illuminance", "variance"),),
    "std_msgs/msg/Float32": (Scalar("data"),),
    "std_msgs/msg/Float64": (Scalar("data"),),
}


def components_of(type_name: str) -> tuple[str, ...]:
    """Return what a type can measure. Empty for one number, or a type that is not in the table."""
    type_name = full_type_name(type_name)
    parts = ADAPTERS.get(LINK_TYPE if type_name in TF_TYPES else type_name, ())
    return tuple(name for part in parts for name in part.components)


def parts_for(type_name: str, wanted: tuple[str, ...]) -> list[Part]:
    """Return the parts that hold some components. Raises LookupError, saying why, if none do."""
    if type_name not in ADAPTERS:
        raise LookupError(f"{type_name} is no standard input; name its numbers in fields")
    offered = components_of(type_name)
    if not offered:
        if len(wanted) > 1:
            raise LookupError(f"{type_name} holds one number, not {', '.join(wanted)}")
        return list(ADAPTERS[type_name])
    if missing := [name for name in wanted if name not in offered]:
        raise LookupError(
            f"{type_name} holds {', '.join(offered)}, but not {', '.join(missing)}; "
            "change measures, or set fields"
        )
    parts = ADAPTERS[type_name]
    if type_name == "sensor_msgs/msg/Imu" and set(IMU) <= set(wanted):  # no other model has them
        parts = ImuOrientation(), ImuMotion()
    return [part for part in parts if set(part.components) & set(wanted)]
