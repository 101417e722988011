"""``unroll`` against torch running the same step in a loop."""

import copy
import linecache
import random
import runpy
import tempfile
from pathlib import Path

import pytest
import torch
from hypothesis import given, settings, strategies as st
from torch import nn

from qiskit_loadforecast import InputError, LoadForecastError, QuantumLayer
from qiskit_loadforecast.circuits import angle_encoding, convolution_ansatz
from qiskit_loadforecast.nn import HQGRU, LQLSTM
from qiskit_loadforecast.quantum import unroll, use_executor
from tests.quantum.reference import Recorder


class Reverse(torch.autograd.Function):
    @staticmethod
    def forward(ctx, x):
        return x * 1

    @staticmethod
    def backward(ctx, gradient):
        return -gradient


class Cell(nn.Module):
    def __init__(self, **options):
        super().__init__()
        encoding, ansatz = angle_encoding(2), convolution_ansatz(2)
        self.circuit = QuantumLayer(
            encoding.compose(ansatz),
            input_params=encoding.parameters,
            weight_params=ansatz.parameters,
            **options,
        )
        self.wide, self.square = nn.Linear(4, 2, bias=False), nn.Linear(2, 2)
        self.stack = nn.Sequential(nn.Linear(2, 2), nn.Tanh())
        self.calls, self.rate = 0, 0.3

    def mix(self, a, b):
        return self.rate * a + (1 - self.rate) * b

    @torch.no_grad()
    def frozen(self, a):
        return self.circuit(a)

    @property
    def tick(self):
        self.calls += 1
        return self.calls / 10


NAMES = {"torch": torch, "F": nn.functional, "Reverse": Reverse, "random": random}
# Each line makes ``new`` of two tensors of width 2.
REPLAYED = [
    "new = 0.5 * (1 - a) * torch.tanh(b) - a * a / 4 + (2 + b) * 0.1 - 0.2",
    "new = self.circuit(self.circuit(self.wide(torch.cat([a, b], -1))))",
    "new = torch.cat((a, b), dim=-1).chunk(2, dim=-1)[0] * torch.atan(b)",
    "new = torch.lerp(a, -b, self.square(b).sigmoid())",
    "new = self.circuit(a) - b",
    "new = self.mix(self.stack(a), b) if self.training else a",
    "new = F.linear(a, self.square.weight)",
    "new = torch.sigmoid(b)",
    "new = a",
]
LOOPED = [
    "with torch.no_grad():\n        new = self.circuit(a)\n    new = new * b",
    "new = self.frozen(a) + b",
    "new = Reverse.apply(self.circuit(a)) + b",
    "new = a + b if torch.is_tensor(a) else a * b",
    "assert isinstance(a, torch.Tensor)\n    new = a * b",
    "new = F.linear(a, F.dropout(self.square.weight, 0.5)) + b",
    "self.calls += 1\n    new = a * b if self.calls == 3 else a + b",
    "new = self.tick * a + b",
    "new = random.random() * a + b",
    "new = a + b if b.sum() > 0 else a * b",
    "new = a.detach() * b",
    "new = a * 1\n    other = new\n    other += b",
    "new = torch.relu(self.circuit(a + b))",
    "new = self.circuit.weight[:2] * a + b",
    "new = a * b.chunk(2, dim=-1)[0]",
    "new = torch.lerp(a, b, 0.3)",
]


def cell_of(body, **options):
    """A cell whose ``step(self, x, h, c)`` is ``body``, written to a file as a user's would be."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cell.py")
        path.write_text("def step(self, x, h, c):\n    " + "\n    ".join(body) + "\n")
        step = runpy.run_path(path, NAMES)["step"]
        step.__globals__.update(NAMES)
        linecache.getlines(str(path))
    return type("Own", (Cell,), {"step": step})(**options).double()


def one_line(line, **options):
    return cell_of(["a, b = h, x", line, "return new, c * h"], **options)


def loop(cell, x, *states):
    for x_t in x.unbind(-2):
        returned = cell.step(x_t, *states)
        states = returned if isinstance(returned, tuple) else (returned,)
    return states


def tensors_of(*shapes):
    generator = torch.Generator().manual_seed(0)
    shapes = shapes or [(3, 4, 2), (3, 2), (3, 2)]
    return [(torch.rand(s, generator=generator, dtype=torch.float64) - 0.5).requires_grad_() for s in shapes]


def is_replayed(cell, tensors=None):
    last = unroll(cell, *(tensors or tensors_of()))[0]
    return any(node is not None and "_Replay" in node.name() for node, _ in last.grad_fn.next_functions)


def outcome(run, cell, tensors, used=slice(None)):
    """All that a user can see: states, which are tracked, gradients twice over, and side effects."""
    random.seed(0)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        states = run(cell, *tensors)
        effects = [getattr(cell, "calls", 0), random.random(), torch.rand(1)]
    loss = sum(state.sin().sum() for state in states[used])
    sources = [tensor for tensor in (*tensors, *cell.parameters()) if tensor.requires_grad]
    passes = range(2 * loss.requires_grad)
    gradients = [torch.autograd.grad(loss, sources, retain_graph=True, allow_unused=True) for _ in passes]
    return states, [state.requires_grad for state in states], gradients, effects


def assert_same_as_loop(cell, tensors=None, used=slice(None)):
    tensors = tensors or tensors_of()
    ours, theirs = (outcome(run, copy.deepcopy(cell), tensors, used) for run in (unroll, loop))
    torch.testing.assert_close(ours, theirs, atol=1e-12, rtol=1e-9)


@pytest.mark.parametrize("line", REPLAYED + LOOPED)
def test_any_cell_gives_the_loops_values_gradients_and_side_effects(line):
    cell = one_line(line)
    assert_same_as_loop(cell)
    assert is_replayed(cell) == (line in REPLAYED)


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32 - 1))
def test_random_cells_give_what_the_loop_gives(seed):
    rng, names, body = random.Random(seed), ["x", "h", "c"], []
    for number in range(rng.randint(1, 6)):
        line = rng.choice(LOOPED if rng.random() < 0.12 else REPLAYED)
        body += [f"a, b = {rng.choice(names)}, {rng.choice(names)}", line, f"v{number} = new"]
        names.append(f"v{number}")
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        cell, tensors = cell_of([*body, f"return {names[-1]}, {rng.choice(names)}"]), tensors_of()
    for tensor in (*tensors, *cell.train(rng.random() < 0.7).parameters()):
        tensor.requires_grad_(rng.random() < 0.6)
    assert_same_as_loop(cell, tensors, rng.choice([slice(None), slice(1), slice(1, 2)]))


@pytest.mark.parametrize("batch", [(), (1,), (2, 3)])
@pytest.mark.parametrize("twin", [False, True])
def test_the_papers_cells_are_replayed_with_any_leading_dimensions(batch, twin):
    x, h = (*batch, 4, 2), (*batch, 5)
    for cell, tensors in (
        (HQGRU(2, 5, 3, candidate_input=True, classical_twin=twin), tensors_of(x, h)),
        (LQLSTM(2, 5, 3, classical_twin=twin), tensors_of(x, h, h)),
    ):
        assert_same_as_loop(cell.double(), tensors)
        assert is_replayed(cell, tensors)


@pytest.mark.parametrize("frozen", [False, True])
def test_an_executor_sees_the_loops_rounds_in_order(frozen):
    cell, rounds = one_line("new = self.circuit(a) * self.circuit(b)").requires_grad_(not frozen), []
    x, h, c = tensors_of((1, 2, 2), (1, 2), (1, 2))
    for run in (unroll, loop):
        with use_executor(cell, device := Recorder()):
            run(cell, x.detach(), h, c)[0].sum().backward()
        rounds.append([pub.values for pubs in device.rounds for pub in pubs])
    torch.testing.assert_close(*rounds)


def test_seeded_shots_are_the_loops():
    ours, theirs = (one_line("new = self.circuit(a + b)", shots=50, seed=0) for _ in range(2))
    theirs.load_state_dict(ours.state_dict())
    torch.testing.assert_close(outcome(unroll, ours, tensors_of()), outcome(loop, theirs, tensors_of()))


def test_second_derivatives_are_the_loops():
    cell, tensors, found = one_line("new = self.stack(a) * self.stack(b) - 1"), tensors_of(), []
    for run in (unroll, loop):
        (slopes,) = torch.autograd.grad(run(cell, *tensors)[0].sum(), tensors[0], create_graph=True)
        found.append(torch.autograd.grad(slopes.square().sum(), [*tensors[:2], *cell.stack.parameters()]))
    torch.testing.assert_close(*found)
    for options in ({}, {"shots": 10}):
        last = unroll(one_line("new = self.circuit(a + b)", **options), *tensors)[0]
        with pytest.raises(LoadForecastError, match="first derivatives only"):
            torch.autograd.grad(last.sum(), tensors[0], create_graph=True)


def test_a_vectorised_jacobian_is_the_loops():
    cell, (x, h, c) = one_line("new = self.circuit(a + b)"), tensors_of()
    ours = torch.autograd.functional.jacobian(lambda x: unroll(cell, x, h, c)[0], x, vectorize=True)
    torch.testing.assert_close(ours, torch.autograd.functional.jacobian(lambda x: loop(cell, x, h, c)[0], x))


def test_autocast_reaches_the_step():
    cell, tensors = one_line("new = self.square(a + b)").float(), [t.float() for t in tensors_of()]
    with torch.autocast("cpu"):
        torch.testing.assert_close(unroll(cell, *tensors), loop(cell, *tensors))


def test_patched_functions_and_modules_are_run(monkeypatch):
    cell = one_line("new = torch.tanh(self.square(a)) + b")
    assert is_replayed(cell)
    with monkeypatch.context() as patch:
        patch.setattr(torch, "tanh", torch.sin)
        assert_same_as_loop(cell)
    cell.square.forward = torch.cos
    assert_same_as_loop(cell)


def test_a_source_file_that_changed_after_import_is_not_believed(tmp_path):
    path = tmp_path / "cell.py"
    path.write_text("def step(self, x, h, c):\n    return x + h + 0.125, c\n")
    step = runpy.run_path(path)["step"]
    path.write_text("def step(self, x, h, c):\n    return x * h + 0.125, c\n")
    assert_same_as_loop(type("Own", (Cell,), {"step": step})().double())


def test_hooks_see_every_time_step():
    cell, seen = HQGRU(2, 5, 3), []
    cell.gate_circuits.register_forward_hook(lambda module, inputs, output: seen.append(output.shape))
    cell(torch.ones(7, 4, 2))
    assert seen == [(7, 6)] * 4


def test_states_must_fit_the_batch():
    with pytest.raises(InputError, match="shapes"):
        unroll(Cell(), torch.ones(3, 5, 2), torch.ones(2, 2))
