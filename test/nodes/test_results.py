"""A live run leaves the result files, however it ends."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from jgt_ros.config import dump_config, load_config
from jgt_ros.msg import FaultReport
from support.ros import PATIENCE, WARN
from support.ros_points import CONFIG, START, Points
from support.scenarios import simulated


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def jgt_run(*arguments):
    command = [sys.executable, "-m", "jgt_ros", "run", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, start_new_session=True)


def test_ctrl_c_leaves_a_report_that_names_the_fault(system, tmp_path):
    reports, points, out = system.listen(FaultReport, "jgt/faults"), Points(system), tmp_path / "o"
    arguments = "--config", system.write(CONFIG), "--namespace", system.namespace, "--out", out
    with jgt_run(*arguments) as run:
        try:
            system.wait(
                lambda: reports and "p2: offset" in "".join(reports[-1].findings),
                nudge=lambda: points.send(time.time_ns(), (5.0, 5.0, 9.0)),
            )
        finally:
            os.killpg(run.pid, signal.SIGINT)
        assert run.wait(PATIENCE) == 0
        summary = json.loads((out / "summary.json").read_text())
        said, log = run.communicate()
    assert [each["sensor"] for each in summary["troubles"]] == ["p2"]
    assert said.endswith(f"Report: {out / 'report.html'}\n")
    assert "Traceback" not in log
    assert not load_config(out / "config.used.yaml").out


def test_the_files_have_the_published_estimates_even_if_the_node_is_killed(system, tmp_path):
    fusion = system.start_fusion(CONFIG, out=tmp_path / "out", lag=0.0)
    points = Points(system).connect()
    system.begin(START)
    points.run(30)
    published = {each.pose.pose.position.x for each in system.odometry}
    fusion.kill()
    system.wait(lambda: "Report: " in system.log)
    written = [float(row["x"]) for row in rows_of(tmp_path / "out" / "estimates.csv")]
    assert len(written) > 20
    assert published.issuperset(written)


def test_the_estimate_outlives_the_process_that_writes(system, tmp_path):
    fusion = system.start_fusion(CONFIG, out=tmp_path / "out")
    points = Points(system).connect()
    system.begin(START)
    writer = int(Path(f"/proc/{fusion.pid}/task/{fusion.pid}/children").read_text())
    os.kill(writer, signal.SIGSTOP)
    try:
        points.run(100)  # more than a pipe holds
    finally:
        os.kill(writer, signal.SIGKILL)
    system.wait_for_status(": Summary", WARN, "nothing more is written", nudge=points.run)
    assert points.run(3).pose.pose.position.x == pytest.approx(5, abs=0.3)
    assert system.nodes.stop(fusion) == [0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"publish_tf": "map_to_odom", "frames": {"world": "odom"}}, "set frames.world: map"),
        ({}, "holds files that no live run wrote"),
    ],
)
def test_run_refuses_a_mistake_before_any_node_starts(tmp_path, settings, words):
    (tmp_path / "config.yaml").write_text(json.dumps(CONFIG | settings))
    with jgt_run("--config", tmp_path / "config.yaml", "--out", tmp_path) as run:
        (line,) = run.communicate(timeout=PATIENCE)[1].splitlines()
    assert (run.returncode, line.startswith("jgt: "), words in line) == (2, True, True)


def test_the_scorer_of_the_launch_file_ends_with_the_score_and_the_report(system, tmp_path):
    liar = {"kind": "offset", "sensors": ["s3"], "size": 30.0}
    settings = {"duration": 1.7, "wait_for_scorer": True, "faults": {"liar": liar}}
    config = {"config": system.write(dump_config(simulated(simulation=settings, lag=1.0)))}
    for name in ("simulator", "fusion"):
        system.start(name, config)
    system.start("decoder")
    scorer = system.start("scorer", config | {"out": tmp_path / "out"})
    system.wait(lambda: scorer.poll() is not None)
    assert scorer.returncode == 0, system.log
    assert "Score\n  Cycles: 17," in system.log
    assert f"Report: {tmp_path / 'out' / 'report.html'}" in system.log
    assert [row["sensor"] for row in rows_of(tmp_path / "out" / "episodes.csv")] == ["s3"]
