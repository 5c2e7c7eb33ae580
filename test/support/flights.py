"""`flight` as a table, replayed against its truth. One of its fixes is far off."""

import json

import numpy as np

from support import flight
from support.replays import run_replay

IMU = ["vroll", "vpitch", "vyaw", "ax", "ay", "az"]
CONFIG = {
    "seed": 1,
    "model": {"type": "inertial"},
    "sensors": {"imu": {"measures": IMU}, "gps": {"measures": list("xyz"), "std": 0.05}},
}


def replay_flight(folder, *flags):
    read, rows, truth = flight.Instruments(), [], []
    for tick in range(1, 751):
        now = tick / 50
        rows.append([now, "imu", *np.concatenate(read.imu(now)), "", "", ""])
        if tick % 5 == 0:
            rows.append(
                [now, "gps", *[""] * 6, *np.add(read.place(now), (60 * (tick == 600), 0, 0))]
            )
            truth.append([now, *flight.position(now), *flight.attitude(now).as_quat()])
    tables = {
        "readings.csv": [["time", "sensor", *IMU, *"xyz"], *rows],
        "truth.csv": [["time", *"xyz", "qx", "qy", "qz", "qw"], *truth],
    }
    for name, table in tables.items():
        (folder / name).write_text("".join(",".join(map(str, row)) + "\n" for row in table))
    (folder / "config.yaml").write_text(json.dumps(CONFIG))
    files = "--config", folder / "config.yaml", "--truth", folder / "truth.csv"
    return run_replay(folder / "out", folder / "readings.csv", *files, *flags)
