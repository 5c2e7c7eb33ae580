"""Whatever a bag holds, init gives a config or a known error."""

import random

import numpy as np

from jgt_ros.inputs.recordings import RecordingError
from support.bags import write_mcap
from support.inputs import declare, message
from support.recordings import read
from support.robot_logs import SCALARS

declare("uwb_msgs/msg/Anchor", "string name\nfloat64 x\nfloat64 y\nfloat64 z\nfloat32 distance")
declare("uwb_msgs/msg/Anchors", "std_msgs/Header header\nuwb_msgs/Anchor[] anchors")
declare("uwb_msgs/msg/Ping", "time stamp\nuint8 tag_id\nuint8 anchor_id\nfloat32 range_m")


KINDS = {
    "nav_msgs/msg/Odometry": (
        "pose__pose__position",
        "pose__pose__orientation",
        "twist__twist__linear",
        "twist__twist__angular",
    ),
    "sensor_msgs/msg/Imu": ("orientation", "angular_velocity", "linear_acceleration"),
    "geometry_msgs/msg/PoseStamped": ("pose__position", "pose__orientation"),
    "geometry_msgs/msg/TwistStamped": ("twist__linear", "twist__angular"),
    "geometry_msgs/msg/Point": ("x", "y"),
    "sensor_msgs/msg/NavSatFix": ("latitude", "longitude"),
    "sensor_msgs/msg/Range": ("range",),
    "std_msgs/msg/Float64": ("data",),
}


def wild_log(seed):
    """A few topics whose stamps, frames and numbers are anything at all."""
    rng, log = random.Random(seed), []
    for topic in range(rng.randint(1, 4)):
        kind, frame = rng.choice(list(KINDS)), rng.choice(["", "map", "odom", "base_link", "n"])
        numbers = rng.choice(
            [[0.0], [1.0], [0.0, 1.0, 2.0], [np.nan, np.inf, 1e300, 1e-300, 3.0], None]
        )
        if numbers and kind.endswith("Range"):
            numbers = numbers[:2]  # it has 32 bits
        stamps = rng.choice([None, None, None, [0], [5, 6], [1, 2, 3, 2e9]])
        for i in range(rng.choice([1, 3, 4, 8, 40])):
            fields = {}
            for path in KINDS[kind]:
                four = [rng.choice(numbers) if numbers else rng.gauss(i / 9, 1) for _ in range(4)]
                fields[path] = four[0] if path in SCALARS else four
            stamp = rng.choice(stamps) if stamps else 1 + i / 10
            log.append(
                (1 + i / 10, f"/t{topic}", message(kind, stamp=stamp, frame=frame, **fields))
            )
    return log


def test_any_bag_gives_a_config_that_reads_it_or_a_known_error(init, tmp_path):
    configs = 0
    for seed in range(30):
        path = write_mcap(tmp_path / "wild", wild_log(seed))
        try:
            text = init(path).text
        except RecordingError:
            continue
        assert len(read(path, text).readings), seed
        configs += 1
    assert configs > 10
