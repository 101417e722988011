"""Shots and read-out errors, against the statistics that they must have."""

import numpy as np
import pytest
import torch
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from tests.quantum.reference import Case, run_layer

WAYS = {"compiled": {}, "plain": {"compiled": False}, "circuits": {"fast_path": False}}
ROWS = 1500
X = Parameter("x")

pytestmark = pytest.mark.parametrize("options", WAYS.values(), ids=WAYS)


def pair(*observables):
    """cos(x/2)|00> + sin(x/2)|11>. One observable makes a sinusoid; several need the general fast path."""
    circuit = QuantumCircuit(2)
    circuit.ry(X, 0)
    circuit.cx(0, 1)
    return Case(circuit, [X], [], [SparsePauliOp(observable) for observable in observables])


def draw(layer, angle=1.0, rows=ROWS):
    return layer(torch.full((rows, 1), angle, dtype=torch.float64)).numpy()


@pytest.mark.parametrize("observables", [["IZ"], ["IZ", "XX"]])
def test_shot_noise_is_binomial(options, observables):
    layer = pair(*observables).layer(shots=20, seed=0, **options)
    values = draw(layer)
    np.testing.assert_allclose(values * 10, np.round(values * 10), atol=1e-9)
    mean = np.array([np.cos(1), np.sin(1)])[: len(observables)]
    np.testing.assert_allclose(values.mean(axis=0), mean, atol=0.02)
    np.testing.assert_allclose(values.var(axis=0), (1 - mean**2) / 20, rtol=0.15)
    np.testing.assert_allclose(draw(layer, 0.0, 20)[:, 0], 1)


def test_commuting_observables_share_their_shots(options):
    values = draw(pair("IZ", "ZI", ["IZ", "ZI"]).layer(shots=20, seed=0, **options), rows=30)
    assert values[:, 0].std() > 0
    np.testing.assert_allclose(values, values[:, :1] * [1, 1, 2], atol=1e-12)


@pytest.mark.parametrize("observables", [["IZ"], ["IZ", "XX"]])
def test_noise_is_seeded_and_fresh_on_each_call(options, observables):
    first, same, other = (pair(*observables).layer(shots=50, seed=seed, **options) for seed in (1, 1, 2))
    values = draw(first, rows=20)
    np.testing.assert_array_equal(values, draw(same, rows=20))
    assert (values != draw(other, rows=20)).any()
    assert (values != draw(first, rows=20)).any()


@pytest.mark.parametrize("observables", [["ZZ"], ["ZZ", "IZ"]])
@pytest.mark.parametrize(("shots", "tolerance"), [(None, 1e-12), (10**9, 2e-4)])
def test_readout_errors_flip_each_bit(options, observables, shots, tolerance):
    layer = pair(*observables).layer(readout_error=(0.05, 0.2), shots=shots, seed=0, **options)
    values, by_input, _ = run_layer(layer, np.ones((1, 1)), np.ones((1, len(observables))))
    # A qubit in 0 reads 0.9 on average, and one in 1 reads -0.6.
    if_zeros, if_ones = (np.array([z * z, z])[: len(observables)] for z in (0.9, -0.6))
    expected = np.cos(0.5) ** 2 * if_zeros + np.sin(0.5) ** 2 * if_ones
    np.testing.assert_allclose(values[0], expected, atol=tolerance)
    assert by_input.item() == pytest.approx(np.sin(1) / 2 * (if_ones - if_zeros).sum(), abs=tolerance)


def test_one_probability_flips_both_ways(options):
    assert draw(pair("IZ").layer(readout_error=0.1, **options), rows=1).item() == pytest.approx(
        0.8 * np.cos(1)
    )
