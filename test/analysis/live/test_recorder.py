"""The results of a run that never ends stay within their room."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.live.recorder import Recorder
from jgt_ros.analysis.live.recording import Parcel, Recording
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.pipeline import Pipeline
from support.rig import TICK
from support.scenarios import simulated

SENSORS = 2000


def size_of(folder):
    return sum(each.stat().st_size for each in folder.rglob("*") if each.is_file())


def times_in(folder):
    with (folder / "estimates.csv").open() as file:
        return [round(float(row["time"]) * 10) for row in csv.DictReader(file)]


def progress_of(pipeline, cycles):
    rng, everyone = np.random.default_rng(0), np.arange(len(pipeline.network))
    for cycle in cycles:
        values = rng.normal(0, 1, len(everyone)) + 30 * (everyone == 7)
        pipeline.add(Readings.of(cycle * TICK, everyone, values), cycle * TICK)
        yield pipeline.advance(cycle * TICK + TICK // 2)
    yield pipeline.finish()


def parcels_of(config, cycles):
    for progress in progress_of(Pipeline(config), range(1, cycles + 1)):
        yield Parcel([*progress.settled, *progress.windows], None, 0)


def test_a_long_run_is_written_in_parts_and_the_oldest_go(tmp_path):
    config = simulated({"s": {"count": SENSORS, "measures": ["x"], "std": 1.0}}, lag=0.0, seed=1)
    config = replace(config, out=str(tmp_path), out_limit=16)
    Recorder(config, 1, "long").record(parcels_of(config, 500))
    kept = [*sorted((tmp_path / "earlier").iterdir()), tmp_path]
    assert len(kept) > 1
    assert kept[0].name != "0001"
    assert size_of(tmp_path) < 16e6
    times = [time for folder in kept for time in times_in(folder)]
    assert times == list(range(times[0], 501))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [each["sensor"] for each in summary["troubles"]] == ["s7"]
    assert "of a long run" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_another_run_keeps_the_last_and_one_with_no_reading_changes_nothing(tmp_path):
    config = simulated(out=str(tmp_path), lag=0.0)
    for cycles in (10, 20):
        Recorder(config, 1, "short").record(parcels_of(config, cycles))
    with pytest.raises(ResultsError, match="no reading was used"):
        Recorder(config, 1, "empty").record(iter([]))
    assert (len(times_in(tmp_path / "earlier" / "0001")), len(times_in(tmp_path))) == (10, 20)


def test_a_bag_that_loops_is_recorded_as_one_run(tmp_path):
    pipeline = Pipeline(simulated(out=str(tmp_path)))
    recording, cycles = Recording(pipeline, "loop"), [*range(100, 133), *range(1, 20)]
    for progress in progress_of(pipeline, cycles):
        recording.add(progress)
    recording.close()
    assert times_in(tmp_path) == cycles
    with (tmp_path / "episodes.csv").open() as file:
        spans = [(row["sensor"], float(row["end"])) for row in csv.DictReader(file)]
    assert spans == [("s7", 13.2), ("s7", 1.9)]
