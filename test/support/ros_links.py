"""Transforms, as drivers publish them."""

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile

from jgt_ros.nodes.common.odometry import quaternion_of
from support.ros import stamp

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def link(parent, child, when=0, place=0j, yaw=0.0, z=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp(when)
    shift = message.transform.translation
    shift.x, shift.y, shift.z = place.real, place.imag, z
    message.transform.rotation = quaternion_of(yaw)
    return message
