"""`jgt fleet` as its users meet it."""

import os
import shutil
import signal

import pytest

from benchmarks.startup import heavy_imports
from jgt_ros.cli.main import main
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

psutil = pytest.importorskip("psutil", reason="needs the Python package psutil")

LONG = 8000  # cycles, which last until a test has caught the process that replays them


@pytest.fixture
def fleet(tmp_path):
    """The arguments for two robots, of which one has a fault."""
    write_survey(tmp_path / "in/a/mon.csv")
    settings = write_survey(tmp_path / "in/b/mon.csv", fault=True)
    return [tmp_path / "in", "--config", write_config(tmp_path / "c.yaml", settings), "--jobs=1"]


def test_each_recording_is_a_row_and_a_folder_as_replay_writes_it(tmp_path, fleet, capsys):
    for name in ("=cmd <b>#1%.csv", "index.html/é.csv", os.fsdecode(b"\xff.csv")):
        write_survey(tmp_path / "in" / name, fault=name[0] == "=")
    (tmp_path / "in/a/torn.mcap").write_bytes(b"\x00torn")
    (tmp_path / "unmounted").mkdir()
    run = run_fleet(tmp_path / "out", tmp_path / "unmounted", *fleet)
    out, err = capsys.readouterr()
    assert run.status == 0
    assert run.column("status") == {
        "'=cmd <b>#1%.csv": "fault",
        "a/mon.csv": "ok",
        "a/torn.mcap": "error",
        "b/mon.csv": "fault",
        "index.html/é.csv": "ok",
        "'\\udcff.csv": "ok",
    }
    assert "check that it was copied whole" in run.column("cause")["a/torn.mcap"]
    assert "2 of 5 recordings had a fault" in out
    assert "[6/6]" in err
    assert f"No recording was found in {tmp_path}/unmounted." in err
    assert len(run.written) == 5
    assert not (run.folder / "a/torn.mcap").exists()

    seed = run.column("seed")["b/mon.csv"]
    alone = run_replay(tmp_path / "alone", fleet[0] / "b/mon.csv", *fleet[1:3], "--seed", seed)
    assert {e.name: e.read_bytes() for e in (run.folder / "b/mon.csv").iterdir()} == {
        each.name: each.read_bytes() for each in alone.folder.iterdir()
    }
    (episode,) = alone.rows("episodes.csv")
    odd, usual = run.rows("findings.csv")
    assert (odd["recording"], usual) == ("'=cmd <b>#1%.csv", {"recording": "b/mon.csv", **episode})


def test_another_run_does_only_what_is_new(tmp_path, fleet, capsys):
    out, config = tmp_path / "in/results", fleet[2]
    (tmp_path / "in/empty.csv").touch()

    def replayed(*flags):
        before = FleetRun(0, out).written
        after = run_fleet(out, *fleet, *flags).written
        return sorted(name for name in after if after[name] != before.get(name))

    assert replayed() == ["a/mon.csv", "b/mon.csv"]
    first = capsys.readouterr().out
    (out / "b/mon.csv/notes.txt").write_text("mine")
    assert heavy_imports("-m", "jgt_ros", "fleet", *map(str, fleet), "--out", str(out)) == []
    assert replayed() == []
    assert capsys.readouterr().out == first.replace("3 replayed, 0", "0 replayed, 3")

    config.write_text(f"# A comment changes nothing.\n{config.read_text()}")
    (out / "index.html").unlink()
    assert replayed("--robot=mon") == []
    assert FleetRun(0, out).column("robot")["a/mon.csv"] == "mon"
    assert (out / "index.html").exists()

    write_survey(tmp_path / "in/b/mon.csv", seed=1)
    write_survey(tmp_path / "in/b/tue.csv")
    shutil.rmtree(out / "a")
    assert replayed() == ["a/mon.csv", "b/mon.csv", "b/tue.csv"]
    assert FleetRun(0, out).rows("findings.csv") == []

    (tmp_path / "in/b/tue.csv").unlink()
    config.write_text(config.read_text().replace('"std": 1.0', '"std": 1.1'))
    assert replayed() == ["a/mon.csv", "b/mon.csv"]
    assert "b/tue.csv" not in FleetRun(0, out).column("status")
    assert "No longer found, and left out: 1 recording" in capsys.readouterr().out
    assert (out / "b/tue.csv/report.html").exists()
    assert (out / "b/mon.csv/notes.txt").read_text() == "mine"


def test_a_warning_is_told_and_the_results_are_no_input(tmp_path, fleet, capsys):
    table, out = tmp_path / "in/a/mon.csv", tmp_path / "in/results"
    rows = table.read_text().splitlines(keepends=True)
    lost = rows[1].split(",")[1]
    table.write_text("".join(row for row in rows if f",{lost}," not in row))
    for told in ("2 replayed", "0 replayed"):
        run = run_fleet(out, *fleet[0].iterdir(), *fleet[1:])
        printed = capsys.readouterr().out
        assert told in printed
        assert "Replayed with a warning: 1 recording, such as a/mon.csv" in printed
    assert run.column("warnings")["b/mon.csv"] == ""
    assert "no readings of" in run.column("warnings")["a/mon.csv"]
    assert "Warning: The tables have no readings of" in (out / "index.html").read_text()


def test_the_exit_status_holds_whether_or_not_anything_is_new(tmp_path, fleet):
    def statuses():
        flags = ["--fail-on-fault"], ["--fail-on-error"], []
        return [run_fleet(tmp_path / "out", fleet[0], "--jobs=1", *each).status for each in flags]

    assert statuses() == [1, 0, 0]
    assert (tmp_path / "out/a/mon.csv/config.suggested.yaml").exists()
    (tmp_path / "in/gone.bag").symlink_to("nowhere.bag")
    assert statuses() == [1, 2, 0]
    shutil.rmtree(tmp_path / "in/b")
    assert statuses() == [2, 2, 0]
    shutil.rmtree(tmp_path / "in/a")
    assert statuses() == [2, 2, 2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--config missing.yaml", "missing.yaml: cannot be read"),
        ("--config in/a/mon.csv", "give a YAML config"),
        ("--config in", "not a regular file"),
        ("--node ekf", "give --config too"),
        ("--seed -1", "seed"),
        ("--jobs 0", "from 1 up"),
        ("--robot (", "no regular expression"),
        ("--out in", "holds the input"),
        ("--out c.yaml", "is a file"),
        ("--out in/a", "is not empty"),
    ],
)
def test_a_mistake_is_one_line_before_any_work(
    tmp_path, fleet, monkeypatch, capsys, flags, message
):
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.rglob("*"))
    assert main(["fleet", "in", "--out", "out", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_run_that_is_stopped_leaves_nothing_behind(tmp_path, fleet, capsys, number):
    write_survey(tmp_path / "in/long.csv", cycles=LONG)
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    scratch.mkdir()
    with start_fleet(out, *fleet, env=os.environ | {"TMPDIR": str(scratch)}) as process:
        replayer = until(lambda: writer_of(out / "long.csv", process.pid))
        replayer.suspend()
        assert replayer.net_connections() == psutil.Process(process.pid).net_connections() == []
        assert run_fleet(out, *fleet).status == 2
        assert "another run is writing" in capsys.readouterr().err
        process.send_signal(number)
        if number == signal.SIGKILL:
            process.wait()
        replayer.resume()
        _, err = process.communicate()  # the replayer holds this pipe until it has ended too
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert err.endswith("run again to resume.\n")
    assert (FleetRun(0, out).leftovers, list(scratch.iterdir())) == ([], [])
    assert FleetRun(0, out).written == {}


def test_a_run_resumes_where_it_was_stopped(tmp_path, fleet):
    for day in range(4):
        write_survey(tmp_path / f"in/a/day{day}.csv")
    out = tmp_path / "out"
    with start_fleet(out, *fleet) as process:
        next(line for line in process.stderr if line.startswith("[2/"))
        process.kill()
        process.communicate()
    done = sorted(FleetRun(0, out).written.items(), key=lambda each: each[1])[:2]
    run = run_fleet(out, *fleet)
    assert set(done) < set(run.written.items())
    assert (len(run.written), run.leftovers) == (6, [])


def test_a_recording_that_kills_its_process_each_time_takes_no_other_along(tmp_path, fleet):
    write_survey(tmp_path / "in/deadly.csv", cycles=LONG)
    out = tmp_path / "out"
    with start_fleet(out, *fleet) as process:
        for _ in range(3):
            replayer = until(lambda: writer_of(out / "deadly.csv", process.pid))
            replayer.kill()
            until(lambda gone=replayer: not gone.is_running())
        process.communicate()
    run = FleetRun(process.returncode, out)
    assert run.column("status") == {"a/mon.csv": "ok", "b/mon.csv": "fault", "deadly.csv": "error"}
    assert "killed, perhaps for lack of memory" in run.column("cause")["deadly.csv"]
    assert (run.status, run.leftovers, (out / "deadly.csv").exists()) == (0, [], False)


def test_a_replay_that_takes_too_long_is_tried_again_by_the_next_run(tmp_path, fleet):
    run = run_fleet(tmp_path / "out", *fleet, "--timeout=0.01")
    assert all("raise --timeout" in cause for cause in run.column("cause").values())
    assert list(run_fleet(tmp_path / "out", *fleet).column("status").values()) == ["ok", "fault"]
