"""The replay of a recorded cell, against torch running the same step in a loop."""

import pytest
import torch
from torch import nn

from qiskit_loadforecast import InputError, QuantumLayer
from qiskit_loadforecast.circuits import angle_encoding, convolution_ansatz
from qiskit_loadforecast.nn import HQGRU, LQLSTM
from qiskit_loadforecast.quantum import unroll


class Cell(nn.Module):
    def __init__(self, rule):
        super().__init__()
        encoding, ansatz = angle_encoding(2), convolution_ansatz(2)
        self.circuit = QuantumLayer(
            encoding.compose(ansatz), input_params=encoding.parameters, weight_params=ansatz.parameters
        )
        self.linear, self.unused = nn.Linear(4, 2, bias=False), nn.Linear(2, 2)
        self.rule, self.calls = rule, 0

    def step(self, x, h):
        self.calls += 1
        self.unused(h)
        return self.rule(self, x, h)


RECORDED = {
    "arithmetic": lambda cell, x, h: 0.5 * (1 - h) * torch.tanh(x) - h * h / 4 + (2 + x) * 0.1 - 0.2,
    "a layer used twice": lambda cell, x, h: cell.circuit(cell.circuit(cell.linear(torch.cat([x, h], -1)))),
    "half of a chunk": lambda cell, x, h: torch.cat([h, x], dim=-1).chunk(2, dim=-1)[0] * torch.atan(x),
    "no memory": lambda cell, x, h: torch.sigmoid(x),
    "no input": lambda cell, x, h: h,
}
LOOPED = {
    "another function": lambda cell, x, h: torch.relu(cell.circuit(x + h)),
    "a branch": lambda cell, x, h: x + h if x.sum() > 0 else x * h,
    "a tensor": lambda cell, x, h: cell.circuit.weight[:2] * h + x,
    "a tensor on the right": lambda cell, x, h: h * cell.circuit.weight[:2] + x,
    "broadcasting": lambda cell, x, h: h * x.chunk(2, dim=-1)[0],
    "a number to lerp": lambda cell, x, h: torch.lerp(h, x, 0.3),
}


def loop(cell, x, *states):
    for x_t in x.unbind(-2):
        returned = cell.step(x_t, *states)
        states = returned if isinstance(returned, tuple) else (returned,)
    return states


def assert_same_as_loop(cell, *shapes):
    generator = torch.Generator().manual_seed(0)
    tensors = [
        torch.randn(shape, generator=generator, dtype=torch.float64, requires_grad=True) for shape in shapes
    ]
    sources = [*tensors, *cell.double().parameters()]
    outcomes = []
    for run in (unroll, loop):
        states = run(cell, *tensors)
        loss = sum(state.sin().sum() for state in states)
        passes = [
            torch.autograd.grad(loss, sources, retain_graph=True, materialize_grads=True) for _ in range(2)
        ]
        outcomes.append((states, passes))
    torch.testing.assert_close(*outcomes, atol=1e-12, rtol=1e-10)


@pytest.mark.parametrize("name", [*RECORDED, *LOOPED])
def test_any_cell_gives_the_loops_values_and_gradients(name):
    cell = Cell({**RECORDED, **LOOPED}[name])
    assert_same_as_loop(cell, (3, 5, 2), (3, 2))
    assert cell.calls == 1 + 5 * (1 if name in RECORDED else 2)


@pytest.mark.parametrize("batch", [(), (1,), (2, 3)])
@pytest.mark.parametrize("twin", [False, True])
def test_the_papers_cells_with_any_leading_dimensions(batch, twin):
    x, h = (*batch, 4, 2), (*batch, 5)
    assert_same_as_loop(HQGRU(2, 5, 3, candidate_input=True, classical_twin=twin), x, h)
    assert_same_as_loop(LQLSTM(2, 5, 3, classical_twin=twin), x, h, h)


@pytest.mark.parametrize("kind", [HQGRU, LQLSTM])
def test_the_papers_cells_are_recorded(kind, monkeypatch):
    calls, step = [], kind.step
    monkeypatch.setattr(kind, "step", lambda *arguments: calls.append(1) or step(*arguments))
    kind(2, 5, 3)(torch.ones(1, 9, 2))
    assert len(calls) == 1


def test_hooks_see_every_time_step():
    cell, seen = HQGRU(2, 5, 3), []
    cell.gate_circuits.register_forward_hook(lambda module, inputs, output: seen.append(output.shape))
    cell(torch.ones(7, 4, 2))
    assert seen == [(7, 6)] * 4


def test_states_must_fit_the_batch():
    with pytest.raises(InputError, match="shapes"):
        unroll(Cell(RECORDED["no memory"]), torch.ones(3, 5, 2), torch.ones(2, 2))
