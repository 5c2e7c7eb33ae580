"""The bound, the calibration and the causes, in every file and in the terminal."""

import html

import numpy as np
import pytest

from support.findings import CAUSE, SHOWN, plant
from support.replays import Survey


def truth_of(survey, folder, shift=0.0):
    table = np.column_stack([survey.stamps / 1e9, survey.truth + shift])
    np.savetxt(folder / "truth.csv", table, delimiter=",", header="time,x", comments="")
    return "--truth", folder / "truth.csv"


def test_the_bound_is_the_last_column_and_is_scored(tmp_path, capsys):
    survey = Survey()
    survey.config["diagnostics"] = {"position_limit": 2.2}
    outcome = survey.replay(tmp_path, *truth_of(survey, tmp_path, 50 * (np.arange(200) >= 150)))
    assert outcome.estimates.dtype.names[-3:] == ("initialised", "resets", "position_bound")
    column = outcome.estimates["position_bound"]
    assert outcome.summary["position_bound"] == {
        "median": pytest.approx(np.median(column), rel=0.005),
        "worst": column.max(),
        "limit": 2.2,
        "over_limit": np.mean(column > 2.2),
        "compared": 200,
        "held": 0.75,
    }
    assert "The position bound held in 75% of the 200 cycles with a" in capsys.readouterr().out
    assert not outcome.summary["found_fault"]


def test_the_bound_is_finite_before_the_position_is_known(tmp_path):
    survey = Survey()
    del survey.config["initial"]
    survey.config["model"]["axes"] = ["x", "y"]
    survey.config["sensors"]["s4"]["measures"] = ["y"]
    survey.values[:20, 4] = np.nan
    outcome = survey.replay(tmp_path, *truth_of(survey, tmp_path))
    column, bound = outcome.estimates["position_bound"], outcome.summary["position_bound"]
    assert np.isfinite(column).all()
    assert bound["worst"] < 100 < column[0]
    assert bound["held"] is None  # the reference has no y


def test_a_temperature_has_no_position_bound(tmp_path):
    survey = Survey()
    for sensor in survey.config["sensors"].values():
        sensor["unit"] = "°C"
    outcome = survey.replay(tmp_path)
    assert outcome.estimates.dtype.names[-1] == "resets"
    assert outcome.summary["position_bound"] is None
    assert 'id="bound"' not in outcome.page


def test_calibration_is_told_and_is_no_trouble(tmp_path, monkeypatch, capsys):
    plant(monkeypatch.setattr)
    outcome = Survey().replay(tmp_path, "--fail-on-fault")
    assert (outcome.status, outcome.troubles) == (0, {})
    calibration = outcome.summary["calibration"]
    assert calibration["config"] == {"sensors": {"s0": {"bias": [0.21]}}}
    assert (calibration["errors"], calibration["imperfections"][0]["value"]) == ([], 0.21)
    for text in (capsys.readouterr().out, outcome.page.replace("\xa0", " ")):
        assert "s0: left to itself, it reads x 0.21 m high" in text


def test_a_cause_is_told_everywhere_as_text(tmp_path, monkeypatch, capsys):
    plant(monkeypatch.setattr)
    survey = Survey()
    survey.values[100:, 2] += 20
    survey.values[120:, 3] = np.nan
    outcome = survey.replay(tmp_path)
    troubles = [(each["cause"], each["remedy"]) for each in outcome.summary["troubles"]]
    assert troubles == [(CAUSE.text, CAUSE.remedy), (None, None)]
    rows = [list(row.items())[-2:] for row in outcome.rows("episodes.csv")]
    assert rows == [
        [("cause", f"'{SHOWN}"), ("remedy", CAUSE.remedy)],
        [("cause", ""), ("remedy", "")],
    ]
    assert f"s2: {SHOWN}. Remedy: {CAUSE.remedy}" in capsys.readouterr().out
    assert html.escape(SHOWN) in outcome.page
    assert "<b>feet" not in outcome.page
