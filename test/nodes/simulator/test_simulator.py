"""The simulator node, and `jgt sim`: real processes over DDS."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped

from jgt_ros import msg
from jgt_ros.config import dump_config, load_config
from jgt_ros.nodes.simulator.node import TRUTH_QOS
from jgt_ros.sim.scenario import Scenario
from jgt_ros.sim.studies.comparison import find_scenario
from support.findings import CAUSE, plant_in_fusion
from support.ros import PATIENCE, SECOND, stamp_of
from support.scenarios import simulated

CYCLE = SECOND // 10
LIAR = {"liar": {"kind": "offset", "sensors": ["s3"], "size": 30.0, "start": 0.5}}


def test_it_waits_for_a_listener_plays_its_seed_and_ends(system):
    sensors = {"a": {"measures": ["x"], "std": 1.0}}
    faults = {"late": {"kind": "offset", "size": 9.0, "start": 0.3}}
    config = simulated(sensors, simulation={"duration": 0.4, "faults": faults})
    truths = system.listen(msg.Truth, "jgt/truth", TRUTH_QOS)
    simulator = system.start("simulator", {"config": system.write(dump_config(config))})
    system.wait(lambda: "waiting for a subscriber to" in system.log)
    assert not truths

    points = system.listen(PointStamped, "a")
    system.wait(lambda: simulator.poll() == 0 and len(truths) == len(points) == 4)
    ticks = list(Scenario(config, start=stamp_of(truths[0]) - CYCLE))
    assert [(stamp_of(p), p.point.x) for p in points] == [
        (tick.end, tick.readings.value[0, 0]) for tick in ticks
    ]
    assert [list(truth.state) for truth in truths] == [tick.state.tolist() for tick in ticks]
    assert [truth.attacked_sensors for truth in truths] == [[], [], ["a"], ["a"]]


def test_shards_play_one_target_on_simulated_time_even_if_one_is_late(system):
    sensors = {"s": {"count": 1000, "measures": ["x"], "std": 1.0}}
    settings = {"shards": 2, "start_time": 100.0, "state": [500.0, 10.0]}
    config = system.write(dump_config(simulated(sensors, simulation=settings, batched=["s"])))
    batches = system.listen(msg.ReadingBatch, "jgt/readings")

    def tick():
        system.set_clock(max(system.now + CYCLE, 99 * SECOND))

    def heard(shard):
        return {stamp_of(b): b for b in batches if b.source.endswith(f"/{shard}")}

    for shard in (0, 1):
        system.start(
            "simulator", {"config": config, "use_sim_time": True, "simulation.shard": shard}
        )
        system.wait(lambda shard=shard: len(heard(shard)) > 2, nudge=tick)
    stamp = max(system.wait(lambda: heard(0).keys() & heard(1).keys(), nudge=tick))
    first, second = heard(0)[stamp], heard(1)[stamp]
    assert [*first.member, *second.member] == list(range(1000))
    assert np.mean(first.values) == pytest.approx(np.mean(second.values), abs=0.3)
    assert np.mean(first.values) == pytest.approx(500 + 10 * (stamp / SECOND - 100), abs=5)


def test_a_scenario_that_cannot_be_played_ends_it_with_one_line(system):
    config = system.write(dump_config(simulated()))
    mistakes = [{"simulation.shards": 2}, {"simulation.start_time": 1.0}]
    nodes = [system.start("simulator", {"config": config, **each}) for each in mistakes]
    system.wait(lambda: all(node.poll() == 1 for node in nodes))
    at_start, while_running = sorted(system.log.splitlines())
    assert at_start.startswith("simulator: shards must start together")
    assert while_running.startswith("simulator: simulation.start_time is")


def jgt_sim(folder, config, *options):
    (folder / "scenario.yaml").write_text(dump_config(config))
    command = [sys.executable, "-m", "jgt_ros", "sim", "--config", "scenario.yaml", *options]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, stdout=pipe, stderr=pipe, text=True)


def test_the_three_nodes_name_an_attacked_sensor(tmp_path):
    sensors = {
        "s": {"count": 5, "measures": ["x"], "std": 1.0},
        "by_batch": {"H": [1.0, 1.0], "std": 1.0},
    }
    config = simulated(sensors, simulation={"faults": LIAR}, lag=1.0)  # a loaded machine stalls
    options = ["--duration", "3", "--sensors", "8", "--namespace", "lab", "--out", "out"]
    process = jgt_sim(tmp_path, config, *options)
    out, errors = process.communicate(timeout=2 * PATIENCE)
    assert process.returncode == 0, errors
    assert "Wrongly named: nobody" in out
    with (tmp_path / "out" / "episodes.csv").open(encoding="utf-8-sig") as file:
        assert [(row["sensor"], row["kind"]) for row in csv.DictReader(file)] == [("s3", "offset")]
    score = json.loads((tmp_path / "out" / "summary.json").read_text())["detection"]
    assert (score["cycles"], score["skipped_cycles"], score["published_readings"]) == (30, 0, 270)
    assert (score["corrupted"], score["missed"], score["lost_readings"]) == (26, 0, 0)
    assert score["rmse"] < 1.5 * score["clairvoyant_rmse"]
    assert (tmp_path / "out" / "report.html").stat().st_size


def test_the_drone_is_heard_whole_and_followed(tmp_path):
    config = load_config(find_scenario("drone"), {"lag": 1.0, "qos.depth": 1000})
    process = jgt_sim(tmp_path, config, "--duration", "3", "--out", "out")
    _, errors = process.communicate(timeout=2 * PATIENCE)
    assert process.returncode == 0, errors
    score = json.loads((tmp_path / "out" / "summary.json").read_text())["detection"]
    assert (score["published_readings"], score["lost_readings"]) == (3 * 645, 0)
    assert score["wrongly_named"] == []
    assert score["rmse"] < 2 * score["clairvoyant_rmse"]


def test_a_latency_that_the_simulator_adds_is_taken_off_by_the_fusion_node(tmp_path):
    late = {"count": 3, "measures": ["x"], "std": 0.1, "latency": 5.0}
    sensors = {"s": late, "by_batch": late | {"latency": -5.0}}
    settings = {"state": [0.0, 10.0], "faults": {"liar": LIAR["liar"] | {"sensors": ["s1"]}}}
    config = simulated(sensors, simulation=settings, batched=["by_batch"], lag=1.0)
    process = jgt_sim(tmp_path, config, "--duration", "2", "--out", "out")
    _, errors = process.communicate(timeout=2 * PATIENCE)
    assert process.returncode == 0, errors
    score = json.loads((tmp_path / "out" / "summary.json").read_text())["detection"]
    assert (score["corrupted"], score["missed"], score["lost_readings"]) == (16, 0, 0)
    assert score["rmse"] < 1


def test_the_files_have_what_only_the_fusion_node_knew(tmp_path, monkeypatch):
    plant_in_fusion(tmp_path, monkeypatch)
    config = simulated(simulation={"faults": LIAR}, lag=1.0)
    process = jgt_sim(tmp_path, config, "--duration", "3", "--out", "out")
    _, errors = process.communicate(timeout=2 * PATIENCE)
    assert process.returncode == 0, errors
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert [(each["sensor"], each["cause"]) for each in summary["troubles"]] == [("s3", CAUSE.text)]
    assert [each["sensor"] for each in summary["calibration"]["imperfections"]] == ["s0"]
    assert summary["position_bound"]["median"] < 3
    assert summary["position_bound"]["held"] == 1


def children_once_playing(process):
    for line in process.stderr:
        if "lasting faults" in line:
            break
    pids = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return {Path(f"/proc/{pid}/cmdline").read_text().split("\0")[3]: int(pid) for pid in pids}


@pytest.mark.parametrize(
    ("victim", "sent", "status", "words"),
    [
        (None, signal.SIGINT, 130, "Score so far"),
        ("fusion", signal.SIGKILL, 2, "the fusion node ended on signal 9"),
    ],
)
def test_it_ends_cleanly_with_no_orphan_and_no_results(tmp_path, victim, sent, status, words):
    with jgt_sim(tmp_path, simulated(), "--duration", "60", "--out", "out") as process:
        children = children_once_playing(process)
        assert children.keys() == {"simulator", "fusion", "decoder"}
        os.kill(children.get(victim, process.pid), sent)
        said = "".join(process.communicate(timeout=PATIENCE))
    assert (process.returncode, words in said, "Traceback" in said) == (status, True, False), said
    assert not any(Path(f"/proc/{pid}").exists() for pid in children.values())
    assert not (tmp_path / "out").exists()
