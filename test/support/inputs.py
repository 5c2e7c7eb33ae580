"""Real rosbags messages, and an intake to send them to."""

import numpy as np
import yaml
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.msg import get_types_from_msg
from scipy.spatial.transform import Rotation

from jgt_ros.config import config_from_text
from jgt_ros.core.arrays import nanoseconds
from jgt_ros.inputs.messages.definitions import PLACEHOLDER, SEQUENCE, STRING, from_typestore
from jgt_ros.inputs.pipeline import Pipeline

STORE = get_typestore(Stores.ROS2_KILTED)
PLANAR = {"type": "planar"}
LINEAR = {"type": "constant_velocity", "axes": ["x", "y", "z"]}


def declare(type_name, text):
    STORE.register(get_types_from_msg(text, type_name))


def message(type_name, *, stamp=1.0, frame="", **paths):
    """Return a message of zeros and unit quaternions. `a__b=1` sets the field a.b."""
    made = _blank(type_name)
    if hasattr(made, "header"):
        made.header.stamp.sec, made.header.stamp.nanosec = divmod(nanoseconds(stamp), 10**9)
        made.header.frame_id = frame
    for path, value in paths.items():
        *parents, name = path.split("__")
        parent = made
        for each in parents:
            parent = getattr(parent, each)
        old = getattr(parent, name)
        if isinstance(old, np.ndarray):
            setattr(parent, name, np.asarray(value, old.dtype).ravel())
        elif hasattr(old, "x"):
            vars(old).update(zip("xyzw", map(float, value), strict=False))
        else:
            setattr(parent, name, value)
    return made


def _blank(type_name):
    values = {}
    members = zip(from_typestore(STORE, type_name), STORE.fielddefs[type_name][1], strict=True)
    for (name, kind, length), (_, (_, details)) in members:
        if length is None:
            simple = "" if kind == STRING else 0.0 if kind in {"d", "f"} else 0
            values[name] = simple if isinstance(kind, str) else _blank(details)
        elif isinstance(kind, str) and kind != STRING:
            values[name] = np.zeros(0 if length == SEQUENCE else length, kind)
        else:
            values[name] = []
    values.pop(PLACEHOLDER.name, None)
    if type_name.endswith("/Quaternion"):
        values["w"] = 1.0
    return STORE.types[type_name](**values)


def quaternion(roll=0.0, pitch=0.0, yaw=0.0):
    return Rotation.from_euler("xyz", [roll, pitch, yaw]).as_quat()


def transforms(*links):
    """Return a TFMessage of (parent, child, offset, quaternion)."""
    each = [
        message(
            "geometry_msgs/msg/TransformStamped",
            frame=parent,
            child_frame_id=child,
            transform__translation=offset,
            transform__rotation=rotation,
        )
        for parent, child, offset, rotation in links
    ]
    return message("tf2_msgs/msg/TFMessage", transforms=each)


def pipeline_of(**settings):
    return Pipeline(config_from_text(yaml.safe_dump(settings, sort_keys=False)))


class Inlet:
    """Sends messages to a pipeline's intake, serialised or as objects."""

    def __init__(self, *, raw, **settings):
        self.pipeline, self._raw = pipeline_of(**settings), raw
        self.intake, self.skips = self.pipeline.intake, self.pipeline.skips

    def send(self, *messages, topic="s", received=1.0):
        for each in messages:
            type_name, when = each.__msgtype__, nanoseconds(received)
            if self._raw:
                self.intake.define(type_name, from_typestore(STORE, type_name))
                data = bytes(STORE.serialize_cdr(each, type_name))
                assert self.intake.accept_raw(topic, type_name, data, when)
            else:
                self.intake.accept(topic, type_name, each, when)

    def read(self, *messages, **how):
        self.send(*messages, **how)
        return self.intake.take()

    def said(self):
        return " | ".join(note.sentence for note in self.skips.notes())
