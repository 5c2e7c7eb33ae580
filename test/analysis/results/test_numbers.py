"""The numbers of estimates.csv."""

import csv
import io
from types import SimpleNamespace

import numpy as np

from jgt_ros.analysis.results.tables import EstimateTable


def test_every_double_reads_back_exactly_and_counts_are_whole():
    state = np.random.default_rng(0).integers(-(2**62), 2**62, (500, 1)).view(np.float64)
    state[:6, 0] = 0.0, -0.0, 5e-324, 1e21, -1.7e308, 0.1
    state = np.nan_to_num(state)
    counts, file = np.arange(500) * 10**6, io.StringIO()
    block = SimpleNamespace(
        end=counts, state=state, variance=abs(state), initialised=counts > 0, resets=counts
    )
    EstimateTable(file, ["x"], has_position=False).add(block)
    rows = list(csv.DictReader(file.getvalue().splitlines()))
    assert np.array([float(row["x"]) for row in rows]).tobytes() == state.tobytes()
    assert [int(row["resets"]) for row in rows] == counts.tolist()
    assert [row["initialised"] for row in rows[:2]] == ["0", "1"]
