"""The worked example of docs/extending.md, from a bag to its results."""

import csv
import runpy
import sys

import numpy as np
import pytest

from jgt_ros import InertialModel, JgtError, Network, Sensor
from jgt_ros.config import load_config
from jgt_ros.core.detection.explanations import EXPLANATIONS
from support.extensions import EXAMPLE, extended


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_boat_is_followed_and_the_reversed_station_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["harbour.py", str(tmp_path)])
    with extended() as example:
        EXPLANATIONS.pop()  # the script registers it again
        with pytest.raises(SystemExit, match="0"):
            runpy.run_path(example.__file__, run_name="__main__")
    (episode,) = rows(tmp_path / "out/episodes.csv")
    assert (episode["sensor"], episode["remedy"]) == ("station2", "check its sense antenna")
    assert float(episode["start"]) == pytest.approx(60, abs=1.5)
    time, *place = np.array(
        [
            [float(row[key]) for key in ("time", "x", "y")]
            for row in rows(tmp_path / "out/estimates.csv")
        ]
    ).T
    assert np.hypot(*(place - example.course(time))).mean() < 4


def test_its_names_are_unknown_until_they_are_registered():
    with pytest.raises(JgtError, match=r"model.type: must be one of .*, not 'drag'"):
        load_config(EXAMPLE / "harbour.yaml")


def test_a_bearing_that_cannot_be_fused_is_refused_with_the_reason():
    with extended():
        model = InertialModel(period=0.1)
        with pytest.raises(JgtError, match=r"needs both measures: \[bearing\] and anchor"):
            Network(model, [Sensor("s", ["bearing"], 0.1)])
        with pytest.raises(JgtError, match="the inertial model takes no bearing"):
            Network(model, [Sensor("s", ["bearing"], 0.1, anchor=[1, 2])])
