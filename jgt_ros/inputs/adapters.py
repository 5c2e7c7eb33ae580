"""A released path to the table of message types and its parts, which live in `messages`."""

from jgt_ros.inputs.messages.adapters import ADAPTERS, Numbers, Part, Point, Pose, Scalar, Twist

__all__ = ["ADAPTERS", "Numbers", "Part", "Point", "Pose", "Scalar", "Twist"]
