import numpy as np
import pytest
import torch
from hypothesis import given, strategies as st

from qiskit_loadforecast import InputError
from qiskit_loadforecast.nn import ChaoticNeurons, QuantumNeurons
from qiskit_loadforecast.quantum import get_executor
from tests.nn.zhang import chaotic_layer, quantum_neuron
from tests.optimize.recording import RecordingExecutor


def randomised(layer, seed, *shape):
    rng = np.random.default_rng(seed)
    for weights in layer.double().parameters():
        weights.data = torch.tensor(rng.uniform(-3, 3, weights.shape))
    return layer.requires_grad_(False), torch.tensor(rng.normal(size=shape))


@given(st.integers(0, 1000), st.integers(1, 8))
def test_quantum_neurons_follow_the_gates_of_equations_3_to_13(seed, size):
    layer, x = randomised(QuantumNeurons(size, 3), seed, size)
    expected = [quantum_neuron(x.numpy(), layer.theta[:, j].numpy(), layer.gamma[j].item()) for j in range(3)]
    np.testing.assert_allclose(layer(x), expected, atol=1e-10)


@given(st.integers(0, 1000), st.integers(1, 6))
def test_chaotic_neurons_follow_equations_14_to_16(seed, steps):
    layer, x = randomised(ChaoticNeurons(4, 3, damping=0.3), seed, 2, steps, 4)
    expected = [chaotic_layer(one, layer.weight.numpy(), layer.feedback.numpy(), 0.3) for one in x.numpy()]
    np.testing.assert_allclose(layer(x), expected, atol=1e-12)


@pytest.mark.parametrize("make_executor", [RecordingExecutor, get_executor])
def test_circuits_match_arrays_sign_included(make_executor):
    layer, x = randomised(QuantumNeurons(7, 9), 0, 2, 7)
    assert layer(x).min() < -0.5 < 0.5 < layer(x).max()
    np.testing.assert_allclose(layer.measure(x, make_executor()), layer(x), atol=1e-9)


def test_shots_add_noise_that_falls_with_their_number():
    layer, x = randomised(QuantumNeurons(7, 9), 0, 4, 7)
    few, many = (
        (layer.measure(x, get_executor(shots=shots, seed=0)) - layer(x)).abs().mean() for shots in (64, 16384)
    )
    assert 0 < many < few / 4


def test_gradients_match_finite_differences():
    network, x = randomised(torch.nn.Sequential(QuantumNeurons(3, 4), ChaoticNeurons(4, 2)), 1, 5, 3)
    assert torch.autograd.gradcheck(network, x.requires_grad_())


@pytest.mark.parametrize("layer", [QuantumNeurons(3, 2), ChaoticNeurons(3, 2)])
def test_a_wrong_width_is_named(layer):
    with pytest.raises(InputError, match="input_size 3"):
        layer(torch.zeros(5, 4))
