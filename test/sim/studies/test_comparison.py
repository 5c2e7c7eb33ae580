from dataclasses import replace
from typing import get_args

import pytest

from jgt_ros.cli.main import main
from jgt_ros.config import load_config
from jgt_ros.config.settings.simulation import FaultKind
from jgt_ros.core.errors import JgtError
from jgt_ros.core.findings import Kind
from jgt_ros.sim.markdown import Page
from jgt_ros.sim.scenario import Scenario
from jgt_ros.sim.studies.comparison import find_scenario, shipped_scenarios
from jgt_ros.sim.trial import run_trial
from support.scenarios import simulated


def attempt(name, seconds):
    trial = run_trial(load_config(find_scenario(name), {"simulation.duration": seconds}))
    return trial.attempts["adaptive"].score, trial.attempts["adaptive"].estimates - trial.truth


def test_every_example_plays_and_every_fault_and_event_has_one():
    kinds = set()
    for path in shipped_scenarios().values():
        scenario = Scenario(load_config(path))
        assert len(scenario.step().readings)
        events = scenario.config.simulation.events.values()
        kinds |= {each.kind for each in (*scenario.spans(), *events)}
    assert kinds == {*get_args(FaultKind), "jump", "manoeuvre", "steer"}


@pytest.mark.parametrize(
    ("name", "seconds", "kind", "size"),
    [
        ("offset", 25, Kind.OFFSET, 1.5),
        ("drift", 40, Kind.DRIFT, 0.2),
        ("noisy", 25, Kind.NOISY, 10**0.5),
        ("intermittent", 25, Kind.INTERMITTENT, 8),
        ("silent", 26, Kind.SILENT, 15),
        ("bad_start", 5, Kind.OFFSET, 20),
    ],
)
def test_the_default_method_names_the_fault_and_its_size(name, seconds, kind, size):
    score, _ = attempt(name, seconds)
    assert score.named == len(score.detections) > 0
    assert not score.wrongly_named
    right = [each.episode.size for each in score.detections if each.episode.kind is kind]
    assert len(right) >= 0.8 * score.named
    assert sorted(right)[len(right) // 2] == pytest.approx(size, rel=0.2)


def test_with_skip_repeats_a_stuck_sensor_is_named_as_silent():
    sensors = {"s": {"count": 4, "measures": ["x"], "std": 1.0, "skip_repeats": True}}
    faults = {"frozen": {"kind": "stuck", "sensors": ["s1"], "start": 3.0}}
    config = simulated(sensors, simulation={"duration": 8.0, "faults": faults})
    (detection,) = run_trial(config).attempts["adaptive"].score.detections
    assert detection.episode.kind is Kind.SILENT


def test_two_sensors_in_conflict_are_both_named_and_neither_is_blamed():
    score, _ = attempt("conflict", 10)
    assert (score.in_conflict, score.named, score.wrongly_named) == (("s0", "s1"), 0, ())


def test_the_examples_of_defeat_are_defeats():
    score, error = attempt("colluding_majority", 12)
    assert error[-1, 0] == pytest.approx(20, abs=1)
    score, error = attempt("stealth", 25)
    assert score.named < 3
    assert error[150:, 0].mean() == pytest.approx(0.4 * 0.3, abs=0.03)


def test_a_trial_repeats():
    config = load_config(find_scenario("paper"), {"simulation.duration": 1})
    first, second = (run_trial(replace(config, method="paper")).attempts["paper"] for _ in "12")
    assert first.score == second.score
    assert (first.estimates == second.estimates).all()


def test_compare_prints_a_row_for_each_method_and_updates_a_page(tmp_path, capsys):
    config, page = tmp_path / "mine.yaml", tmp_path / "page.md"
    config.write_text(find_scenario("bad_start").read_text().replace("40.0", "2.0"))
    begin, end = "<!-- begin measured -->", "<!-- end measured -->"
    page.write_text(f"before\n{begin}\nstale\n{end}\nafter\n")
    assert main(["compare", str(config), "--runs", "2", "--jobs", "1", "--update", str(page)]) == 0
    table = capsys.readouterr().out
    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in table.splitlines())
    by_method = {row[2]: dict(zip(header, row, strict=True)) for row in rows}
    assert list(by_method) == ["adaptive", "paper", "one_by_one", "none"]
    assert by_method["adaptive"]["named"] == "136 of 136"
    assert by_method["none"]["misses"] == "1.000"
    assert float(by_method["none"]["RMSE"].split()[0]) == pytest.approx(9, abs=0.3)
    assert float(by_method["adaptive"]["error²/variance"]) < 5
    assert float(by_method["none"]["error²/variance"]) > 1000
    text = page.read_text(encoding="utf-8")
    assert text.startswith("before\n")
    assert text.endswith(f"{table}\n{end}\nafter\n")
    assert "stale" not in text


def test_a_page_with_no_markers_and_an_unknown_scenario_are_refused(tmp_path):
    (page := tmp_path / "notes.md").write_text("mine")
    with pytest.raises(JgtError, match="no place for the tables"):
        Page(page)
    with pytest.raises(JgtError, match="did you mean 'drift'"):
        find_scenario("dirft")
