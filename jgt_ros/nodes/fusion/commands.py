"""What an operator can tell the fusion node: reset, exclude, restore and `initialpose`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_srvs.srv import Trigger

from jgt_ros.analysis.results import Slots
from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.errors import JgtError, SetupError
from jgt_ros.core.estimator import Step
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.inertial import ANGLES
from jgt_ros.core.network import Network
from jgt_ros.inputs import Pipeline
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.odometry import PoseError, placed_at
from jgt_ros.nodes.common.topics import resolve, subscribe_raw
from jgt_ros.srv import SelectSensors
from jgt_ros.wording import joined, nearest

_UNKNOWN_VARIANCE = 100.0  # of the velocities, if a pose comes before any estimate
_MOST_COMPARED = 2000


class Commands:
    """The services and the topic that change a pipeline from outside."""

    def __init__(
        self, node: Node, pipeline: Pipeline, latest: Callable[[], Step | None], log: Log
    ) -> None:
        self._node, self._pipeline, self._latest, self._log = node, pipeline, latest, log
        exclude = functools.partial(self._on_select, pipeline.exclude, "excluded")
        restore = functools.partial(self._on_select, pipeline.restore, "restored")
        topic = pipeline.config.initialpose_topic
        resolve(node, topic, "initialpose_topic")
        self._services = [
            node.create_service(Trigger, "jgt/reset", self._on_reset),
            node.create_service(SelectSensors, "jgt/exclude", exclude),
            node.create_service(SelectSensors, "jgt/restore", restore),
        ]
        self._poses = subscribe_raw(
            node, PoseWithCovarianceStamped, topic, self._on_pose, QoSProfile(depth=1)
        )

    def close(self) -> None:
        """Withdraw the services and the subscription."""
        for service in self._services:
            self._node.destroy_service(service)
        self._node.destroy_subscription(self._poses)

    def _on_reset(self, _request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pipeline.reset(cause="operator")
        response.success, response.message = True, "the state will be found anew from the readings"
        return response

    def _on_select(
        self,
        act: Callable[[Ints], None],
        done: str,
        request: SelectSensors.Request,
        response: SelectSensors.Response,
    ) -> SelectSensors.Response:
        network = self._pipeline.network
        try:
            sensors = select(network, request.sensors)
        except JgtError as error:
            response.success, response.message = False, str(error)
            return response
        act(sensors)
        names = joined([network.names[i] for i in sensors[:5]], total=len(sensors))
        response.success, response.message = True, f"{done} {names}"
        self._log.info(f"the operator has {response.message}")
        return response

    def _on_pose(self, data: bytes, _info: Mapping[str, object]) -> None:
        try:
            message = deserialize_message(data, PoseWithCovarianceStamped)
            place(self._pipeline, message, self._latest(), cause="initialpose")
        except (JgtError, RuntimeError, ValueError, MemoryError) as error:
            self._log.warning(f"initialpose is ignored: {error}")


def place(
    pipeline: Pipeline, message: PoseWithCovarianceStamped, latest: Step | None, *, cause: str
) -> tuple[Floats, Floats]:
    """Put the estimate at a pose, and return its new state and covariance."""
    model = pipeline.network.model
    frame, world = message.header.frame_id, pipeline.config.frames.world
    if frame.lstrip("/") not in {"", world.lstrip("/")}:
        raise PoseError(f"it is in {frame!r}; set RViz's fixed frame to {world!r}")
    size = len(model.states)
    state, covariance = np.zeros(size), np.eye(size) * _UNKNOWN_VARIANCE
    # An inertial filter that waits for a position alone knows its tilt, which a flat pose lacks.
    is_level = isinstance(model, InertialModel) and ANGLES.start not in pipeline.estimator.awaited()
    if latest and (latest.initialised or is_level):
        state, covariance = latest.state, latest.covariance
    state, covariance = placed_at(model, message.pose, state, covariance)
    pipeline.reset(state, covariance, cause=cause)
    x, y, z, _, _, yaw = Slots.of_pose(model).values(state)
    pipeline.intake.origins.restart(x, y, z, yaw)
    return state, covariance


def select(network: Network, names: Sequence[str]) -> Ints:
    """Return the sensors with these names, or in the config entries with these keys."""
    if not names:
        raise SetupError("name at least one sensor")
    entries = {entry.name: e for e, entry in enumerate(network.entries)}
    chosen = np.zeros(len(network), np.bool_)
    for name in names:
        if name in network.index:
            chosen[network.index[name]] = True
        elif name in entries:
            chosen[network.entry == entries[name]] = True
        else:
            near = nearest(name, network.names[:_MOST_COMPARED])
            hint = f"did you mean {near!r}?" if near else f"there are {joined(network.names)}"
            raise SetupError(f"nothing was changed: no sensor is named {name[:100]!r}; {hint}")
    return np.flatnonzero(chosen)
