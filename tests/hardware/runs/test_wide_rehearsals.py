"""Rehearsals of chains that are too wide for a density matrix."""

import numpy as np
import pytest
import torch
from qiskit.circuit import ParameterVector, QuantumCircuit

import qiskit_loadforecast as qlf
from qiskit_loadforecast.hardware import HardwareExecutor, estimate
from qiskit_loadforecast.hardware.runs import _simulation


def chain(n_qubits, layers=1):
    x, circuit = ParameterVector("x", n_qubits), QuantumCircuit(n_qubits)
    for layer in range(layers + 1):
        if layer:
            circuit.cz(range(0, n_qubits - 1, 2), range(1, n_qubits, 2))
            circuit.cz(range(1, n_qubits - 1, 2), range(2, n_qubits, 2))
        for qubit, angle in enumerate(x):
            circuit.ry(angle, qubit)
    return circuit


def measure(circuit, backend):
    layer = qlf.QuantumLayer(circuit, input_params=circuit.parameters, backend=backend)
    return layer(torch.linspace(0.1, 1.2, circuit.num_qubits)).detach().numpy()


@pytest.mark.parametrize(
    ("n_qubits", "options"),
    [(40, {}), (13, {"mitigation": "zne", "twirling": True}), (13, {"primitive": "estimator"})],
    ids=str,
)
def test_a_shallow_chain_is_near_its_exact_values(n_qubits, options):
    circuit = chain(n_qubits)
    exact = measure(circuit, "aer-mps")
    noisy = measure(circuit, HardwareExecutor("fake_fez", shots=2048, seed=0, **options))
    assert 0.005 < np.std(noisy - exact) < 0.06 < np.std(exact) / 3


def test_it_has_the_noise_of_aer_s_density_matrix(monkeypatch):
    def rehearse():
        return measure(circuit, HardwareExecutor("fake_nairobi", shots=100_000, seed=0, mitigation="none"))

    circuit = chain(6, layers=2)
    whole = rehearse()
    monkeypatch.setattr(_simulation, "MAX_DENSITY_QUBITS", 1)
    by_qubit = rehearse()
    assert 0 < np.abs(by_qubit - whole).max() < 0.015 < np.abs(whole - measure(circuit, "aer")).max() / 2


def test_a_hundred_qubits_are_expected_to_take_seconds():
    price = estimate(lambda executor: measure(chain(100), executor), "fake_fez", shots=4096)
    assert 0 < price.rehearsal_seconds < 60


@pytest.mark.parametrize(
    ("layers", "options", "advice"), [(8, {}, "aer-mps"), (1, {"dynamical_decoupling": True}, "without that")]
)
def test_what_cannot_be_simulated_is_priced_and_then_refused(layers, options, advice):
    circuit = chain(30, layers)
    assert estimate(lambda executor: measure(circuit, executor), "fake_fez", **options).seconds > 2
    with pytest.raises(qlf.InputError, match=advice):
        measure(circuit, HardwareExecutor("fake_fez", **options))
