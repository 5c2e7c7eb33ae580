"""Seven direction finders follow a boat, and one fails. Run it with a folder for the files.

It registers one addition of each kind, records a bag, and replays that as `jgt replay` does.
"""

import sys
from pathlib import Path

import numpy as np
from bearing import Bearing
from direction import DEFINITION, TYPE, Direction
from reversal import Reversal
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from jgt_ros.cli.main import main
from jgt_ros.config import load_config
from jgt_ros.core.detection.explanations import EXPLANATIONS
from jgt_ros.core.models import MEASUREMENTS
from jgt_ros.core.options import MODELS
from jgt_ros.inputs.messages.adapters import ADAPTERS

CONFIG = Path(__file__).with_name("harbour.yaml")


def register() -> None:
    """Add a line to each registry."""
    MODELS["drag"] = "drag:with_drag"
    MEASUREMENTS["bearing"] = Bearing
    ADAPTERS[TYPE] = (Direction(),)
    EXPLANATIONS.append(Reversal)


def course(seconds: float) -> np.ndarray:
    """Return where the boat is. It passes due east of station 0 and due west of station 4."""
    return np.array([2.0 * seconds - 100, 80 * np.sin(seconds / 40) - 60])


def record(bag: Path) -> None:
    """Write two minutes of bearings. From 60 s on, those of station 2 are reversed."""
    store, rng = get_typestore(Stores.ROS2_JAZZY), np.random.default_rng(0)
    store.register(get_types_from_msg(DEFINITION, TYPE))
    header, time = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    stations = np.reshape(load_config(CONFIG).sensors["station"].anchor, (-1, 3))[:, :2]
    with Writer(bag, version=8) as writer:
        topics = [
            writer.add_connection(f"/station{i}", TYPE, typestore=store)
            for i in range(len(stations))
        ]
        for stamp in range(10**9, 121 * 10**9, 10**9 // 2):
            east, north = (course(stamp / 1e9) - stations).T
            degrees = np.degrees(np.arctan2(east, north)) + rng.normal(0, 1.0, len(stations))
            degrees[2] += 180 * (stamp >= 60 * 10**9)
            for topic, value in zip(topics, degrees % 360, strict=True):
                message = store.types[TYPE](header(time(*divmod(stamp, 10**9)), ""), value, 1.0)
                writer.write(topic, stamp, store.serialize_cdr(message, TYPE))


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "harbour")
    register()
    record(folder / "bag")
    options = ["--config", str(CONFIG), "--out", str(folder / "out")]
    sys.exit(main(["replay", str(folder / "bag"), *options]))
