"""What a replay writes and says, on recordings whose truth is known."""

import re
from decimal import Decimal

import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from jgt_ros.analysis.results import writer as results
from jgt_ros.wording import exact_seconds
from support.replays import Survey, run_replay

TODAY = 1_732_085_150_000_000_000


@pytest.fixture(scope="module")
def survey():
    """Far from the origin of space and time. s1 lies for 10 s, s2 spikes once, s3 goes quiet."""
    survey = Survey(7, 600, start=TODAY, origin=6e6)
    survey.values[200:300, 1] += 30
    survey.values[50, 2] -= 100
    survey.values[500:, 3] = np.nan
    return survey


@pytest.fixture(scope="module")
def outcome(survey, tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    rows = zip(map(exact_seconds, survey.stamps.tolist()), survey.truth.tolist(), strict=True)
    (folder / "truth.csv").write_text("time,x\n" + "".join(f"{t},{x}\n" for t, x in rows))
    return survey.replay(folder, "--tum", "--mcap", "--truth", folder / "truth.csv")


def test_estimates_have_exact_times_and_all_their_digits(survey, outcome):
    rows = outcome.rows("estimates.csv")
    assert list(rows[0])[:5] == ["time", "x", "vx", "x_var", "vx_var"]
    assert [Decimal(row["time"]) * 10**9 for row in rows] == survey.stamps.tolist()
    assert np.abs(outcome.estimates["x"] - survey.truth)[100:].max() < 0.4
    assert max(len(row["x"].partition(".")[2]) for row in rows) >= 9


def test_faults_list_each_bad_reading_by_its_own_stamp(survey, outcome):
    listed = {(row["time"], row["sensor"]) for row in outcome.rows("faults.csv")}
    bad = [(50, "s2"), *((cycle, "s1") for cycle in range(200, 300))]
    assert listed >= {(exact_seconds(int(survey.stamps[cycle])), name) for cycle, name in bad}
    assert len(listed) == outcome.summary["faulty_readings"]


def test_episodes_say_who_when_and_how_much(outcome):
    offset, silence = outcome.rows("episodes.csv")
    assert [offset[key] for key in ("sensor", "kind", "unit", "ongoing")] == [
        "s1",
        "offset",
        "m",
        "0",
    ]
    assert float(offset["size"]) == pytest.approx(30, abs=1)
    assert float(offset["start"]) - TODAY / 1e9 == pytest.approx(20.1, abs=0.5)
    assert float(offset["end"]) - TODAY / 1e9 == pytest.approx(30, abs=3)
    assert (silence["sensor"], silence["kind"], silence["ongoing"]) == ("s3", "silent", "1")
    assert (silence["end"], silence["description"]) == (
        "1732085210.0",
        "silent since 06:46:40 (50.0 s)",
    )


def test_the_summary_counts_and_ranks(outcome):
    summary = outcome.summary
    assert (summary["cycles"], summary["readings"], summary["skipped"]) == (600, 4100, {})
    assert list(outcome.troubles.items()) == [("s1", "faulty"), ("s3", "silent")]
    assert re.fullmatch(
        r"The worst of these came from s2: -(99|10\d)\S* m at 06:45:55 \(5.1 s\).",
        summary["verdict"][3],
    )
    assert summary["nis"] == pytest.approx(1, abs=0.1)
    assert summary["advice"] == []
    assert sorted(summary["files"]) == sorted(each.name for each in outcome.folder.iterdir())
    statuses = [row["status"] for row in outcome.rows("sensors.csv")]
    assert statuses == ["healthy", "faulty", "healthy", "silent", *["healthy"] * 3]


def test_each_error_is_given_beside_its_budget(survey, outcome):
    healthy, faulty = outcome.rows("sensors.csv")[:2]
    errors = survey.values[:, 0] - survey.truth
    assert [healthy[key] for key in ("stated_std", "budget", "unit")] == ["1", "1", "m"]
    assert float(healthy["jitter"]) == pytest.approx(1, abs=0.1)
    assert float(healthy["rms_error"]) == pytest.approx(errors.std(), rel=0.05)
    assert float(healthy["worst_error"]) == pytest.approx(np.abs(errors).max(), abs=0.4)
    assert float(faulty["rms_error"]) == pytest.approx(30 / 6**0.5, rel=0.05)
    budget = outcome.summary["budgets"][1]
    assert (budget["sensor"], budget["component"]) == ("s1", "x")
    assert budget["worst_error"] == pytest.approx(float(faulty["worst_error"]), rel=1e-3)


@pytest.mark.parametrize(("on", "off"), [(50, 100), (30, 30), (40, 400)])
def test_a_fault_that_comes_and_goes_is_one_finding(tmp_path, on, off):
    survey = Survey(7, 100 + 4 * (on + off))
    for start in range(100, len(survey.stamps), on + off):
        survey.values[start : start + on, 1] += 15
    run = survey.replay(tmp_path)
    (trouble,) = run.summary["troubles"]
    assert (trouble["sensor"], trouble["times"]) == ("s1", 4)
    assert trouble["seconds"] == pytest.approx(0.4 * on, rel=0.2)
    assert trouble["size"] == pytest.approx(15, rel=0.1)
    assert re.search(r"4 times since 10\.\d s, .* s in all; the worst \+1", trouble["finding"])
    starts = [row["start"] for row in run.rows("episodes.csv")]
    assert len(set(starts)) == len(starts) == run.summary["episodes"] == (1 if off < 256 else 4)


def test_frequent_spikes_are_told_by_their_share(tmp_path):
    survey = Survey(7, 600)
    survey.values[100:, 1] += 20 * (np.random.default_rng(0).random(500) < 0.2)
    (trouble,) = survey.replay(tmp_path).summary["troubles"]
    assert re.search(r"intermittent .*, in (1[6-9]|2[0-4])% of its readings", trouble["finding"])


def test_a_slow_error_near_the_gate_is_no_outlier_but_spikes_are(tmp_path):
    survey = Survey(12, 900)
    slow = np.linspace(-1, 1, 12) + 0 * survey.values
    slow[:, 0] = 3.6 * np.sin(np.linspace(0, np.pi, 900))
    survey.values = survey.truth[:, None] + slow + 0.3 * (survey.values - survey.truth[:, None])
    run = survey.replay(tmp_path)
    assert int(run.rows("sensors.csv")[0]["faulty_readings"]) > 30
    assert (run.summary["found_fault"], run.summary["advice"]) == (False, [])
    survey.values[50::90, 5] += 9
    assert survey.replay(tmp_path, "--force").troubles == {"s5": "outliers"}


def test_the_papers_adversary_is_reported(tmp_path):
    survey, rng = Survey(150, 100), np.random.default_rng(0)
    shape = survey.values.shape
    survey.values += (rng.random(shape) < 0.01) * rng.normal(0, 10, shape)
    summary = survey.replay(tmp_path).summary
    assert summary["found_fault"]
    assert "scattered" in summary["verdict"][0]


def test_format_1_keeps_its_keys_and_columns(outcome):
    """Users' scripts read these. Add to them freely; never take one away."""
    assert outcome.summary["format_version"] == 1
    keys = (
        "version title command method seed period first_cycle last_cycle sensors cycles readings "
        "skipped_cycles "
        "tests faulty_readings episodes resets skipped skip_notes warnings found_fault verdict "
        "sensors_in_trouble troubles nis advice redundancy truth detection files"
    )
    assert set(keys.split()) <= set(outcome.summary)
    for name, columns in {
        "estimates.csv": "time x vx x_var vx_var initialised resets",
        "faults.csv": "time sensor reason",
        "episodes.csv": "sensor start end kind size unit component detected ongoing is_fault",
        "sensors.csv": "sensor status readings faulty_readings episodes residual_ratio",
    }.items():
        assert set(columns.split()) <= set(outcome.rows(name)[0])


def test_the_score_is_that_of_the_files(survey, outcome, tmp_path):
    def rmse(run):
        return np.sqrt(np.mean((run.estimates["x"] - survey.truth) ** 2))

    score, plain = outcome.summary["truth"]["errors"]["x"], survey.replay(tmp_path, "--method=none")
    assert score["rmse"] == pytest.approx(rmse(outcome))
    assert score["rmse_without_exclusion"] == pytest.approx(rmse(plain), rel=0.01)
    assert score["rmse_without_exclusion"] > 5 * score["rmse"]


def test_the_tum_file_holds_the_estimate(outcome):
    poses = np.loadtxt(outcome.folder / "estimates.tum")
    np.testing.assert_array_equal(poses[:, :2].T, [outcome.estimates[key] for key in ("time", "x")])
    assert (poses[:, 2:] == [0, 0, 0, 0, 0, 1]).all()


def test_the_bag_reads_back_from_its_own_definitions(survey, outcome):
    path = outcome.folder / "results.mcap"
    with path.open("rb") as file:
        assert make_reader(file).get_header().profile == "ros2"
    messages = {"/jgt/odometry": [], "/jgt/diagnostics": []}
    with AnyReader([path]) as reader:
        for connection, logged, data in reader.messages():
            messages[connection.topic].append(
                (logged, reader.deserialize(data, connection.msgtype))
            )
    times, odometry = zip(*messages["/jgt/odometry"], strict=True)
    assert list(times) == survey.stamps.tolist()
    assert [each.pose.pose.position.x for each in odometry] == outcome.estimates["x"].tolist()
    assert [each.twist.covariance[0] for each in odometry] == outcome.estimates["vx_var"].tolist()
    levels = [
        status.level
        for _, array in messages["/jgt/diagnostics"]
        for status in array.status
        if status.name.endswith(" s1")
    ]
    assert levels.count(2) >= 15  # ERROR while it lies,
    assert levels[-1] == 0  # and OK again afterwards


def test_the_size_of_a_block_changes_nothing(survey, outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(results, "BLOCK_CYCLES", 7)
    again = survey.replay(tmp_path)
    for name in ("estimates.csv", "faults.csv", "episodes.csv", "sensors.csv"):
        assert again.rows(name) == outcome.rows(name)


def test_the_saved_config_repeats_a_run_that_had_no_seed(tmp_path):
    survey = Survey(60, 40)
    survey.values[::3, 5] += 9
    del survey.config["seed"]
    first = survey.replay(tmp_path, "--method", "paper")
    saved = first.folder / "config.used.yaml"
    second = run_replay(tmp_path / "again", tmp_path / "readings.csv", "--config", saved)
    assert first.rows("faults.csv")
    assert second.summary == first.summary
    assert second.rows("faults.csv") == first.rows("faults.csv")


def test_a_wrong_std_gets_advice_and_no_blame(tmp_path):
    survey = Survey(6, 600)
    survey.config["sensors"]["s4"]["std"] = 5.0
    run = survey.replay(tmp_path, "--fail-on-fault")
    (advice,) = run.summary["advice"]
    assert (run.status, run.summary["episodes"]) == (0, 0)
    assert (advice["setting"], advice["configured"]) == ("sensors.s4.std", 5.0)
    assert 1 < advice["suggested"] < 2


def test_a_far_understated_std_is_named_but_is_no_trouble(tmp_path):
    survey = Survey(6, 300)
    survey.config["sensors"]["s4"]["std"] = 0.1
    summary = survey.replay(tmp_path).summary
    assert not summary["found_fault"]
    assert re.match(r"s4 needed ([89]|1\d)\S* times the stated std", summary["verdict"][1])
    (advice,) = summary["advice"]
    assert (advice["setting"], 1 <= advice["suggested"] < 1.5) == ("sensors.s4.std", True)


def test_a_model_that_lags_gets_advice(tmp_path):
    survey = Survey(20, 600)
    survey.values += 3 * np.sin(np.arange(600) / 20)[:, None]
    run = survey.replay(tmp_path, "--method", "none")
    assert "model.accel_std" in [each["setting"] for each in run.summary["advice"]]


def test_a_gap_of_days_is_jumped_and_counted(tmp_path):
    survey = Survey(cycles=100)
    survey.stamps[50:] += 3 * 86_400 * 10**9
    survey.config["max_gap"] = 5.0
    summary = survey.replay(tmp_path).summary
    assert (summary["cycles"], summary["skipped_cycles"]) == (150, 3 * 864_000 - 50)


def test_a_state_that_no_reading_fixes_is_told_and_the_rest_is_judged(tmp_path):
    survey = Survey()
    survey.values[100:, 0] += 30
    survey.config["model"]["axes"] = ["x", "y"]
    survey.config["sensors"]["absent"] = {"measures": ["y"], "std": 1.0}
    del survey.config["initial"]
    run = survey.replay(tmp_path, "--tum")
    assert run.troubles == {"s0": "faulty", "absent": "silent"}
    assert "never fixed the whole state" in run.summary["verdict"][-1]
    assert "estimates.tum has no pose" in run.summary["warnings"][-1]


def test_absurd_readings_leave_every_file_finite(tmp_path):
    survey = Survey()
    survey.values[[20, 90], 0] = 1e308, -1e200
    run = survey.replay(tmp_path)
    assert np.abs(run.estimates["x"] - survey.truth).max() < 1.5
    assert "NaN" not in (run.folder / "summary.json").read_text()


def test_a_state_may_not_take_the_name_of_another_column(tmp_path, capsys):
    survey = Survey()
    survey.config["model"] = {"type": "linear", "states": ["x", "x_var"], "F": [1, 0, 0, 1]}
    survey.config["model"]["Q"] = [1, 0, 0, 1]
    assert survey.replay(tmp_path).status == 2
    assert "two columns 'x_var'" in capsys.readouterr().err
