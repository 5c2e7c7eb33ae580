"""`jgt replay` as its users meet it."""

import os
import pty
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from jgt_ros.analysis import limits
from jgt_ros.cli.main import main
from support.replays import Survey, run_replay

JGT = [sys.executable, "-m", "jgt_ros", "replay"]


def test_a_clean_run_passes_and_states_its_limits(tmp_path, capsys):
    assert Survey().replay(tmp_path, "--fail-on-fault").status == 0
    out, err = capsys.readouterr()
    assert "No fault was found in 5 sensors." in out
    assert "x: 5 sensors; can detect 4 faulty and name 2" in out
    assert (err, "\x1b" in out) == ("", False)


def test_a_fault_fails_only_when_asked_and_skips_are_told(tmp_path, capsys):
    survey = Survey()
    survey.values[100:, 3] += 20
    survey.values[5:8, 0] = np.inf
    assert survey.replay(tmp_path).status == 0
    run = survey.replay(tmp_path, "--fail-on-fault", "--force")
    assert (run.status, run.summary["skipped"]) == (1, {"non_finite": 3})
    out = capsys.readouterr().out
    assert any(line.startswith("s3") and "offset +" in line for line in out.splitlines())
    assert "3 × s0: " in out


def test_names_stay_text_in_the_terminal_and_in_a_spreadsheet(tmp_path, capsys):
    names = ["[bold red]a[/]", "b\x1b[2J", "=SUM(A1,B1)", ":smile:", *"cdefgh"]
    survey = Survey(names)
    survey.config["sensors"]["b\x1b[2J"]["topic"] = "b"
    survey.values[100:, :4] += [20, -20, 30, -30]
    run = survey.replay(tmp_path)
    out = capsys.readouterr().out
    assert "\x1b" not in out
    for shown in ("[bold red]a[/]", r"b\x1b[2J", ":smile:"):
        assert any(line.startswith(shown) for line in out.splitlines())
    for table in ("faults.csv", "episodes.csv", "sensors.csv"):
        cells = {cell for row in run.rows(table) for cell in row.values()}
        assert "'=SUM(A1,B1)" in cells
        assert not any(cell.startswith("=") for cell in cells)


def test_it_needs_only_a_recording_and_never_reuses_a_folder(tmp_path, monkeypatch):
    survey = Survey()
    survey.values[100:, 3] += 20
    survey.save(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert [main(["replay", "readings.csv", "--fail-on-fault"]) for _ in range(2)] == [1, 1]
    for name in ("readings-results", "readings-results-2"):
        assert "\ns3," in (tmp_path / name / "episodes.csv").read_text()


def test_injected_faults_count_from_the_beginning_whatever_the_range(tmp_path, capsys):
    flags = "--start=5", "--end=18", "--inject=s2:offset=15,start=10", "--inject=s0:offset=1e-3"
    run = Survey(start=1_700_000_000 * 10**9).replay(tmp_path, *flags)
    assert run.estimates["time"][[0, -1]] - 1_700_000_000 == pytest.approx([5.1, 18.1])
    assert run.troubles == {"s2": "faulty"}
    assert float(run.rows("episodes.csv")[0]["start"]) - 1_700_000_000 == pytest.approx(
        10.1, abs=0.3
    )
    loud, faint = run.summary["detection"]["faults"]
    assert (loud["flagged_after"], loud["named_as"], faint["named_as"]) == (0, "offset", None)
    assert "s0:offset=1e-3: it went unnoticed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--inject", "gps:offset=1"], "gps"),
        (["--inject", "s1:ofset=1"], "ofset"),
        (["--start", "nan"], "seconds"),
        (["--start", "500"], "500"),
        (["--seed", "-1"], "seed"),
        (["--truth", "nowhere.csv"], "nowhere.csv"),
        (["--config", "nowhere.yaml"], "nowhere.yaml"),
    ],
)
def test_bad_options_get_one_line_and_leave_nothing(tmp_path, capsys, flags, complaint):
    run = Survey(cycles=10).replay(tmp_path, *flags)
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert (run.status, run.folder.exists()) == (2, False)


def test_a_period_far_too_short_for_the_stamps_is_refused(tmp_path, capsys):
    survey = Survey(cycles=1000)
    survey.stamps *= 36_000
    survey.config["table"] = {"time_unit": "s"}
    assert survey.replay(tmp_path).status == 2
    assert "about every 60 min, so a period of 0.1 s" in capsys.readouterr().err


def test_silences_count_against_the_limit_whatever_their_pattern(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(limits, "EMPTY_CYCLES", 100)
    survey = Survey(cycles=6)
    survey.stamps[3:] += 100 * 10**9
    assert survey.replay(tmp_path).status == 2
    assert "nearly all silence" in capsys.readouterr().err


def test_one_absurd_stamp_adds_no_cycles(tmp_path):
    arguments = Survey(start=1_700_000_000 * 10**9).save(tmp_path)
    with arguments[0].open("a") as table:
        table.write("4000000000,s1,3.0\n")
    summary = run_replay(tmp_path / "out", *arguments).summary
    assert (summary["cycles"], summary["skipped"]) == (200, {"stamp_ahead": 1})


def test_receive_time_is_not_silently_ignored_in_a_table(tmp_path):
    survey = Survey(cycles=20)
    survey.config["sensors"]["s1"]["use_receive_time"] = True
    (warning,) = survey.replay(tmp_path).summary["warnings"]
    assert "no receive times" in warning


def test_a_recording_with_nothing_usable_says_why(tmp_path, capsys):
    survey = Survey(cycles=10)
    survey.config["sensors"] = {name: {"measures": ["x"]} for name in survey.names}
    assert survey.replay(tmp_path).status == 2
    assert "std" in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_does_no_harm(tmp_path, number):
    earlier = Survey(cycles=10).replay(tmp_path).folder
    before = {each.name: each.read_bytes() for each in earlier.iterdir()}
    arguments = Survey(2, 10_000).save(tmp_path)
    with subprocess.Popen(
        [*JGT, *arguments, "--out", earlier, "--force"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        while not any(each.stat().st_size for each in earlier.glob(".*/estimates*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
        assert process.communicate()[1] == b""
    assert process.returncode in {128 + number, -signal.SIGKILL}
    assert {each.name: each.read_bytes() for each in earlier.glob("[!.]*")} == before
    if number == signal.SIGKILL:  # only the next run can clear up after that
        assert Survey(cycles=10).replay(tmp_path, "--force").status == 0
    assert {each.name for each in earlier.iterdir()} == set(before)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [*JGT, *Survey().save(tmp_path), "--out", tmp_path / "out"]
    environment = {"TERM": "xterm"} | {k: v for k, v in os.environ.items() if "PYTHON" in k}
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment, check=True)
    os.set_blocking(ours, False)
    assert b"replaying" in os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)


def test_a_jump_in_a_real_robots_gps_is_flagged(tmp_path, shared_data):
    bag = shared_data / "bags" / "robot_localization" / "test1.bag"
    clean = run_replay(tmp_path / "clean", bag, "--fail-on-fault")
    assert clean.status == 0
    flags = "--config", clean.folder / "config.used.yaml", "--start=60", "--end=120"
    spoilt = run_replay(tmp_path / "spoilt", bag, *flags, "--inject=fix:offset=20,start=100")
    assert list(spoilt.troubles) == ["fix"]
    assert spoilt.summary["detection"]["faults"][0]["flagged_after"] < 2
