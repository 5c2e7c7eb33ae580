"""What counts as a recording, and what it is called."""

import os
from pathlib import Path

import pytest

from jgt_ros.analysis.fleet.folder import results_of
from jgt_ros.analysis.fleet.memo import Memo
from jgt_ros.analysis.fleet.search import Search
from jgt_ros.analysis.fleet.search.grouping import Grouping
from jgt_ros.analysis.fleet.settings import Settings
from jgt_ros.analysis.request import ConfigChoice
from jgt_ros.core.errors import JgtError
from support.bags import write_mcap, write_ros1
from support.fleets import write_config
from support.inputs import STORE

LOG = "time,sensor,value\n0.1,a,1\n0.2,a,2\n"
METADATA = "rosbag2_bagfile_information:\n  version: 9\n"


def make(root, *names, **contents):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        usual = METADATA if name.endswith(".yaml") else LOG
        (root / name).write_text(contents.get(Path(name).stem, usual))


def search(*inputs, config=None, tables="auto", exclude=(), out=Path("out")):
    memo = Memo()
    grouping = Grouping(Settings.of(ConfigChoice(file=config), memo), memo, tables)
    return {each.name: each for each in Search(inputs, out, grouping, exclude).recordings()}


def log(start):
    return [(start + t, "/a", STORE.types["std_msgs/msg/Float64"](1.0)) for t in range(10)]


@pytest.mark.parametrize(
    ("files", "recordings"),
    [
        ("a/x_0.mcap a/x_1.mcap a/other.mcap a/metadata.yaml a/notes.csv", "a"),
        ("r/a/a_0.db3 r/a/a_1.db3 r/a/a_1.db3.zstd r/b/b_0.mcap", "r/a r/b"),
        ("a/rosbag2_2026_03_01-09_00_00_0.db3 a/rosbag2_2026_03_01-09_00_00_1.db3", "a"),
        ("a/x.mcap a/y.db3 a/z.bag a/w.bag.active", "a/w.bag.active a/x.mcap a/y.db3 a/z.bag"),
        ("a/a_1.mcap a/a_10.mcap a/a_2.mcap", "a/a_1.mcap a/a_2.mcap a/a_10.mcap"),
        ("a/day1.csv a/day2.tsv a/x.MCAP a/README.md", "a/day1.csv a/day2.tsv a/x.MCAP"),
        ("a.bag .b.bag .git/c.bag lost+found/d.bag a/._a.bag", "a.bag"),
        ("a.bag r/summary.json r/config.used.yaml r/faults.csv r/results.mcap", "a.bag"),
        ("a.bag old/.jgt-fleet/lock old/recordings.csv", "a.bag"),
    ],
)
def test_recordings_are_told_by_their_names(tmp_path, files, recordings):
    make(tmp_path, *files.split())
    assert list(search(tmp_path)) == recordings.split()


def test_a_metadata_file_of_another_kind_joins_nothing(tmp_path):
    make(tmp_path, "a/x.mcap", "a/y.mcap", "a/metadata.yaml", metadata="robot: a")
    assert list(search(tmp_path)) == ["a/x.mcap", "a/y.mcap"]


def test_a_bag_whose_metadata_is_damaged_keeps_its_name(tmp_path):
    make(tmp_path, "a/x.mcap", "a/metadata.yaml", metadata="")
    assert list(search(tmp_path)) == ["a"]


def test_bags_that_are_only_named_like_a_split_stay_apart(tmp_path):
    for name, starts in {"paused": (0, 40), "days": (0, 86400), "twins": (0, 0)}.items():
        (tmp_path / name).mkdir()
        for number, start in enumerate(starts):
            write_mcap(tmp_path / name / f"{name}_{number}.mcap", log(1000 + start))
        (tmp_path / name / f"{name}_2.mcap").touch()
    days, twins = ([f"{name}/{name}_{i}.mcap" for i in range(3)] for name in ("days", "twins"))
    assert list(search(tmp_path)) == [*days, "paused", *twins]


@pytest.mark.parametrize("beside", ["metadata.yaml", "a_0.db3-wal"])
def test_a_bag_changes_with_what_a_replay_reads_beside_it(tmp_path, beside):
    make(tmp_path, "a/a_0.db3")
    before = search(tmp_path)["a"].state
    make(tmp_path, "a/README.md")
    assert search(tmp_path)["a"].state == before
    make(tmp_path, f"a/{beside}")
    assert search(tmp_path)["a"].state != before


def test_a_bag_with_no_ending_is_told_by_its_first_bytes(tmp_path):
    make(tmp_path, "LICENSE")
    write_mcap(tmp_path / "bag", log(0))
    assert list(search(tmp_path)) == ["bag"]


def test_numbered_bags_are_one_if_each_takes_up_where_the_last_ended(tmp_path):
    for folder, starts in {"split": (0, 10), "days": (0, 86400), "both": (0, 10, 500)}.items():
        (tmp_path / folder).mkdir()
        for number, start in enumerate(starts):
            write_mcap(tmp_path / folder / f"run_{number}.mcap", log(1000 + start))
    for number, second in enumerate(("00", "10")):
        write_ros1(tmp_path / f"x_2026-03-01-09-00-{second}_{number}.bag", log(10 + int(second)))
    found = search(tmp_path)
    assert {name: len(each.inputs) for name, each in found.items()} == {
        "both/run_0.mcap": 2,
        "both/run_2.mcap": 1,
        "days/run_0.mcap": 1,
        "days/run_1.mcap": 1,
        "split": 1,
        "x_2026-03-01-09-00-00_0.bag": 2,
    }


def test_tables_of_a_sensor_each_are_one_recording_and_a_reference_is_none(tmp_path):
    one, wide = "time,value\n0.1,1\n0.2,2\n", "time,a,b\n0.1,1,1\n0.2,2,2\n"
    make(tmp_path, "parts/a.csv", "parts/b.csv", a=one, b=one)
    make(tmp_path, "wide/mon.csv", "wide/tue.csv", "wide/empty.csv", mon=wide, tue=wide, empty="")
    make(tmp_path, "logs/run.csv", "logs/run_truth.csv", run_truth="time,x\n0.1,1\n")
    sensors = {name: {"measures": ["x"], "std": 1.0} for name in "ab"}
    for config in (None, write_config(tmp_path / "config.yaml", {"sensors": sensors})):
        found = search(tmp_path, config=config)
        assert list(found) == [
            "logs/run.csv",
            "parts",
            "wide/empty.csv",
            "wide/mon.csv",
            "wide/tue.csv",
        ]
    assert list(search(tmp_path, tables="folder")) == ["logs", "parts", "wide"]
    assert len(search(tmp_path, tables="file")) == 7


def test_a_day_that_lacks_a_sensor_is_no_part_of_one_that_has_them_all(tmp_path):
    make(tmp_path, "mon.csv", "tue.csv", mon="time,a,b,c\n0.1,1,1,1\n", tue="time,a,b\n9.1,1,1\n")
    sensors = {name: {"measures": ["x"], "std": 1.0} for name in "abc"}
    config = write_config(tmp_path / "config.yaml", {"sensors": sensors})
    assert list(search(tmp_path, config=config)) == ["mon.csv", "tue.csv"]


def test_links_are_followed_but_nothing_is_found_twice_by_them(tmp_path):
    make(tmp_path, "in/a/x.bag", "in/.annex/blob.bag", "elsewhere/y.bag", "beside.bag")
    links = {
        "latest": "a",
        "latest.bag": "a/x.bag",
        "a/up": "../..",
        "loop": "loop",
        "annexed.bag": ".annex/blob.bag",
        "mounted": "../elsewhere",
        "../elsewhere/back": ".",
        "broken.bag": "gone.bag",
    }
    for name, target in links.items():
        (tmp_path / "in" / name).symlink_to(target)
    found = search(tmp_path / "in")
    assert list(found) == ["a/x.bag", "annexed.bag", "broken.bag", "mounted/y.bag"]
    assert [name for name, each in found.items() if each.problem] == ["broken.bag"]


def test_what_cannot_be_opened_is_found_with_its_cause(tmp_path):
    make(tmp_path, "lost/metadata.yaml")
    os.mkfifo(tmp_path / "pipe.csv")
    found = search(tmp_path)
    assert "no bag" in found["lost"].problem
    assert "not a regular file" in found["pipe.csv"].problem


@pytest.mark.skipif(os.geteuid() == 0, reason="root may read any folder")
def test_an_unreadable_folder_is_found_with_its_cause(tmp_path):
    (tmp_path / "shut").mkdir(0)
    assert "Permission denied" in search(tmp_path)["shut"].problem
    (tmp_path / "shut").rmdir()


def test_names_are_paths_under_the_input_unless_two_are_equal(tmp_path):
    make(tmp_path, "a/day1.bag", "a/run/run_0.mcap", "b/day2.bag", "c/day1.bag")
    a, b, c = (tmp_path / name for name in "abc")
    assert list(search(a, b, a, a / "run")) == ["day1.bag", "day2.bag", "run"]
    assert list(search(a, c)) == ["a/day1.bag", "a/run", "c/day1.bag"]
    assert list(search(a / "run", b / "day2.bag")) == ["day2.bag", "run"]
    assert search(a, b)["run"].place == f"{tmp_path.name}/a/run"


def test_the_results_and_what_is_excluded_are_left_out(tmp_path):
    make(tmp_path, "a/x.bag", "a/y.csv", "old/x.bag", "b/c/x.bag", "out/x.csv")
    found = search(tmp_path, exclude=["*.csv", "old", "b/c"], out=tmp_path / "out")
    assert list(found) == ["a/x.bag"]


def test_what_is_excluded_is_no_part_of_a_folder_and_no_input(tmp_path):
    make(tmp_path, "a/a_0.mcap", "a/a_1.mcap", "a/metadata.yaml", "old/x.bag", "README.md")
    found = search(*tmp_path.iterdir(), exclude=["*_1.mcap", "*.md", "./old/"])
    assert [each.inputs for each in found.values()] == [(str(tmp_path / "a/a_0.mcap"),)]


def test_an_input_with_no_recording_changes_no_robot(tmp_path):
    make(tmp_path, "amr1/mon/x.bag", "amr2/README.md")
    (found,) = search(tmp_path / "amr1", tmp_path / "amr2").values()
    assert found.place == f"{tmp_path.name}/amr1/mon/x.bag"


def test_no_recording_is_an_error(tmp_path):
    with pytest.raises(JgtError, match="holds no recording"):
        search(tmp_path)
    with pytest.raises(JgtError, match="does not exist"):
        search(tmp_path / "typo")


def test_every_name_gets_a_folder_of_its_own_that_hides_no_file_of_ours():
    odd = [
        "index.html",
        "Index.HTML",
        "faults.csv",
        "\udcff",
        "\udcfe",
        "a\n",
        "é" * 127,
        "é" * 126,
    ]
    folders = [str(results_of(name)) for name in odd]
    assert len(set(folders) - set(odd)) == len(odd)
    assert all(each.isprintable() and len(each.encode()) < 200 for each in folders)
    assert str(results_of("amr 1/#2 é%.mcap")) == "amr 1/#2 é%.mcap"
