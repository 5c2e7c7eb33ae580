"""The files that the first release wrote, and comparing them with today's."""

from pathlib import Path

import numpy as np
from rosbags.highlevel import AnyReader

FIRST = Path(__file__).parents[1] / "releases" / "0.1.0"


def bag_messages(path):
    """Yield (topic, bytes, message), decoded by the definitions in the bag itself."""
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            yield connection.topic, bytes(data), reader.deserialize(data, connection.msgtype)


def fields_of(message):
    """Return a message of rosbags or of rclpy as plain mappings and lists."""
    if hasattr(message, "get_fields_and_field_types"):
        names = message.get_fields_and_field_types()
    elif hasattr(message, "__msgtype__"):
        names = [name for name in vars(message) if name.islower() and name != "__msgtype__"]
    elif isinstance(message, list):
        return [fields_of(each) for each in message]
    else:
        return np.asarray(message).tolist()
    return {name: fields_of(getattr(message, name)) for name in names}


def leaves(tree, path=""):
    """Flatten mappings and lists to {"troubles.0.sensor": "s2", …}."""
    if not isinstance(tree, dict | list):
        return {path: tree}
    found = {}
    for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
        found |= leaves(branch, f"{path}.{key}" if path else str(key))
    return found
