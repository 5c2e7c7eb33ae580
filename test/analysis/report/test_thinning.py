import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jgt_ros.analysis.report.thinning import Thinner


def thinned(values, limit, chunk):
    thinner, rows = Thinner(2, [1], limit), np.column_stack([np.arange(len(values)), values])
    for start in range(0, len(rows), chunk):
        thinner.add(rows[start : start + chunk])
    return thinner.columns()


@given(st.integers(1, 20_000), st.integers(4, 500), st.integers(50, 5000))
def test_the_ends_and_the_extremes_stay_however_the_rows_come(count, limit, chunk):
    values = np.random.default_rng(count).normal(size=count)
    index, kept = thinned(values, limit, chunk)
    assert len(kept) <= limit
    assert {0, count - 1, values.argmin(), values.argmax()} <= set(index)
    assert (np.diff(index) > 0).all()
    np.testing.assert_array_equal(index, thinned(values, limit, count)[0])


def test_every_short_spike_in_a_long_run_stays():
    values = np.random.default_rng(0).normal(size=1_000_000)
    spikes = np.arange(12_345, len(values), 20_000)
    values[spikes] = np.resize([9, -9], len(spikes))
    assert set(spikes) <= set(thinned(values, 1000, 30_000)[0])


def test_a_short_run_stays_whole_and_unknown_values_do_no_harm():
    assert len(thinned(np.ones(100), 100, 7)[0]) == 100
    assert 500 in thinned(np.where(np.arange(999) == 500, 1.0, np.nan), 10, 100)[0]
