"""On the wall clock: `jgt run`, a plain parameter file, and a decoder that fails."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from jgt_ros.msg import Estimate, FaultReport
from support.ros import stamp_of
from support.ros_points import CONFIG, PERIOD, Points


def jgt_run(*arguments):
    command = [sys.executable, "-m", "jgt_ros", "run", *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_run_names_a_fault_and_leaves_no_node_behind(system, ending):
    reports = system.listen(FaultReport, "jgt/faults")
    points = Points(system, ("p0", "p1", "renamed"))
    arguments = ["--config", system.write(CONFIG), "--namespace", system.namespace]
    with jgt_run(*arguments, "--ros-args", "-r", "p2:=renamed", "-p", "window:=2") as run:
        try:
            system.wait(
                lambda: reports and reports[-1].faulty_sensors == ["p2"],
                nudge=lambda: points.send(time.time_ns(), (5.0, 5.0, 9.0)),
            )
            assert len(reports[-1].cycle_ends_ns) == 2
        finally:
            run.send_signal(ending)
        _, log = run.communicate(timeout=30)  # the pipe closes only when the nodes have ended too
    assert run.returncode == (0 if ending == signal.SIGTERM else -ending)
    assert "Traceback" not in log


def test_run_with_a_missing_config_is_one_line(tmp_path):
    with jgt_run("--config", tmp_path / "absent.yaml") as run:
        (line,) = run.communicate(timeout=30)[1].splitlines()
    assert run.returncode > 0
    assert "absent.yaml" in line


def test_a_parameter_file_serves_and_a_frozen_decoder_holds_nothing_up(system):
    text = """
    /**/jgt_fusion:
      ros__parameters:
        period: 0.02
        window: 1
        method: paper
        sensors:
          p: {count: 3, measures: [x], std: 0.1}
    """
    arguments = ["--ros-args", "--params-file", str(system.write(text)), "-p", "seed:=9"]
    fusion, decoder = system.start("fusion", arguments=arguments), system.start("decoder")
    estimates = system.listen(Estimate, "jgt/estimate")
    reports, points = system.listen(FaultReport, "jgt/faults"), Points(system)

    def until(condition):
        system.wait(condition, nudge=lambda: points.send(time.time_ns()))

    until(lambda: reports)
    decoder.send_signal(signal.SIGSTOP)
    try:
        first = len(estimates)
        until(lambda: len(estimates) > first + 60)
    finally:
        decoder.send_signal(signal.SIGCONT)
    assert set(np.diff([stamp_of(each) for each in estimates[first:]])) == {PERIOD // 5}
    assert (estimates[-1].seed, reports[0].method) == (9, "paper")

    resumed = stamp_of(estimates[-1])
    until(lambda: stamp_of(reports[-1]) > resumed)
    dropped = reports[-1].windows_dropped - reports[0].windows_dropped
    assert len(reports) + dropped == reports[-1].index - reports[0].index + 1
    assert system.nodes.stop(fusion, decoder) == [0, 0]
