"""The results as an MCAP bag of standard messages, to open beside the recording."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import IO, Any

from mcap.writer import Writer
from rosbags.typesys import Stores, get_typestore

from jgt_ros import __version__
from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.results.slots import Slots
from jgt_ros.analysis.run.blocks import Block
from jgt_ros.analysis.run.clock import Clock
from jgt_ros.analysis.run.episodes import Span
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Kind
from jgt_ros.core.models.attitudes import to_quaternions
from jgt_ros.core.network import Network
from jgt_ros.core.windows import FaultReport
from jgt_ros.wording import counted, exact_seconds, explained

ODOMETRY = "/jgt/odometry"
DIAGNOSTICS = "/jgt/diagnostics"
_TYPES = {ODOMETRY: "nav_msgs/msg/Odometry", DIAGNOSTICS: "diagnostic_msgs/msg/DiagnosticArray"}
_OK, _WARN, _ERROR, _STALE = range(4)
_LEVELS = {Kind.MISTUNED: _WARN, Kind.VIBRATION: _WARN, Kind.CONFLICT: _WARN, Kind.SILENT: _STALE}
_MOST_STATUSES = 100

Message = Any
"""rosbags makes its message classes at run time."""


class ResultBag:
    """Odometry each cycle and diagnostics each window, with their definitions embedded.

    `log_offset` gives the recording's log time less its stamps, so that players line the two up.
    """

    def __init__(
        self,
        file: IO[bytes],
        network: Network,
        frames: FrameSettings,
        clock: Clock,
        log_offset: Callable[[], int],
    ) -> None:
        self._network, self._frames, self._clock = network, frames, clock
        self._log_offset = log_offset
        self._pose, self._twist = Slots.of_pose(network.model), Slots.of_twist(network.model)
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._writer = Writer(file)
        self._writer.start(profile="ros2", library=f"jgt_ros {__version__}")
        self._channels = {topic: self._register(topic) for topic in _TYPES}
        self._troubled: set[str] = set()

    def _register(self, topic: str) -> int:
        definition = self._store.generate_msgdef(_TYPES[topic], ros_version=2)[0]
        schema = self._writer.register_schema(_TYPES[topic], "ros2msg", definition.encode())
        return self._writer.register_channel(topic, "cdr", schema, {"offered_qos_profiles": ""})

    def _make(self, name: str, *fields: object) -> Message:
        build: Callable[..., Message] = self._store.types[name.replace("/", "/msg/")]
        return build(*fields)

    def _write(self, topic: str, stamp: int, frame: str, *fields: object) -> None:
        seconds, rest = divmod(stamp, SECOND)
        if not -(2**31) <= seconds < 2**31:
            raise ResultsError(
                f"ROS cannot stamp the time {exact_seconds(stamp)}; leave out --mcap"
            )
        time = self._make("builtin_interfaces/Time", seconds, rest)
        header = self._make("std_msgs/Header", time, frame.lstrip("/"))
        message = self._make(_TYPES[topic].replace("/msg/", "/"), header, *fields)
        logged = max(stamp + self._clock.rewound + self._log_offset(), 0)
        data = bytes(self._store.serialize_cdr(message, _TYPES[topic]))
        self._writer.add_message(self._channels[topic], logged, data, logged)

    def add(self, block: Block) -> None:
        """Write the cycles at which the state is known."""
        known = block.initialised
        state, covariance = block.state[known], block.covariance[known]
        poses = self._pose.values(state)
        for end, place, quaternion, rates, pose_covariance, twist_covariance in zip(
            block.end[known].tolist(),
            poses[:, :3].tolist(),
            to_quaternions(poses[:, 3:]).tolist(),
            self._twist.values(state).tolist(),
            self._pose.covariance(covariance).reshape(-1, 36),
            self._twist.covariance(covariance).reshape(-1, 36),
            strict=True,
        ):
            make = self._make
            turn = make("geometry_msgs/Quaternion", *quaternion)
            pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", *place), turn)
            vectors = (make("geometry_msgs/Vector3", *part) for part in (rates[:3], rates[3:]))
            twist = make("geometry_msgs/Twist", *vectors)
            self._write(
                ODOMETRY,
                end,
                self._frames.world,
                self._frames.body.lstrip("/"),
                make("geometry_msgs/PoseWithCovariance", pose, pose_covariance),
                make("geometry_msgs/TwistWithCovariance", twist, twist_covariance),
            )

    def add_faults(self, report: FaultReport) -> None:
        """Write a summary, and a status for each sensor that is in trouble or has just left it."""
        if not len(report.cycle_ends):
            return
        refused = Counter(report.faults.names[i] for i in report.faults.sensor.tolist())
        found = dict.fromkeys(sorted(self._troubled), (_OK, "healthy"))
        found |= {name: (_WARN, f"{counted(n, 'reading')} refused") for name, n in refused.items()}
        lasting = [episode for episode in report.episodes if episode.end is None]
        for episode in sorted(lasting, key=lambda each: _LEVELS.get(each.kind, _ERROR)):
            level = _LEVELS.get(episode.kind, _ERROR)
            words = Span.of(episode, self._clock).words
            found[episode.sensor] = level, explained(words, episode.cause)
        shown = sorted(found, key=lambda name: -found[name][0])[:_MOST_STATUSES]
        self._troubled = {name for name in shown if found[name][0] != _OK}
        bad = len({episode.sensor for episode in lasting if not episode.kind.is_advice})
        overall = f"{bad:,} of {counted(len(self._network), 'sensor')} in trouble"
        statuses = [self._status("summary", _WARN if bad else _OK, overall, refused.total())]
        statuses += [self._status(f"sensor {name}", *found[name], refused[name]) for name in shown]
        self._write(DIAGNOSTICS, int(report.cycle_ends[-1]), "", statuses)

    def _status(self, name: str, level: int, message: str, refused: int) -> Message:
        values = [self._make("diagnostic_msgs/KeyValue", "readings refused", str(refused))]
        fields = level, f"jgt: {name}", message, "jgt", values
        return self._make("diagnostic_msgs/DiagnosticStatus", *fields)

    def finish(self) -> None:
        """Write the index."""
        self._writer.finish()  # type: ignore[no-untyped-call]
