import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from sklearn.preprocessing import minmax_scale

from qiskit_loadforecast import InputError
from qiskit_loadforecast.data import fill_gaps, find_outliers, min_max_scale, replace_outliers
from tests.series import load_series, pv_series

numbers = st.floats(-1e6, 1e6)


@given(st.lists(numbers | st.just(np.nan), min_size=1, max_size=40))
def test_filling_matches_pandas(values):
    expected = pd.Series(values, dtype=float).interpolate(limit_direction="both")
    np.testing.assert_allclose(fill_gaps(values), expected, atol=1e-6)


def test_long_gaps_stay_and_rows_do_not_mix():
    nan = np.nan
    filled = fill_gaps([[0, nan, 2, nan, nan, 5], [nan, 7, 7, 7, 7, nan]], max_gap=1)
    np.testing.assert_array_equal(filled, [[0, 1, 2, nan, nan, 5], [7] * 6])


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=30, unique=True))
def test_scaling_matches_scikit_learn(values):
    np.testing.assert_allclose(min_max_scale(values, (-1, 3)), minmax_scale(values, (-1, 3)), atol=1e-9)


def test_scaling_refuses_a_falling_range_and_takes_a_constant():
    with pytest.raises(InputError, match="two rising numbers"):
        min_max_scale([1, 2], (1, 0))
    np.testing.assert_array_equal(min_max_scale([4, 4], (-1, 1)), [-1, -1])


@pytest.mark.parametrize(("on", "off"), [(400, 900), (20, 40), (2, 4), (3, 37), (5, 600)])
def test_a_fridge_keeps_its_steps(on, off):
    power = np.tile([0.0] * off + [130.0] * on, 30)
    power += (power > 0) * np.random.default_rng(0).integers(-2, 3, len(power))
    np.testing.assert_array_equal(replace_outliers(power), power)


def test_a_fridge_keeps_its_inrush_even_as_the_last_value():
    power = np.tile([0.0] * 900 + [320.0] + [150.0] * 400, 12)
    assert not find_outliers(power[:-400]).any()


def test_spikes_and_dropouts_are_found_and_nothing_else():
    clean = load_series(60).to_numpy()
    values, faults = clean.copy(), [50, 300, 301, *range(700, 730), len(clean) - 1]
    values[[50, 300, 301, -1]] *= 10
    values[700:730] = 0
    values[900] = np.nan
    assert np.flatnonzero(find_outliers(values)).tolist() == faults
    replaced = replace_outliers(values)
    np.testing.assert_allclose(replaced[[50, 300, 301]], clean[[50, 300, 301]], atol=6)
    assert np.isnan(replaced[900])


@pytest.mark.parametrize(
    "ending",
    [[3e4, -4e4, 100], [900, 900, 900], [350, *[np.nan] * 9], [np.nan, np.nan, 350, np.nan], [5e3] * 20],
)
def test_faults_beside_gaps_and_at_the_end_are_found(ending):
    values = np.append(load_series(60), ending)
    assert find_outliers(values).tolist() == [False] * 1440 + [abs(value - 100) > 0 for value in ending]


def test_nights_and_clouds_are_not_outliers():
    assert not find_outliers(pv_series()).any()
