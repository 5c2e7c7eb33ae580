"""The linear program."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from jgt_ros.core.relaxation import solve_relaxation
from jgt_ros.core.windows import GroupTests


def group_tests(matrix, positive, slack_weight=1.0):
    row_starts = np.concatenate([[0], matrix.sum(axis=1).cumsum()])
    return GroupTests(row_starts, matrix.nonzero()[1], positive, slack_weight)


def test_every_two_sparse_vector_is_recovered_from_a_two_disjunct_matrix():
    # Kautz and Singleton's code: lines over GF(5), any two of which share at most one point.
    points = list(product(range(5), repeat=2))
    matrix = np.array([[(a * x + b) % 5 == y for a, b in points] for x, y in points])
    assert 2 * np.triu(matrix.T.astype(int) @ matrix, 1).max() < matrix.sum(axis=0).min()
    for faulty in [(), *combinations(range(25), 1), *combinations(range(25), 2)]:
        faults = np.isin(np.arange(25), faulty)
        found = solve_relaxation(group_tests(matrix, matrix @ faults), 25)
        np.testing.assert_allclose(found, faults, atol=1e-7)


@given(st.integers(0, 2**32), st.sampled_from([0.4, 1.0, 3.0]))
def test_the_optimum_equals_that_of_the_program_with_explicit_slacks(seed, slack_weight):
    rng = np.random.default_rng(seed)
    assert_optimal(rng.random((15, 40)) < 0.15, rng.random(15) < 0.6, slack_weight)


def test_so_does_that_of_a_large_program(rng):
    matrix = rng.random((800, 3000)) < 0.01
    positive = (matrix @ (rng.random(3000) < 0.03)) ^ (rng.random(800) < 0.02)
    assert positive.sum() > 400
    assert_optimal(matrix, positive, 1.0, tolerance=2e-3)


def assert_optimal(matrix, positive, slack_weight, tolerance=1e-7):
    tests, readings = matrix.shape
    with_slacks = np.hstack([matrix, np.diag(np.where(positive, 1, -1))])
    explicit = linprog(
        np.concatenate([np.ones(readings), np.full(tests, slack_weight)]),
        A_ub=-with_slacks[positive],
        b_ub=-np.ones(positive.sum()),
        A_eq=with_slacks[~positive],
        b_eq=np.zeros((~positive).sum()),
        bounds=[(0, 1)] * readings + [(0, None)] * tests,
    )
    faults = solve_relaxation(group_tests(matrix, positive, slack_weight), readings)
    slack = np.where(positive, (1 - matrix @ faults).clip(0), matrix @ faults)
    assert faults.sum() + slack_weight * slack.sum() == pytest.approx(explicit.fun, tolerance)
