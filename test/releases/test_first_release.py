"""The first release's config, bag and results open whole, and mean what they meant."""

import json
import shlex
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader
from rosbags.typesys import get_types_from_msg

from jgt_ros.cli.main import main
from jgt_ros.config import load_config
from support.releases import FIRST, bag_messages, fields_of, leaves
from support.replays import Outcome, run_replay

THEN = Outcome(0, FIRST / "results")
MESSAGES = Path(__file__).parents[2] / "msg"
# A better method changes these. It must not change what the other values mean.
WORDING = {"version", "verdict", "finding", "sentence", "description"}
EFFORT = {"tests", "detected", "time_to_name", "named_after"}


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    """The saved command, run with the saved config, over a copy of the saved results."""
    folder = shutil.copytree(FIRST, tmp_path_factory.mktemp("release") / "run")
    (folder / "results" / "notes.txt").write_text("mine")
    shutil.copy(folder / "results" / "config.used.yaml", folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        status = main([*shlex.split(THEN.summary["command"])[1:], "--out", "results", "--force"])
    return Outcome(status, folder / "results")


def assert_kept(then, now):
    """Each value of `then` is at the same place in `now`: figures within 5%, the rest exactly."""
    then, now = leaves(then), leaves(now)
    for path, value in then.items():
        if (WORDING | EFFORT).isdisjoint(path.split(".")):
            same = pytest.approx(value, rel=0.05, abs=1e-9) if type(value) is float else value
            assert now[path] == same, path
        else:
            assert type(now[path]) is type(value), path


def cells(outcome, name):
    """Return a table's rows, with the figures as numbers. Times stay text, since they are exact."""

    def parsed(column, text):
        return text if column in {"time", "start", "end", "description"} else yaml.safe_load(text)

    return [{key: parsed(key, text) for key, text in row.items()} for row in outcome.rows(name)]


@pytest.mark.parametrize("name", ["estimates.csv", "faults.csv", "episodes.csv", "sensors.csv"])
def test_each_table_keeps_its_columns_rows_and_values(now, name):
    old, new = cells(THEN, name), cells(now, name)
    assert len(new) == len(old) > 0
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert_kept(old, new)


def test_the_summary_keeps_its_keys_and_values(now):
    assert now.summary.keys() >= THEN.summary.keys()
    assert_kept(THEN.summary, now.summary)


def test_the_trajectory_is_the_same(now):
    old, new = (np.loadtxt(each.folder / "estimates.tum") for each in (THEN, now))
    np.testing.assert_allclose(new, old, rtol=0, atol=0.02)


def test_the_result_bag_keeps_its_topics_and_its_odometry(now):
    old, new = (list(bag_messages(each.folder / "results.mcap")) for each in (THEN, now))
    assert {(topic, each.__msgtype__) for topic, _, each in old} <= {
        (topic, each.__msgtype__) for topic, _, each in new
    }
    assert_kept(
        *([fields_of(each) for at, _, each in bag if at == "/jgt/odometry"] for bag in (old, new))
    )


def test_force_replaces_its_results_and_nothing_else(now):
    assert now.status == 0
    assert "position_bound" in now.estimates.dtype.names
    assert {path.name for path in now.folder.iterdir()} == {*THEN.summary["files"], "notes.txt"}


def test_its_results_are_replaced_only_by_force_and_none_is_left_stale(tmp_path, capsys):
    out = shutil.copytree(THEN.folder, tmp_path / "results")
    arguments = FIRST / "run.mcap", "--config", FIRST / "config.yaml"
    assert run_replay(out, *arguments).summary == THEN.summary
    assert "already holds results" in capsys.readouterr().err
    replaced = run_replay(out, *arguments, "--force")
    assert replaced.troubles == {"s2": "faulty", "s4": "silent"}
    assert not {"results.mcap", "estimates.tum"} & {path.name for path in out.iterdir()}


def test_its_saved_config_loses_no_key_and_equals_the_one_that_it_was_given():
    saved = THEN.folder / "config.used.yaml"
    config = load_config(saved)
    assert config == load_config(FIRST / "config.yaml")
    understood = json.loads(json.dumps(asdict(config)))  # lists for tuples
    assert leaves(yaml.safe_load(saved.read_text("utf-8"))).items() <= leaves(understood).items()


def test_a_replay_of_its_bag_gives_the_estimates_that_its_node_published(tmp_path):
    replayed = run_replay(tmp_path, FIRST / "run.mcap", "--config", FIRST / "config.yaml")
    published = {
        round(each.header.stamp.sec + each.header.stamp.nanosec / 1e9, 1): each.state
        for topic, _, each in bag_messages(FIRST / "run.mcap")
        if topic == "/jgt/estimate"
    }
    rows = replayed.estimates
    assert (len(rows), replayed.summary["skipped"]) == (60, {})
    np.testing.assert_allclose(
        np.c_[rows["x"], rows["vx"]], [published[time] for time in rows["time"]], atol=0.02
    )


def test_its_messages_are_defined_as_they_were():
    with AnyReader([FIRST / "run.mcap"]) as reader:
        recorded = reader.typestore.fielddefs
    ours = {name: fields for name, fields in recorded.items() if name.startswith("jgt_ros/")}
    assert len(ours) == 7
    for name, fields in ours.items():
        text = (MESSAGES / f"{Path(name).name}.msg").read_text("utf-8")
        assert get_types_from_msg(text, name)[name] == fields
