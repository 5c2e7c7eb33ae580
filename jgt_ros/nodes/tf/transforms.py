"""Listening to `/tf_static` and `/tf`, and broadcasting the estimate.

tf2_ros and tf2_msgs have no wheel, so the one is not used and the other is imported late.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from jgt_ros.analysis.results import Slots
from jgt_ros.config import Config
from jgt_ros.core.arrays import Floats, nanoseconds
from jgt_ros.core.errors import SetupError
from jgt_ros.core.estimator import Step
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.core.models.rotations import from_angles, to_angles
from jgt_ros.inputs import Intake
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.conversions import to_header
from jgt_ros.nodes.common.odometry import orientation_of
from jgt_ros.nodes.common.topics import TopicError, message_class, subscribe_raw
from jgt_ros.nodes.preflight import check_frames
from jgt_ros.nodes.tf.dead_reckoning import DeadReckoning
from jgt_ros.nodes.tf.odom_track import OdomTrack, Placement

_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LISTENING_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


def correction(model: Model, pose: Floats, driven: Placement) -> Floats:
    """Return world→odom, given the body in both. What the model lacks is left to the odometry."""
    if isinstance(model, InertialModel):
        turn = from_angles(*pose[3:]) @ driven.attitude.T
    elif model.heading is not None:
        turn = from_angles(0.0, 0.0, pose[5] - to_angles(driven.attitude)[2])
    else:
        turn = np.eye(3)
    is_estimated = [axis in model.states for axis in "xyz"]
    shift = np.where(is_estimated, pose[:3] - turn @ driven.position, 0.0)
    return np.append(shift, to_angles(turn))


class Transforms:
    """Hands static transforms to the intake, and broadcasts what `publish_tf` asks for."""

    def __init__(self, node: Node, config: Config, model: Model, intake: Intake, log: Log) -> None:
        self._node, self._intake, self._log = node, intake, log
        frames = config.frames
        self._world, self._body, self._odom = (
            name.lstrip("/") for name in (frames.world, frames.body, frames.odom)
        )
        self._ahead = nanoseconds(config.tf_time_offset)
        self._model, self._pose = model, Slots.of_pose(model)
        self._subscriptions: list[Any] = []
        self._publisher: Any = None
        self._track: OdomTrack | None = None
        self._reckoning = DeadReckoning(model) if config.publish_tf == "both" else None
        self.problem = ""
        """Why nothing is being broadcast."""
        check_frames(config)
        try:
            self._type = message_class("tf2_msgs/msg/TFMessage")
        except TopicError as error:
            if config.publish_tf != "none":
                raise SetupError(
                    "publish_tf needs tf2_msgs, which pip cannot install; source a ROS 2 "
                    "installation, or set publish_tf: none"
                ) from error
            log.info("tf2_msgs is not installed, so sensor mounts come from the config alone")
            intake.frames.hears_static = False
            return
        self._listen("/tf_static", self._on_static, _STATIC_QOS)
        if config.publish_tf != "none":
            self._publisher = node.create_publisher(self._type, "/tf", 100)
        if config.publish_tf == "map_to_odom":
            self._track = OdomTrack(self._odom, self._body)
            self._listen("/tf", self._on_moving, _LISTENING_QOS)

    def close(self) -> None:
        """Stop listening and broadcasting."""
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())
        if self._publisher:
            self._node.destroy_publisher(self._publisher)

    def broadcast(self, step: Step) -> None:
        """Publish a cycle's transform. An unknown state gives none, rather than a wrong one."""
        if self._publisher is not None and (links := list(self._links(step))):
            self._publisher.publish(self._type(transforms=links))

    def _links(self, step: Step) -> Iterator[TransformStamped]:
        driven = None
        if self._reckoning:  # any pose is right in odom, so this needs no wait
            local = self._reckoning.follow(step)
            yield self._link(step, self._odom, self._body, local)
            driven = Placement(local[:3], from_angles(*local[3:]))
        if not step.initialised:
            return
        pose = self._pose.values(step.state)
        if self._track is not None and (driven := self._track.at(step.end)) is None:
            self.problem = (
                f"cannot broadcast {self._world}→{self._odom}: /tf has no recent transform "
                f"from {self._odom} to {self._body}"
            )
        elif driven is None:
            yield self._link(step, self._world, self._body, pose)
        else:
            self.problem = ""
            yield self._link(step, self._world, self._odom, correction(self._model, pose, driven))

    def _link(self, step: Step, parent: str, child: str, pose: Floats) -> TransformStamped:
        link = TransformStamped(
            header=to_header(step.end + self._ahead, parent), child_frame_id=child
        )
        shift = link.transform.translation
        shift.x, shift.y, shift.z = pose[:3].tolist()
        link.transform.rotation = orientation_of(pose)
        return link

    def _listen(self, topic: str, take: Any, qos: QoSProfile) -> None:  # noqa: ANN401
        def on_data(data: bytes, _info: Mapping[str, object]) -> None:
            try:
                take(deserialize_message(data, self._type))
            except Exception as error:  # noqa: BLE001  (bad bytes raise almost anything)
                self._log.warning(f"a malformed message on {topic} is ignored: {error}", topic)

        self._subscriptions.append(subscribe_raw(self._node, self._type, topic, on_data, qos))

    def _on_static(self, message: Any) -> None:  # noqa: ANN401
        self._intake.add_static_transforms(message)
        if self._track is not None:
            for link in message.transforms:
                self._track.add(link, is_static=True)

    def _on_moving(self, message: Any) -> None:  # noqa: ANN401
        assert self._track is not None
        for link in message.transforms:
            self._track.add(link, is_static=False)
