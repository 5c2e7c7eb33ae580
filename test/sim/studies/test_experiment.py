import json

import pytest

from jgt_ros.cli.main import main
from jgt_ros.sim.studies.experiment import Experiment


def test_no_two_runs_share_a_seed():
    jobs = Experiment(100, 0).jobs() + Experiment(100, 1).jobs()
    assert len({job.simulation.seed for job in jobs}) == 1000


def test_paper_writes_our_tables_beside_the_published_and_both_figures(tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["paper", "--out", str(out), "--runs", "3", "--jobs", "2"]) == 0
    tables = (out / "tables.md").read_text(encoding="utf-8")
    assert tables in capsys.readouterr().out
    assert "published | 0.5027 | 0.3738 | 0.3380 | 0.3824 | 0.3535" in tables
    for name in ("rmse_position.png", "rmse_velocity.png"):
        assert (out / name).read_bytes().startswith(b"\x89PNG")

    summary = json.loads((out / "summary.json").read_text())
    rates = summary["rates"]
    assert [each["tests"] for each in rates["one_by_one"]] == [750] * 5
    tests = [each["tests"] for each in rates["paper"]]
    assert tests == pytest.approx([197, 184, 179, 178, 172], rel=0.1)
    assert f"{rates['paper'][0]['misses']:.4f}" in tables
    assert rates["adaptive"][-1]["misses"] < rates["paper"][-1]["misses"] / 5
    error = {name: sum(curves["position"]) for name, curves in summary["rmse"].items()}
    assert error["paper"] < 1.2 * error["clairvoyant"] < error["none"] / 3

    assert main(["paper", "--out", str(out)]) == 2
    assert "--force" in capsys.readouterr().err
