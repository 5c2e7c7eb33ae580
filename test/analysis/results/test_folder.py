import json
import os
import signal
from pathlib import Path

import pytest

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.results.folder import SUMMARY, TUM, ResultFolder


def fill(folder, text):
    for name in folder.names:
        content = json.dumps({"files": folder.names}) if name == SUMMARY else text
        folder.staged(name).write_text(content)


def write(path, text="first", **options):
    with ResultFolder(path, **options) as folder:
        fill(folder, text)


def contents(path):
    return {each.name: each.read_text() for each in path.iterdir()}


def test_nothing_shows_until_the_end(tmp_path):
    with ResultFolder(tmp_path) as folder:
        fill(folder, "new")
        assert not list(tmp_path.rglob("*.csv")) + list(tmp_path.rglob("*.json"))
    assert set(contents(tmp_path)) == set(folder.names)


@pytest.mark.parametrize(
    ("prepare", "complaint"),
    [(write, "already holds results"), (lambda path: (path / "notes").touch(), "is not empty")],
)
def test_a_folder_in_use_needs_force(tmp_path, prepare, complaint):
    prepare(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ResultsError, match=f"{complaint}.*--force"):
        write(tmp_path, "second")
    assert contents(tmp_path) == before


def test_force_replaces_results_and_nothing_else(tmp_path):
    write(tmp_path, optional=[TUM])
    for name in ("notes.txt", "config.yaml", "results.mcap"):
        (tmp_path / name).write_text("mine")
    write(tmp_path, "second", force=True)
    after = contents(tmp_path)
    assert after["estimates.csv"] == "second"
    assert after["notes.txt"] == after["config.yaml"] == after["results.mcap"] == "mine"
    assert TUM not in after  # it would pass for a result of the second run


def test_a_forged_summary_cannot_have_other_files_deleted(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / SUMMARY).write_text('{"files": ["notes.txt"]}')
    write(tmp_path, force=True)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_force_does_not_write_through_a_link(tmp_path):
    (out := tmp_path / "out").mkdir()
    (other := tmp_path / "other").write_text("mine")
    (out / "faults.csv").symlink_to(other)
    write(out, force=True)
    assert other.read_text() == "mine"


@pytest.mark.parametrize("name", ["sensors.csv", "config.used.yaml", "."])
def test_even_force_never_replaces_an_input(tmp_path, name):
    write(tmp_path)
    with pytest.raises(ResultsError, match="is an input"):
        write(tmp_path, "second", force=True, inputs=[tmp_path / name])
    assert contents(tmp_path)["sensors.csv"] == "first"


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ResultsError, match="is a file"):
        write(tmp_path / "file", force=True)
    with pytest.raises(ResultsError, match="cannot write"):
        write(tmp_path / "file" / "below")


def fail(path, **options):
    with ResultFolder(path, **options) as folder:
        fill(folder, "half")
        raise KeyboardInterrupt


def test_a_failed_run_leaves_things_as_they_were(tmp_path):
    write(tmp_path / "old")
    before = contents(tmp_path / "old")
    for path in (tmp_path / "old", tmp_path / "new" / "deep"):
        with pytest.raises(KeyboardInterrupt):
            fail(path, force=True)
    assert contents(tmp_path / "old") == before
    assert not (tmp_path / "new").exists()


def test_two_runs_cannot_share_a_folder(tmp_path):
    with ResultFolder(tmp_path) as folder:
        with pytest.raises(ResultsError, match="another run"):
            write(tmp_path, "second", force=True)
        fill(folder, "first")
    assert contents(tmp_path)["report.html"] == "first"


def test_a_signal_waits_until_all_files_are_in_place(tmp_path, monkeypatch):
    write(tmp_path)
    replace = Path.replace

    def interrupted(self, target):
        os.kill(os.getpid(), signal.SIGINT)
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write(tmp_path, "second", force=True)
    finally:
        signal.signal(signal.SIGINT, previous)
    after = contents(tmp_path)
    assert after.pop(SUMMARY)
    assert set(after.values()) == {"second"}
