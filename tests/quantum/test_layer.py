"""QuantumLayer as a torch module: shapes, changes of weights, copies and refusals."""

import copy
import pickle

import numpy as np
import pytest
import torch
from qiskit.circuit import Gate, Parameter, ParameterVector, QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp
from qiskit_machine_learning.algorithms import NeuralNetworkRegressor
from qiskit_machine_learning.circuit.library import raw_feature_vector
from qiskit_machine_learning.connectors import TorchConnector
from qiskit_machine_learning.optimizers import L_BFGS_B

from qiskit_loadforecast import InputError, LoadForecastError, QuantumLayer
from qiskit_loadforecast.quantum import AerExecutor, get_executor, use_executor
from tests.quantum.reference import Recorder, assert_matches_statevector, random_case

X, W = Parameter("x"), Parameter("w")


def turn(n=1):
    circuit = QuantumCircuit(n)
    circuit.ry(X, 0)
    circuit.ry(W, 0)
    return circuit


def cosine(circuit=None, **options):
    """A layer that computes cos(x + w)."""
    return QuantumLayer(circuit or turn(), **{"input_params": [X], "weight_params": [W], **options})


def loss_of(layer):
    layer.zero_grad()
    loss = layer(torch.ones(3, layer.neural_network.num_inputs, dtype=torch.float64)).square().sum()
    loss.backward()
    return loss


def step_with(optimiser, **options):
    return lambda layer: optimiser(layer.parameters(), **options).step(lambda: loss_of(layer))


CHANGES = {
    "adam": step_with(torch.optim.Adam, lr=0.3),
    "fused adam": step_with(torch.optim.Adam, lr=0.3, fused=True),
    "l-bfgs": step_with(torch.optim.LBFGS, max_iter=4, line_search_fn="strong_wolfe"),
    "load_state_dict": lambda layer: layer.load_state_dict({"weight": layer.weight + 1}),
    "assigned state": lambda layer: layer.load_state_dict({"weight": layer.weight.detach() + 1}, assign=True),
    "data in place": lambda layer: layer.weight.data.add_(1),
    "data replaced": lambda layer: setattr(layer.weight, "data", layer.weight.data + 1),
    "through numpy": lambda layer: layer.weight.detach().numpy().fill(0.4),
    "new parameter": lambda layer: setattr(layer, "weight", torch.nn.Parameter(layer.weight.data + 1)),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize("seed", [1, 2])
def test_values_and_gradients_follow_every_change_of_weights(change, seed):
    case = random_case(seed)
    layer = case.layer(initial_weights=np.linspace(-0.8, 1, len(case.weights)))
    before = loss_of(layer).item()
    change(layer)
    assert loss_of(layer).item() != pytest.approx(before)
    assert_matches_statevector(case, layer)


@pytest.mark.parametrize("backend", ["aer", "aer-circuits"])
def test_two_forward_passes_keep_their_own_weights_and_inputs(backend):
    layer = cosine(initial_weights=[0.25], backend=backend)
    x = torch.tensor([[0.5]])
    first = layer(x)
    layer.weight.data.fill_(1.0)
    x.fill_(2.0)
    total = (first + layer(x)).sum()
    for passes in (1, 2):
        total.backward(retain_graph=True)
        assert layer.weight.grad.item() == pytest.approx(-passes * (np.sin(0.75) + np.sin(3.0)), abs=1e-6)


@pytest.mark.parametrize("shape", [(), (5,), (2, 3), (2, 1, 4), (0,), (3, 0)])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("backend", ["aer", "aer-circuits"])
def test_any_leading_dimensions(shape, dtype, backend):
    layer = cosine(initial_weights=[0.25], observables=["Z", "X", "Z"], backend=backend)
    x = torch.linspace(-2, 2, int(np.prod(shape)), dtype=dtype).reshape(*shape, 1).requires_grad_()
    expected = torch.cat([torch.cos(x + 0.25), torch.sin(x + 0.25), torch.cos(x + 0.25)], dim=-1)
    torch.testing.assert_close(layer(x), expected)
    torch.testing.assert_close(*(torch.autograd.grad(y.exp().sum(), x) for y in (layer(x), expected)))


def test_whole_numbers_are_inputs_and_missing_values_stay_missing():
    torch.testing.assert_close(cosine(initial_weights=[0])(torch.tensor([1])), torch.tensor([1.0]).cos())
    for shots in (None, 10):
        assert cosine(shots=shots)(torch.tensor([[np.nan], [1]])).isnan().tolist() == [[True], [False]]
    layer = cosine()
    layer.weight.data.fill_(np.nan)
    assert layer(torch.ones(1)).isnan().all()


@pytest.mark.parametrize(
    "observables",
    ["Z", Pauli("Z"), SparsePauliOp("Z"), PauliList(["Z"]), SparseObservable("Z"), ("Z",), None],
)
def test_ways_to_name_an_observable(observables):
    assert cosine(observables=observables, initial_weights=[1])(torch.ones(1)).item() == pytest.approx(
        np.cos(2)
    )


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda layer: pickle.loads(pickle.dumps(layer))])
def test_a_copy_has_weights_of_its_own(clone):
    case = random_case(3)
    layer = case.layer()
    before = loss_of(layer).item()
    twin = clone(layer)
    twin.weight.data.add_(1)
    assert_matches_statevector(case, twin)
    assert loss_of(layer).item() == before
    assert list(twin.state_dict()) == ["weight"]


def test_later_edits_of_the_circuit_do_not_reach_the_layer():
    circuit = turn()
    layer = cosine(circuit, initial_weights=[0])
    circuit.x(0)
    with use_executor(layer, get_executor("aer-circuits")):
        assert layer(torch.zeros(1)).item() == pytest.approx(1)


def test_the_network_serves_the_rest_of_qiskit_machine_learning():
    layer = cosine()
    assert isinstance(layer, TorchConnector)
    x = np.linspace(0, 2, 8)[:, None]
    regressor = NeuralNetworkRegressor(layer.neural_network, optimizer=L_BFGS_B(), initial_point=np.zeros(1))
    assert regressor.fit(x, np.cos(x[:, 0] + 0.6)).weights[0] == pytest.approx(0.6, abs=1e-4)


def test_use_executor_moves_every_layer_and_moves_it_back():
    network, device = torch.nn.Sequential(cosine(), cosine()), Recorder()
    expected = network(torch.ones(1))
    with pytest.raises(KeyError), use_executor(network, device):
        torch.testing.assert_close(network(torch.ones(1)), expected)
        assert [layer.executor for layer in network] == [device, device]
        raise KeyError
    network(torch.ones(1))
    assert len(device.rounds) == 2


def measured():
    return turn().measure_all(inplace=False)


def with_(operation, *arguments, n=1):
    circuit = turn(n)
    getattr(circuit, operation)(*arguments)
    return circuit


def nested_measurement():
    inner = QuantumCircuit(1, 1)
    inner.measure(0, 0)
    circuit = QuantumCircuit(1, 1).compose(turn())
    circuit.append(inner, [0], [0])
    return circuit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"circuit": measured()}, "'measure'.*remove_final_measurements"),
        ({"circuit": nested_measurement()}, "gates only"),
        ({"circuit": with_("reset", 0)}, "'reset'"),
        ({"circuit": with_("initialize", [0, 1], 0)}, "'reset'"),
        ({"circuit": with_("append", Gate("mystery", 1, []), [0])}, "standard gates"),
        ({"circuit": with_("cx", range(49), range(1, 50), n=50)}, "joins 50 qubits"),
        ({"circuit": "circuit"}, "needs a QuantumCircuit"),
        ({"weight_params": []}, "w: in the circuit, but in neither"),
        ({"weight_params": [W, *ParameterVector("v", 7)]}, r"v\[4\] and 2 more: listed, but not in"),
        ({"weight_params": [W, X]}, "x: listed twice"),
        ({"input_params": ["x"]}, "must be Qiskit parameters"),
        ({"observables": "ZZ"}, "acts on 2 qubits"),
        ({"observables": "Q"}, "Pauli label"),
        ({"observables": SparsePauliOp("Z", 1j)}, "real, finite"),
        ({"observables": []}, "empty"),
        ({"initial_weights": [1, 2]}, "1 finite numbers"),
        ({"shots": 0}, "shots must be"),
        ({"seed": -1}, "seed must be"),
        ({"readout_error": (0.1, 0.7)}, "readout_error must be"),
        ({"mitigation": "zne", "run_dir": "runs"}, "no option mitigation, run_dir"),
        ({"gradient": "spsa"}, "aer-circuits"),
        ({"backend": "aer_circuits"}, "Did you mean 'aer-circuits'"),
        ({"backend": "aer-circuits", "fast_path": True}, "no fast path"),
        ({"backend": 7}, "must be a name"),
        ({"backend": AerExecutor(), "shots": 5}, "ready executor"),
    ],
)
def test_refused_when_built(arguments, message):
    with pytest.raises(InputError, match=message):
        cosine(**arguments)


def test_amplitude_encoding_is_refused_when_built():
    circuit = raw_feature_vector(4)
    with pytest.raises(InputError, match="rotation angles"):
        QuantumLayer(circuit, input_params=circuit.parameters)


@pytest.mark.parametrize(
    "inputs", [torch.ones(3, 2), torch.tensor(1.0), torch.tensor([1j]), np.ones(1), None]
)
def test_inputs_that_do_not_fit_are_refused(inputs):
    with pytest.raises(InputError, match="takes"):
        cosine()(inputs)


def test_second_derivatives_are_refused_rather_than_wrong():
    x = torch.ones(1, requires_grad=True)
    with pytest.raises(LoadForecastError, match="first derivatives only"):
        torch.autograd.grad(cosine()(x), x, create_graph=True)
