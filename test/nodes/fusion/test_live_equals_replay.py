"""The same readings, through the nodes and through `jgt replay`."""

import csv
import subprocess
import sys

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped

from jgt_ros.msg import Estimate
from jgt_ros.nodes.common.conversions import report_from_message
from support.ros import SECOND, stamp_of, values_of
from support.ros_points import PERIOD, POINT, START, point
from support.ros_windows import listen_to_every_report

SENSORS, CYCLES, LATE_FROM = 12, 62, 45


def readings():
    """Return (cycles, sensors) stamps and values, with outliers and a lasting offset."""
    rng = np.random.default_rng(5)
    stamps = START + PERIOD * np.arange(CYCLES)[:, None]
    stamps = stamps + 1_000_000 * rng.integers(1, 101, (CYCLES, SENSORS))
    values = 1.5 * (stamps - START) / SECOND + rng.normal(size=stamps.shape)
    values += 40 * (rng.random(stamps.shape) < 0.02)
    values[20:, 4] += 6
    return stamps, values


def replayed(folder, config, stamps, values):
    with (folder / "readings.csv").open("w") as table:
        table.write("time,sensor,value\n")
        for (cycle, i), when in np.ndenumerate(stamps):
            table.write(f"{when / SECOND:.3f},s{i},{float(values[cycle, i])!r}\n")
    command = ["replay", folder / "readings.csv", "--config", config, "--out", folder / "out"]
    subprocess.run([sys.executable, "-m", "jgt_ros", *command], check=True, capture_output=True)
    return [
        list(csv.DictReader((folder / "out" / f"{name}.csv").read_text().splitlines()))
        for name in ("estimates", "faults", "episodes")
    ]


def nanoseconds(text):
    return round(float(text) * 1000) * 1_000_000


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_live_and_replay_give_the_same_estimates_and_verdicts(system, method):
    sensors = {"s": {"count": SENSORS, "type": POINT, "measures": ["x"], "std": 1.0}}
    config = {"method": method, "seed": 3, "lag": 0.5, "sensors": sensors}
    fusion, _ = system.start_fusion(config), system.start("decoder")
    publishers = [system.publisher(PointStamped, f"s{i}") for i in range(SENSORS)]
    estimates = system.listen(Estimate, "jgt/estimate")
    reports = listen_to_every_report(system)
    system.wait_for_listeners(*publishers)
    system.wait(lambda: all(each.get_publisher_count() for each in system.node.subscriptions))
    system.begin(START)

    stamps, values = readings()
    for cycle in range(CYCLES):
        held_up = [SENSORS - 1] if cycle >= LATE_FROM else []
        messages = [point(int(t), v) for t, v in zip(stamps[cycle], values[cycle], strict=True)]
        for i in set(range(SENSORS)) - set(held_up):
            publishers[i].publish(messages[i])
        system.run_to(START + (cycle + 1) * PERIOD)
        for i in held_up:
            publishers[i].publish(messages[i])
    system.wait(lambda: reports and stamp_of(estimates[-1]) == system.now)
    system.wait(lambda: values_of(system.status(": Summary"))["readings"] == str(stamps.size))
    assert system.nodes.stop(fusion) == [0]
    system.wait(lambda: sum(each.reading_count for each in reports) == stamps.size)

    rows, faults, episodes = replayed(system.folder, system.folder / "config.yaml", stamps, values)
    live = {stamp_of(each): each for each in estimates}
    assert len(rows) == CYCLES
    # An estimate does not wait for late readings, so from LATE_FROM only the verdicts can agree.
    for row in rows[:LATE_FROM]:
        estimate = live[nanoseconds(row["time"])]
        assert [*estimate.state, *estimate.covariance[::3]] == pytest.approx(
            [float(row[name]) for name in ("x", "vx", "x_var", "vx_var")], rel=1e-8
        )
    decoded = [report_from_message(each) for each in reports]
    blamed = [
        (stamp, report.faults.names[i])
        for report in decoded
        for stamp, i in zip(report.faults.stamp.tolist(), report.faults.sensor, strict=True)
    ]
    assert len(blamed) > 10
    assert sorted(blamed) == sorted((nanoseconds(row["time"]), row["sensor"]) for row in faults)
    lasting = {each.id: each for report in decoded for each in report.episodes}.values()
    assert sorted((each.sensor, each.kind.label) for each in lasting) == sorted(
        (row["sensor"], row["kind"]) for row in episodes
    )
