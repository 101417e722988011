"""Numbers in sentences."""

import pytest
from hypothesis import given, strategies as st

from qiskit_loadforecast._numbers import rounded


@pytest.mark.parametrize(
    ("value", "text"), [(10943.2, "10,943"), (-4010, "-4,010"), (999.7, "1,000"), (0.01163, "0.0116")]
)
def test_loads_have_no_exponent(value, text):
    assert rounded(value) == text


@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.integers(2, 6))
def test_the_digits_are_kept(value, digits):
    assert float(rounded(value, digits).replace(",", "")) == pytest.approx(
        value, rel=5.1 * 10**-digits, abs=0
    )
