"""The frames of a robot: which is the body, which the world, and where each sensor stands."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.bags.surveying import (
    ENU,
    follows_fixes,
    steady_frames,
    tie_to_earth,
    with_a_fix,
)
from jgt_ros.analysis.init.draft import Draft, Section
from jgt_ros.analysis.init.series import Series, quantile
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.attitudes import from_quaternions
from jgt_ros.inputs.messages.adapters import ADAPTERS, Pose, components_of
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION, RATES, VELOCITY
from jgt_ros.inputs.messages.sheet import NED_SUFFIX

POSE, TWIST, TURN = ("x", "y", "yaw"), ("vx", "vy", "vyaw"), ("yaw", "vyaw")
_CHILD = "child_frame_id"
_RECEIVER = re.compile("gps|gnss|navsat|ublox", re.IGNORECASE)
_GRAVITY = (7.0, 13.0)
_SNAP = math.radians(10)  # a mount this near to square is square, and the rest is the ground


@dataclass(eq=False)
class Source:
    """A topic on its way to being a sensor."""

    topic: Topic
    section: Section
    components: tuple[str, ...]
    """As the model gets them, so velocities for a differential pose."""
    series: Series = None  # type: ignore[assignment]
    raised: dict[str, float] = field(default_factory=dict)
    """The std of each component, once the data has called for more than it states."""
    dropped: dict[str, str] = field(default_factory=dict)
    """Why, by component."""

    @property
    def is_world_velocity(self) -> bool:
        """Whether it gives east and north speeds."""
        return bool(self.section.values.get("world_velocity"))

    def of(self, *names: str) -> Series | None:
        """Return the series of some components, if it has them all."""
        if not set(names) <= set(self.components):
            return None
        return self.series.only([self.components.index(name) for name in names])

    def measure(self, components: Sequence[str], why: str = "") -> None:
        """Choose its components, out of those that it has."""
        if self.series is not None:
            self.series = self.series.only([self.components.index(name) for name in components])
        self.components = tuple(components)
        differential = self.section.values.get("differential")
        names = [name.removeprefix("v") if differential else name for name in components]
        self.section.values["measures"] = names
        self.section.add_reason("measures", why)

    def drop_all(self, names: Sequence[str], why: str) -> None:
        """Leave out components that the messages do not really hold, which needs no caveat."""
        if names:
            kept = [name for name in self.components if name not in names]
            self.measure(kept, f"no {', '.join(names)}: {why}")

    def drop(self, name: str, why: str) -> None:
        """Leave one component out."""
        if name in self.components:
            self.dropped[name] = why
            self.measure([each for each in self.components if each != name], f"no {name}: {why}")


class Placing:
    """Gives each topic of motion the settings that tie it to one world and one body."""

    def __init__(
        self, draft: Draft, sample: BagSample, topics: Sequence[Topic], *, spatial: bool = False
    ) -> None:
        self._draft, self._sample, self._spatial = draft, sample, spatial
        self.model = ModelSettings(type="inertial" if spatial else "planar")
        self._point = POSITION if spatial else POSE[:2]
        self._whole = POSITION + ANGLES if spatial else POSE
        self._twist = VELOCITY + RATES if spatial else TWIST
        self.body = self._choose_body(topics)
        self.topics = self._of_this_robot(topics)
        receivers = [topic for topic in self.topics if topic.kind == "NavSatFix"]
        self.fixes = with_a_fix(sample, receivers, self.body)
        poses = [
            each
            for each in self.topics
            if "x" in components_of(each.channel.type)
            and each.kind != "NavSatFix"
            and not (each.frame() and self.is_on_body(each.frame()))
        ]
        unwheeled = [each for each in poses if not (_in_odom(each) and _has_twist(each))]
        self._steady = steady_frames(sample, unwheeled, self.body)
        self.frames = self._tie_to_earth() or FrameSettings(
            world=self._choose_world(poses), body=self.body
        )

    def source(self, topic: Topic, settings: dict[str, Any]) -> Source | None:
        """Return a topic as a sensor, or note why it cannot be one."""
        section = Section()
        for key, value in {**settings, "measures": ()}.items():
            section.set(key, value)
        source = Source(topic, section, ())
        if topic.kind == "NavSatFix":
            source.measure(self._point)
        elif topic.kind == "Imu":
            source.measure(TURN)
            if not self.is_on_body(topic.frame()):
                section.set("rotation", *level_mount(topic))
        elif topic.kind.startswith("Twist") and self._is_along_the_world(topic):
            section.set("world_velocity", True, "a guess: its x and y are along the world's axes")
            if self._spatial:
                source.measure(VELOCITY)
            else:
                source.measure(
                    TWIST[:1], "the ground speed, which is vx while the robot goes forward"
                )
        elif topic.kind.startswith("Twist"):
            if objection := self._objection_to_twist(topic):
                self._draft.left_out[topic.name] = objection
                return None
            source.measure(self._twist)
        else:
            return self._pose(source)
        return source

    def _pose(self, source: Source) -> Source | None:
        topic, section = source.topic, source.section
        if not self.is_on_body(child := topic.frame(_CHILD)):
            section.set("child_frame", self.body, f"no transform for {child!r}; taken as the body")
        frame = topic.frame()
        if self._drifts(topic):
            return self.relative(source, f"its pose in {frame or 'odom'!r} drifts")
        if not self._in_world(frame):
            world = "the satellite fixes" if self.fixes else repr(self.frames.world)
            return self.relative(source, f"nothing ties its frame {frame!r} to {world}")
        source.measure(_held(topic, self._whole if has_attitude(topic) else self._point))
        if topic.kind == "Pose2D":
            section.add_reason("measures", "a guess: it names no frame, so it is in the world")
        return source

    def relative(self, source: Source, why: str) -> Source | None:
        """Use only the motion of a pose that is not in the world."""
        topic = source.topic
        source = Source(topic, source.section, ())
        if _has_twist(topic) or (topic.kind == "Odometry" and not has_attitude(topic)):
            source.measure(self._twist, f"its twist only, as {why}")
        elif has_attitude(topic):
            source.section.set("differential", True, f"only its changes count, as {why}")
            source.measure(TWIST if topic.kind == "Pose2D" else self._twist)
        else:
            self._draft.left_out[topic.name] = f"{why}; add a transform under frames.static"
            return None
        return source

    def is_velocimeter(self, topic: Topic) -> bool:
        """Tell a twist with a mount of its own, as a Doppler log or a flow sensor has."""
        return self._spatial and topic.frame() not in {"", self.body}

    def is_on_body(self, frame: str) -> bool:
        """Tell whether transforms tie a frame to the body."""
        return self._sample.tree.between(self.body, frame) is not None

    def _in_world(self, frame: str) -> bool:
        known = list(self.frames.static) if self.fixes else [self.frames.world]
        return any(self._sample.tree.between(each, frame) is not None for each in known)

    def _drifts(self, topic: Topic) -> bool:
        return _in_odom(topic) and (_has_twist(topic) or topic.frame() not in self._steady)

    def _is_along_the_world(self, topic: Topic) -> bool:
        """Satellite receivers give east and north in a twist that names the antenna's frame."""
        if topic.name.endswith("fix_velocity"):
            return True
        prefix = "twist.twist." if "Covariance" in topic.kind else "twist."
        sideways, turn = (topic.fields.numbers(prefix + each) for each in ("linear.y", "angular.z"))
        antennas = {each.frame() for each in self.topics if each.kind == "NavSatFix"}
        of_receiver = _RECEIVER.search(topic.name) or topic.frame() in antennas - {"", self.body}
        if of_receiver and np.nan_to_num(sideways).any() and not np.nan_to_num(turn).any():
            return True
        if not self._spatial or topic.kind == "Twist":
            return False
        if self._in_world(topic.frame()) and not self.is_on_body(topic.frame()):
            return True
        return bool(np.nan_to_num(sideways).any()) and follows_fixes(
            self._sample, topic, self.fixes, self.body
        )

    def _objection_to_twist(self, topic: Topic) -> str | None:
        if topic.kind == "Twist":
            return "a Twist with no stamp is usually a command"
        if not self.is_on_body(topic.frame()):
            return f"no transform links its frame {topic.frame()!r} to {self.body!r}"
        return None

    def _choose_body(self, topics: Sequence[Topic]) -> str:
        children = Counter(topic.frame(_CHILD) for topic in topics if topic.kind == "Odometry")
        known = sorted({*children, *self._sample.frames} - {""}, key=lambda f: (-children[f], f))
        usual = (f for end in ("base_link", "base_footprint") for f in known if f.endswith(end))
        body = next(usual, None) or next((f for f in known if children[f]), "base_link")
        why = "the frame whose motion is estimated" if body in known else "the bag names none"
        self._draft.frames.set("body", body, why)
        return body

    def _of_this_robot(self, topics: Sequence[Topic]) -> list[Topic]:
        """Leave out other robots: all under `r2/`, if the body is `r1/base_link`."""
        leaf = self.body.rpartition("/")[2]
        children = {topic.frame(_CHILD) for topic in topics} | self._sample.frames
        others = tuple(
            child.removesuffix(leaf)
            for child in children
            if child.endswith(f"/{leaf}") and not self.is_on_body(child)
        )
        kept = []
        for topic in topics:
            names = (topic.name.lstrip("/"), topic.frame(), topic.frame(_CHILD))
            if any(name.startswith(others) for name in names):
                self._draft.left_out[topic.name] = f"it is of another robot than {self.body!r}"
            else:
                kept.append(topic)
        return kept

    def _tie_to_earth(self) -> FrameSettings | None:
        """Put poses that agree on the satellite fixes, so that each checks the other."""
        for frame, path in self._steady.items():
            if frame in {"", ENU}:
                continue
            if frames := tie_to_earth(self._sample, self.fixes, frame, path, self.body):
                place, section = frames.static[frame], self._draft.frames
                section.set("world", ENU, "east and north of the datum")
                section.set("datum", list(frames.datum), "the middle of the satellite fixes")
                link = {"parent": ENU, "offset": [*place.offset], "rotation": [*place.rotation]}
                section.set("static", {frame: link}, "lays the poses that agree on the fixes")
                return frames
        return None

    def _choose_world(self, poses: Sequence[Topic]) -> str:
        fixed = Counter(each.frame() for each in poses if not self._drifts(each))
        if self.fixes:
            world = "map"
            why = "east and north of the first satellite fix; datum sets another origin"
        elif fixed:
            world = max(sorted(fixed), key=lambda frame: (fixed[frame], frame == "map")) or "map"
            why = "the frame of the most poses"
        else:
            world = next((each.frame() for each in poses), "") or "odom"
            why = "no sensor gives a position that does not drift, so this is dead reckoning"
        self._draft.frames.set("world", world, why)
        return world


def of_motion(topics: Iterable[Topic]) -> list[Topic]:
    """Return the topics that hold a position, a velocity or a rate of turn."""
    return [each for each in topics if {"x", "vyaw"} & set(components_of(each.channel.type))]


def _held(topic: Topic, names: Sequence[str]) -> list[str]:
    return [name for name in names if name in components_of(topic.channel.type)]


def _in_odom(topic: Topic) -> bool:
    """REP 105: a pose in an odom frame is smooth, but its error grows without bound."""
    frame = (topic.name if topic.kind == "Pose2D" else topic.frame()).lower()
    return "odom" in frame or (topic.kind == "Odometry" and not frame)


def _has_twist(topic: Topic) -> bool:
    halves = (topic.vector(f"twist.twist.{half}") for half in ("linear", "angular"))
    return topic.kind == "Odometry" and any(np.nan_to_num(half).any() for half in halves)


def has_attitude(topic: Topic) -> bool:
    """Tell whether a pose has an orientation that is measured, rather than left as it was made."""
    part = ADAPTERS[topic.channel.type][0]
    if topic.kind == "Pose2D":
        return len(np.unique(topic.fields.numbers("theta"))) > 1
    if not isinstance(part, Pose):
        return False
    turn = topic.vector(part.orientation, "xyzw")
    return len(np.unique(turn[np.isfinite(turn).all(axis=1)], axis=0)) > 1


def level_mount(imu: Topic, scale: float = 1.0) -> tuple[list[float], str]:
    """Return an IMU's roll and pitch on a body that is level on average, and the reason."""
    lack = f"the bag has no transform for {imu.frame()!r}"
    up = _middle(imu.vector("linear_acceleration"))
    evidence, is_ned = "gravity", imu.frame().endswith(NED_SUFFIX)
    if not _GRAVITY[0] < np.linalg.norm(up) / scale < _GRAVITY[1]:
        world_z = _middle(from_quaternions(imu.vector("orientation", "xyzw"))[:, 2])
        up, evidence = -world_z if is_ned else world_z, "its orientation"
    if not np.isfinite(up).all():
        return [round(math.pi, 4) * is_ned, 0.0, 0.0], f"{lack}; it is taken to be level"
    roll, pitch = math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(up[1], up[2]))
    angles = []
    for angle in (0.0 if abs(pitch) > math.pi / 2 - _SNAP else roll, pitch):
        square = round(angle / (math.pi / 2)) * math.pi / 2
        angles.append(round(square if abs(angle - square) < _SNAP else angle, 4) + 0.0)
    return [*angles, 0.0], f"{lack}; roll and pitch are from {evidence}"


def _middle(vectors: Floats) -> Floats:
    return np.array([quantile(column, 0.5) for column in vectors.T])
