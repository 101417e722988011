"""The layer in the place of a stock ``TorchConnector``."""

import numpy as np
import pytest
import torch
from qiskit import transpile
from qiskit.circuit.library import real_amplitudes, zz_feature_map
from qiskit.primitives import BackendEstimatorV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import EstimatorV2
from qiskit_machine_learning.connectors import TorchConnector
from qiskit_machine_learning.exceptions import QiskitMachineLearningError
from qiskit_machine_learning.neural_networks import EstimatorQNN

from qiskit_loadforecast import InputError, QuantumLayer
from tests.quantum.reference import run_layer

FEATURES, ANSATZ = zz_feature_map(3, reps=1), real_amplitudes(3, reps=1)
CIRCUIT = FEATURES.compose(ANSATZ)
PARAMETERS = {"input_params": FEATURES.parameters, "weight_params": ANSATZ.parameters}
WEIGHTS, X = np.linspace(-1, 2, 6), np.array([[0.1, 0.5, -0.9]], dtype=np.float32)


def stock_network(**options):
    return EstimatorQNN(circuit=CIRCUIT, input_gradients=True, default_precision=0.0, **PARAMETERS, **options)


@pytest.mark.parametrize(
    "options", [{}, {"observables": [SparsePauliOp("IXZ"), SparsePauliOp("ZII")], "estimator": EstimatorV2()}]
)
def test_an_estimator_qnn_is_wrapped(options):
    network = stock_network(**options)
    upstream = np.ones((1, *network.output_shape), dtype=np.float32)
    ours, theirs = (run_layer(kind(network, WEIGHTS), X, upstream) for kind in (QuantumLayer, TorchConnector))
    torch.testing.assert_close(ours, theirs)


def test_a_noisy_estimator_is_not_replaced_silently():
    device = GenericBackendV2(3, seed=0)
    noisy = EstimatorV2(options={"backend_options": {"noise_model": NoiseModel.from_backend(device)}})
    for estimator in (BackendEstimatorV2(backend=device), noisy):
        with pytest.raises(InputError, match="backend="):
            QuantumLayer(stock_network(estimator=estimator))
        assert QuantumLayer(stock_network(estimator=estimator), backend="aer").executor.name == "aer"


def test_a_network_brings_its_own_observables():
    with pytest.raises(InputError, match="its own"):
        QuantumLayer(stock_network(), observables="ZZZ")


def test_a_stock_state_dict_loads():
    stock, ours = (torch.nn.Sequential(kind(stock_network())) for kind in (TorchConnector, QuantumLayer))
    state = stock.state_dict()
    ours.load_state_dict(state)
    assert list(state) == ["0.weight", "0._weights"]
    assert ours[0]._weights is ours[0].weight
    torch.testing.assert_close(ours(torch.tensor(X)), stock(torch.tensor(X)))


def test_a_wrong_width_is_the_stock_error_too():
    with pytest.raises(QiskitMachineLearningError, match=r"^The circuit takes 3 real inputs") as caught:
        QuantumLayer(stock_network())(torch.ones(2))
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize("layout", [[1, 2, 0], [4, 0, 2]])
def test_default_observables_follow_a_transpiled_circuit_s_layout(layout):
    line = CouplingMap.from_line(max(layout) + 1)
    routed = transpile(
        CIRCUIT, coupling_map=line, basis_gates=["rz", "sx", "cx"], initial_layout=layout, seed_transpiler=0
    )
    assert routed.layout.final_index_layout() != [0, 1, 2]
    ours, expected = (QuantumLayer(c, WEIGHTS, **PARAMETERS)(torch.tensor(X)) for c in (routed, CIRCUIT))
    torch.testing.assert_close(ours, expected)
