"""What the page holds, and how large it can get."""

import base64
import json
import re

import numpy as np

from jgt_ros.analysis.report import sensors
from jgt_ros.analysis.results.folder import ResultFolder
from jgt_ros.analysis.results.writer import Results
from jgt_ros.config import parse_config
from jgt_ros.config.build import build_estimator
from jgt_ros.core.decoder import decode
from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Episode, Kind, Verdict
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import FaultReport, Listing
from support.replays import PERIOD_NS, Outcome, Survey


def data_of(page):
    def unpack(value):
        if set(value) in ({"f4"}, {"f8"}):
            ((kind, packed),) = value.items()
            return np.frombuffer(base64.b64decode(packed), f"<{kind}")
        return value

    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1], object_hook=unpack)


def test_a_spike_is_drawn_as_refused_though_the_plot_is_thinned(tmp_path, monkeypatch):
    monkeypatch.setattr(sensors, "_MOST_POINTS", 20)
    survey = Survey(cycles=400)
    survey.values[122, 2] += 12
    row = data_of(survey.replay(tmp_path).page)["sensors"][2]
    (series,) = row["residuals"]
    assert (series["of"], len(series["time"]) <= 20) == (400, True)
    spike = series["residual"].argmax()
    assert (series["time"][spike], spike in series["refused"]) == (12.3, True)
    assert abs(series["residual"][spike] - (survey.values[122, 2] - survey.truth[122])) < 0.5
    assert 12.3 in row["ticks"]["time"]


def test_a_large_network_shows_each_kind_of_trouble(tmp_path):
    survey = Survey(150, 100)
    survey.values[30:, :45] += 20
    survey.values[60:, 149] = np.nan
    names = [row["name"] for row in data_of(survey.replay(tmp_path).page)["sensors"]]
    assert (len(names), names[-1]) == (40, "s149")


def test_time_in_the_plots_goes_on_when_the_clock_steps_back(tmp_path):
    config = parse_config(Survey().config)
    estimator = build_estimator(config)
    with ResultFolder(tmp_path) as folder, Results(config, estimator.network, 1, folder) as results:
        for lap in range(2):
            for cycle in range(1, 20):
                values = cycle / 10 + np.array([0.1, -0.1, 0.2, 0.3, 50 * (lap and cycle == 10)])
                step = estimator.step(
                    cycle * PERIOD_NS, Readings.of(cycle * PERIOD_NS, range(5), values)
                )
                results.add_step(step)
                if step.window:
                    results.add_faults(decode(step.window))
            results.add_faults(decode(estimator.restart("clock")))
        results.finish(title="loop")
    run = Outcome(0, tmp_path)
    data = data_of(run.page)
    np.testing.assert_allclose(data["states"][0]["time"], np.arange(1, 39) / 10)
    assert (data["resets"], data["sensors"][4]["ticks"]["time"].tolist()) == ([2.0], [2.9])
    assert [row["time"] for row in run.rows("faults.csv")] == ["1.0"]
    assert "the clock stepped back" in run.summary["verdict"][-1]


class NoisyStep(Step):
    def residuals(self):
        return self.readings.value, np.ones(self.readings.value.shape)


def test_it_stays_under_10_mb_for_a_large_and_troubled_run(tmp_path):
    """10,000 sensors, all in trouble, with long names to escape and long plots to thin."""
    measures = ["x", "y", "z", "vx", "vy", "vz"]
    sensor = {"count": 10_000, "measures": measures, "std": 1.0, "unit": "<" * 200}
    model = {"type": "constant_acceleration", "axes": measures[:3]}
    config = parse_config({"model": model, "sensors": {"<" * 200: sensor}})
    network, rng = build_estimator(config).network, np.random.default_rng(0)
    names, busy, cycles = network.names, np.arange(40), 9000
    with ResultFolder(tmp_path) as folder, Results(config, network, 1, folder) as results:
        for cycle in range(1, cycles + 1):
            end, heard = cycle * PERIOD_NS, busy[: 40 * (cycle % 9 == 0)]
            readings = Readings(np.full(len(heard), end), heard, rng.normal(size=(len(heard), 6)))
            verdict, state = np.zeros(len(heard), np.uint8), rng.normal(size=9)
            results.add_step(
                NoisyStep(end, state, np.eye(9), True, readings, verdict, 0, None, 0, None)
            )
        sensor, stamp = np.tile(busy, 1000), np.repeat(np.arange(1, 1001) * 9 * PERIOD_NS, 40)
        verdict = np.full(len(sensor), Verdict.OUTLIER, np.uint8)
        faults = Listing(tuple(names[:40]), sensor, stamp, 0 * sensor, verdict)
        episodes = tuple(
            Episode(i, names[i % 40], Kind.NOISY, i * PERIOD_NS, 0, None, 1.0, "<" * 200, "x")
            for i in range(2000)
        )
        results.add_faults(FaultReport(0, "adaptive", 1, stamp[:1], 0, 0, faults, episodes))
        results.finish(title="<" * 5000, warnings=["<" * 5000] * 500)
    page = Outcome(0, tmp_path).page
    rows = data_of(page)["sensors"]
    assert (len(rows), len(rows[0]["residuals"]), rows[0]["residuals"][0]["of"]) == (40, 6, 1000)
    assert len(page.encode()) < 10_000_000
