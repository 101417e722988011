"""A user's AerSimulator that stands for a device applies its gate errors, or is refused."""

import pytest
import torch
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_loadforecast as qlf

as_a_device = pytest.mark.parametrize("couplers", [None, CouplingMap.from_line(2)], ids=["free", "coupled"])


def measure(errors, couplers):
    """Z of two qubits that would be 1 without noise. The gates in ``errors`` depolarise completely."""
    x, circuit, noise = Parameter("x"), QuantumCircuit(2), NoiseModel()
    circuit.ry(x, 0)
    circuit.cx(0, 1)
    for gate, width in errors.items():
        noise.add_all_qubit_quantum_error(depolarizing_error(1, width), gate)
    simulator = AerSimulator(noise_model=noise, coupling_map=couplers)
    layer = qlf.QuantumLayer(circuit, input_params=[x], backend=simulator, mitigation="none", seed=0)
    return layer(torch.zeros(1)).tolist()


@as_a_device
@pytest.mark.parametrize("errors", [{"cx": 2}, {"cz": 2}, {"ecr": 2}, {"sx": 1, "ry": 1}], ids=str)
def test_noise_on_a_device_s_gates_is_applied(errors, couplers):
    assert measure(errors, couplers) == pytest.approx([0, 0], abs=0.08)


@as_a_device
@pytest.mark.parametrize("errors", [{"ry": 1}, {"rzz": 2}, {"ry": 1, "cx": 2}], ids=str)
def test_noise_that_would_be_lost_is_refused(errors, couplers):
    with pytest.raises(qlf.InputError, match=f"noise on {next(iter(errors))} would have no effect"):
        measure(errors, couplers)
