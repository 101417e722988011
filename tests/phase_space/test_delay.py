import numpy as np
import pytest
from hypothesis import given, strategies as st

from qiskit_loadforecast import InputError
from qiskit_loadforecast.phase_space import choose_delay, multiple_autocorrelation


@given(st.integers(0, 1000), st.integers(2, 5))
def test_multiple_autocorrelation_is_the_plain_sum_with_gaps_left_out(seed, dimension):
    x = np.random.default_rng(seed).normal(size=60).cumsum()
    x[[7, 30]] = np.nan
    centred = x - np.nanmean(x)
    found = multiple_autocorrelation(x, dimension)
    expected = np.array(
        [
            sum(np.nanmean(centred[: 60 - j * tau] * centred[j * tau :]) for j in range(1, dimension))
            for tau in range(len(found))
        ]
    )
    np.testing.assert_allclose(found, expected / expected[0], atol=1e-10)


@pytest.mark.parametrize("dimension", [2, 3, 4, 6])
def test_a_sine_has_its_first_zero_at_the_period_over_twice_the_dimension(dimension):
    sine = np.sin(2 * np.pi * np.arange(12_000) / 120)
    assert choose_delay(sine, dimension, rule="zero") == 120 // (2 * dimension)


def test_a_sine_decays_where_its_cosine_does():
    sine = np.sin(2 * np.pi * np.arange(12_000) / 120)
    assert choose_delay(sine, 2) == round(np.arccos(1 - 1 / np.e) / (2 * np.pi) * 120)


def test_noise_has_delay_one():
    assert choose_delay(np.random.default_rng(0).normal(size=500), 5) == 1


def test_a_constant_is_refused():
    with pytest.raises(InputError, match="constant"):
        choose_delay(np.ones(100), 3)
