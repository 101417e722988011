"""Shots and read-out errors, against the statistics that they must have."""

import pickle
from functools import reduce
from multiprocessing import get_all_start_methods

import numpy as np
import pytest
import torch
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp

from tests.quantum.reference import Case, random_case, run_layer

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


@pytest.mark.parametrize("flips", [(0.1, 0.1), (0.03, 0.2)])
@pytest.mark.parametrize(("shots", "tolerance"), [(None, 1e-10), (10**10, 1e-4)])
def test_readout_errors_on_any_pauli_strings(options, flips, shots, tolerance):
    case, weights = random_case(5, n_qubits=4), [0.4, -0.9, 1.3, 0.2]
    row, weights = np.linspace(0.3, 1, len(case.inputs)), weights[: len(case.weights)]
    up, down = flips

    def as_read(letter):
        matrix = Pauli(letter).to_matrix()
        return matrix if letter == "I" else (down - up) * np.eye(2) + (1 - up - down) * matrix

    state = case.state(row, weights).data
    matrices = [sum(c * reduce(np.kron, map(as_read, p)) for p, c in o.to_list()) for o in case.observables]
    layer = case.layer(readout_error=flips, shots=shots, seed=0, **options)
    layer.weight.data = torch.tensor(weights, dtype=torch.float64)
    expected = [(state.conj() @ matrix @ state).real for matrix in matrices]
    np.testing.assert_allclose(layer(torch.tensor(row)).detach(), expected, atol=tolerance)


@pytest.mark.skipif("fork" not in get_all_start_methods(), reason="needs fork")
@pytest.mark.parametrize("observables", [["IZ"], ["IZ", "XX"]])
def test_unseeded_noise_differs_between_forked_workers(options, observables):
    layer = pair(*observables).layer(shots=1000, **options)
    draw(layer, rows=1)
    loader = torch.utils.data.DataLoader(
        range(2),
        num_workers=2,
        multiprocessing_context="fork",
        collate_fn=lambda _: draw(layer, rows=9).tolist(),
    )
    first, second = loader
    assert first != second


@pytest.mark.parametrize("seed", [None, 3])
def test_a_pickled_layer_repeats_the_noise_only_if_seeded(options, seed):
    stored = pickle.dumps(pair("IZ", "XX").layer(shots=1000, seed=seed, **options))
    first, second = (draw(pickle.loads(stored), rows=9) for _ in range(2))
    assert np.array_equal(first, second) == (seed is not None)
