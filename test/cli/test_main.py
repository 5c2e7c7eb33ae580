import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from jgt_ros import __version__
from jgt_ros.cli import replay
from jgt_ros.cli.main import COMMANDS, main
from jgt_ros.core.errors import JgtError

HEAVY = {"numpy", "scipy", "rclpy", "matplotlib", "plotly", "rosbags", "pyarrow"}


def jgt(*arguments, python_options=(), **options):
    command = [sys.executable, *python_options, "-m", "jgt_ros", *arguments]
    options.setdefault("stdout", subprocess.PIPE)
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **options)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_imports_nothing_heavy(command):
    result = jgt(*command.split(), "--help", python_options=["-X", "importtime"])
    imported = {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert result.stdout.startswith(f"usage: jgt {command}")
    assert "argparse" in imported
    assert not imported & HEAVY


def test_the_version_is_that_of_the_ros_package(pytestconfig):
    manifest = (pytestconfig.rootpath / "package.xml").read_text()
    assert re.findall("<version>(.*)</version>", manifest) == [__version__]
    assert jgt("--version").stdout == f"jgt {__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["repaly"], "did you mean replay?"),
        (["xyz"], "invalid choice"),
        (["--config", "a.yaml", "replay"], "see `jgt --help`"),
        (["replay"], "see `jgt replay --help`"),
    ],
)
def test_a_wrong_command_line_gets_one_line(capsys, arguments, message):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_no_command_lists_the_commands(capsys):
    assert main([]) == 2
    assert set(COMMANDS) <= set(capsys.readouterr().out.split())


def replay_raising(monkeypatch, error):
    def run(_args):
        raise error

    monkeypatch.setattr(replay, "run", run)
    return main(["replay", "readings.csv"])


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (JgtError("no sensor \x1b[2J\nx"), 2, "jgt: no sensor \\x1b[2J\\nx\n"),
        (OSError(28, "No space left", "out.csv"), 2, "jgt: out.csv: No space left\n"),
        (ModuleNotFoundError(name="rosbags.highlevel"), 2, "needs the Python package rosbags;"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_known_error_is_one_line(monkeypatch, capsys, error, status, message):
    assert replay_raising(monkeypatch, error) == status
    printed = capsys.readouterr().err
    assert message in printed
    assert len(printed.splitlines()) == bool(message)


def test_a_bug_keeps_its_traceback(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        replay_raising(monkeypatch, ZeroDivisionError())


def test_a_closed_pipe_is_quiet(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        result = jgt("--help", stdout=pipe)
    assert (result.returncode, result.stderr) == (141, "")


@pytest.mark.skipif(find_spec("rclpy") is not None, reason="needs an installation without ROS")
@pytest.mark.parametrize("command", ["sim", "run --config config/paper.yaml", "watch"])
def test_node_commands_say_that_ros_is_missing(pytestconfig, command):
    result = jgt(*command.split(), cwd=pytestconfig.rootpath)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert "need ROS 2" in line
