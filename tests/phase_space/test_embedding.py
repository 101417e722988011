import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.spatial import KDTree

from qiskit_loadforecast import InputError
from qiskit_loadforecast.phase_space import embed, find_neighbours


@given(st.integers(1, 6), st.integers(1, 5))
def test_phase_points_follow_equation_22(dimension, delay):
    x = np.random.default_rng(0).normal(size=40)
    starts = range(40 - (dimension - 1) * delay)
    expected = [[x[t + j * delay] for j in range(dimension)] for t in starts]
    np.testing.assert_array_equal(embed(x, dimension, delay=delay), expected)


def test_a_table_of_one_column_is_a_series():
    assert embed(pd.DataFrame({"load": [1, 2, 3]}), 2).tolist() == [[1, 2], [2, 3]]


@given(st.integers(0, 1000), st.integers(1, 12), st.integers(1, 9))
def test_neighbours_are_those_of_a_tree(seed, count, dimension):
    points, queries = np.random.default_rng(seed).normal(size=(2, 60, dimension))
    _, expected = KDTree(points).query(queries, list(range(1, count + 1)))
    np.testing.assert_array_equal(find_neighbours(points, queries, count), expected)


def test_ties_go_to_the_later_point_and_gaps_are_skipped():
    points = [[0.0], [0.0], [np.nan], [0.0], [5.0]]
    assert find_neighbours(points, [[0.1]], 4).tolist() == [[3, 1, 0, 4]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: embed([1, 2, 3], 3, delay=2), "spans 5 values"),
        (lambda: embed(np.zeros((5, 2)), 2), "single column"),
        (lambda: embed(["a", "b"], 1), "must hold numbers"),
        (lambda: find_neighbours([[0], [1]], [[0]], 3), "Ask for fewer"),
        (lambda: find_neighbours([[0], [1]], [[0, 1]], 1), "same columns"),
        (lambda: find_neighbours([[0], [1]], [[np.nan]], 1), "gap"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
