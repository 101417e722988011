"""The worked examples of Habibi et al. (2025)."""

from math import pi

import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit.quantum_info import Statevector

from qiskit_loadforecast import InputError
from qiskit_loadforecast.circuits import angle_encoding, associative_memory_encoding, basis_encoding

KAPPAS = [8 * pi / 17, 3 * pi / 7, pi / 12, 3 * pi / 10]
EQS_110_TO_113 = [[0.7390, 0.6737], [0.7818, 0.6235], [0.9914, 0.1305], [0.8910, 0.4540]]
EQS_120_TO_123 = [[-0.5696, 0.8219], [-0.5142, 0.8577], [0.0022, 0.9999], [-0.3317, 0.9434]]


def amplitudes(circuit):
    return Statevector(circuit).to_dict(decimals=9)


@pytest.mark.parametrize(
    ("value", "bits"), [(123, "1111011"), (1237, "10011010101"), (111111, "11011001000000111"), (0, "0")]
)
def test_basis_encoding_eqs_98_to_100(value, bits):
    assert amplitudes(basis_encoding(value)) == {bits: 1}


def test_associative_memory_eq_101():
    stored = ["111110100100", "111111110000", "111111110001", "111111111010"]
    assert amplitudes(associative_memory_encoding([4004, 4080, 4081, 4090])) == dict.fromkeys(stored, 0.5)


@given(st.sets(st.integers(0, 63), min_size=1, max_size=9))
def test_a_memory_holds_exactly_its_values(values):
    expected = np.isin(np.arange(128), list(values)) / np.sqrt(len(values))
    np.testing.assert_allclose(Statevector(associative_memory_encoding(list(values), 7)), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("start", "published"), [("0", EQS_110_TO_113), ((15 / 113, 112 / 113), EQS_120_TO_123)]
)
def test_angle_encoding_examples(start, published):
    product = np.ones(1)
    for kappa, qubit in zip(KAPPAS, published, strict=True):
        # The 0.9999 of eq. 122 is truncated, not rounded.
        np.testing.assert_allclose(
            Statevector(angle_encoding([kappa], initial_state=start)), qubit, atol=1e-4
        )
        product = np.kron(qubit, product)
    np.testing.assert_allclose(Statevector(angle_encoding(KAPPAS, initial_state=start)), product, atol=2e-4)


@pytest.mark.parametrize("start", ["0", "1", "+", (0.6j, -0.8), (-0.6, 0.8), (0.6, 0.48 + 0.64j)])
def test_initial_states(start):
    expected = Statevector.from_label(start) if isinstance(start, str) else Statevector(list(start))
    assert Statevector(angle_encoding([0.0], initial_state=start)).equiv(expected)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: basis_encoding(-1), "at least 0"),
        (lambda: basis_encoding(8, 3), "at least 4"),
        (lambda: associative_memory_encoding([3, 3]), "distinct"),
        (lambda: associative_memory_encoding([]), "one or more"),
        (lambda: associative_memory_encoding([0, 2**40 - 1]), "differ in 40 bits"),
        (lambda: angle_encoding(0.5), "whole number"),
        (lambda: angle_encoding(2, axis="w"), "axis"),
        (lambda: angle_encoding(2, initial_state="2"), "initial state"),
        (lambda: angle_encoding(2, initial_state=(1, 1)), "add up to 2"),
        (lambda: angle_encoding(2, initial_state=(1, 0, 0)), "two amplitudes"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
