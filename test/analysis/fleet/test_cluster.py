"""A real Dask scheduler with two worker processes, on loopback."""

import contextlib
import socket
import subprocess
import sys

import pytest

from jgt_ros.analysis.fleet.work import cluster, remote
from support.fleets import (
    FleetRun,
    run_fleet,
    start_fleet,
    until,
    write_config,
    write_survey,
    writer_of,
)
from support.replays import run_replay

distributed = pytest.importorskip("distributed", reason="needs the Python package distributed")

LOOPBACK = "127.0.0.1"


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    ) as running:
        yield running


@contextlib.contextmanager
def worker(scheduler, folder):
    """Start a worker in `folder`, from which Python imports first."""
    flags = f"--host {LOOPBACK} --dashboard-address {LOOPBACK}:0 --no-dashboard --no-nanny"
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += [*flags.split(), "--nthreads=1", "--local-directory", folder]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def fleet(tmp_path):
    config = write_config(tmp_path / "c.yaml", write_survey(tmp_path / "in/a.csv"))
    return [tmp_path / "in", "--config", config, "--seed=7"]


def test_a_killed_worker_loses_nothing_and_the_results_are_replays(tmp_path, fleet, scheduler):
    import psutil

    write_survey(tmp_path / "in/long.csv", cycles=1000, fault=True)
    for day in range(3):
        write_survey(tmp_path / f"in/day{day}.csv", seed=day, fault=day == 1)
    out = tmp_path / "out"
    with worker(scheduler, tmp_path) as one, worker(scheduler, tmp_path) as other:
        until(lambda: len(scheduler.scheduler.workers) == 2)
        with start_fleet(out, *fleet, "--scheduler", scheduler.scheduler_address) as process:
            (victim,) = until(
                lambda: [e for e in (one, other) if writer_of(out / "long.csv", e.pid)]
            )
            victim.kill()
            _, err = process.communicate()
        survivor = other if victim is one else one
        assert psutil.Process(survivor.pid).children() == []
        assert len(scheduler.scheduler.workers) == 1
    run = FleetRun(process.returncode, out)
    assert (run.status, run.leftovers) == (0, []), err
    assert list(run.column("status").values()) == ["ok", "ok", "fault", "ok", "fault"]
    for name in run.column("status"):
        alone = run_replay(tmp_path / "alone" / name, fleet[0] / name, *fleet[1:]).folder
        assert {each.name: each.read_bytes() for each in (out / name).iterdir()} == {
            each.name: each.read_bytes() for each in alone.iterdir()
        }


def refusal(capsys, out, *arguments):
    assert run_fleet(out, *arguments).status == 2
    return [line for line in capsys.readouterr().err.splitlines() if line.startswith("jgt: ")]


def test_a_worker_with_another_release_is_named(tmp_path, fleet, scheduler, capsys):
    (tmp_path / "jgt_ros.py").write_text("__version__ = '0.0.1'")
    with worker(scheduler, tmp_path):
        (address,) = until(lambda: list(scheduler.scheduler.workers))
        flags = "--scheduler", scheduler.scheduler_address
        (line,) = refusal(capsys, tmp_path / "out", *fleet, *flags)
    assert f"the worker {address} has jgt_ros 0.0.1; install version" in line


def test_a_cluster_with_no_workers_is_waited_for_only_so_long(tmp_path, fleet, scheduler, capsys):
    flags = "--scheduler", scheduler.scheduler_address, "--wait=0.1"
    (line,) = refusal(capsys, tmp_path / "out", *fleet, *flags)
    assert "has no workers; start some with `dask worker tcp://" in line


def test_a_scheduler_that_does_not_answer_is_one_line(tmp_path, fleet, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{deaf.getsockname()[1]}"
        (line,) = refusal(capsys, tmp_path / "out", *fleet, "--scheduler", address)
        assert f"cannot reach a Dask scheduler at {address}" in line
        monkeypatch.setitem(sys.modules, "distributed", None)
        (line,) = refusal(capsys, tmp_path / "out", *fleet, "--scheduler", address)
        assert "`pip install distributed`" in line


def test_a_worker_tells_which_folder_it_does_not_share(tmp_path):
    mark, inputs = tmp_path / "out/.jgt-fleet/run", str(tmp_path)
    mark.parent.mkdir(parents=True)
    mark.write_text("of this run")
    assert remote.check(str(mark), "of this run", inputs) == ""
    assert remote.check(str(mark), "of another", inputs) == str(tmp_path / "out")
    assert remote.check(str(mark), "of this run", f"{inputs}/bags") == f"{inputs}/bags"
