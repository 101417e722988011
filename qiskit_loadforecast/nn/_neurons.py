"""The quantum neurons and the chaotic neurons of Zhang (2017).

The functions take weights with any leading dimensions, so that one call evaluates a stack of networks. The
modules hold the weights of one layer.
"""

import math
from functools import cache
from typing import TYPE_CHECKING

import torch
from torch import Tensor, nn

from qiskit_loadforecast._errors import InputError, check_count

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

__all__ = ["ChaoticNeurons", "QuantumNeurons"]


def fire_quantum(x: Tensor, theta: Tensor, gamma: Tensor) -> Tensor:
    """``(..., rows, m) -> (..., rows, n)``, with ``theta`` ``(..., m, n)`` and ``gamma`` ``(..., n)``."""
    phi = _phase(x)
    cos_phi, sin_phi, cos_theta, sin_theta = phi.cos(), phi.sin(), theta.cos(), theta.sin()
    cosines = cos_phi @ cos_theta - sin_phi @ sin_theta  # eqs. 9 and 10
    sines = sin_phi @ cos_theta + cos_phi @ sin_theta
    delta = torch.atan2(sines, cosines)  # eq. 11, whose arctan would lose the quadrant
    return torch.sin(_reversal(gamma) - delta)  # eq. 13


def measure_quantum(x: Tensor, theta: Tensor, gamma: Tensor, executor: "Executor") -> Tensor:
    """:func:`fire_quantum` as circuits, in two rounds with the sum between them. It has no gradient."""
    rotated = _measure(_phase(x)[..., None], theta[..., None, :, :], "XZ", executor)  # eq. 9
    sines, cosines = rotated.sum(dim=-3).unbind(-1)  # eq. 10
    return _measure(_reversal(gamma), -torch.atan2(sines, cosines), "X", executor)[..., 0]  # eqs. 11-13


def fire_chaotic(drive: Tensor, feedback: Tensor, damping: float) -> Tensor:
    """Outputs ``(..., time, n)`` of chaotic neurons that start from rest.

    Args:
        drive: ``(..., time, n)``: the weighted sums of their external inputs.
        feedback: ``(..., n, n)``: weights from each neuron's last output (rows) to each neuron (columns), or
            ``(..., n)`` with one dimension fewer than ``drive``, if each feeds back only to itself.
        damping: ``B``.
    """
    state, *later = drive.split(1, dim=-2)
    outputs = [torch.sigmoid(state)]
    for external in later:
        recurrent = (
            outputs[-1] @ feedback if feedback.ndim == drive.ndim else outputs[-1] * feedback[..., None, :]
        )
        state = torch.add(external + recurrent, state, alpha=damping)  # eqs. 14, 18 and 20
        outputs.append(torch.sigmoid(state))  # eqs. 15, 19 and 21
    return torch.cat(outputs, dim=-2)


def _phase(x: Tensor) -> Tensor:
    return 2 * math.pi * torch.sigmoid(x)  # eq. 8


def _reversal(gamma: Tensor) -> Tensor:
    return math.pi / 2 * torch.sigmoid(gamma)[..., None, :]  # eq. 12; the sigmoid as g is reconstructed


@cache
def _shared_circuit() -> "QuantumCircuit":
    """One object for all rounds, so that an executor transpiles it once."""
    from qiskit_loadforecast.circuits import neuron_circuit

    return neuron_circuit()


def _measure(first: Tensor, second: Tensor, paulis: str, executor: "Executor") -> Tensor:
    """Run the neuron's circuit for each pair of angles; the last dimension holds a value for each Pauli."""
    from qiskit.quantum_info import SparsePauliOp

    from qiskit_loadforecast.quantum import Pub

    angles = torch.stack(torch.broadcast_tensors(first, second), dim=-1).detach()
    rows = angles.reshape(-1, 2).double().cpu().numpy()
    (values,) = executor.evaluate([Pub(_shared_circuit(), tuple(map(SparsePauliOp, paulis)), rows)])
    return angles.new_tensor(values).reshape(*angles.shape[:-1], len(paulis))


def _check_input(x: Tensor, size: int, dimensions: int, shape: str) -> None:
    if x.ndim < dimensions or x.shape[-1] != size or 0 in x.shape[-dimensions:]:
        raise InputError(f"Expected inputs of shape {shape} with input_size {size}, not {tuple(x.shape)}.")


class QuantumNeurons(nn.Module):
    """A layer of quantum-inspired neurons: ``(..., input_size) -> (..., output_size)``.

    ``sin(pi/2 sigmoid(gamma) - arg sum_i exp(i (theta_i + phi_i)))`` with ``phi = 2 pi sigmoid(x)`` (Zhang,
    2017, eqs. 8-13). Nothing is entangled, and the sum is classical.

    Args:
        input_size: The number of inputs.
        output_size: The number of neurons.
    """

    def __init__(self, input_size: int, output_size: int) -> None:
        super().__init__()
        shape = check_count("input_size", input_size), check_count("output_size", output_size)
        self.theta = nn.Parameter(torch.empty(shape).uniform_(-math.pi, math.pi))
        self.gamma = nn.Parameter(torch.zeros(output_size))

    def forward(self, x: Tensor) -> Tensor:
        """Work out the neurons' formula, without a circuit.

        Args:
            x: ``(..., input_size)``.

        Returns:
            ``(..., output_size)``, between -1 and 1.
        """
        _check_input(x, len(self.theta), 1, "(..., input_size)")
        return fire_quantum(x[..., None, :], self.theta, self.gamma)[..., 0, :]

    def measure(self, x: Tensor, executor: "Executor") -> Tensor:
        """Run the neurons as circuits, without a gradient.

        Args:
            x: ``(..., input_size)``.
            executor: Where the circuits run.

        Returns:
            ``(..., output_size)``.
        """
        _check_input(x, len(self.theta), 1, "(..., input_size)")
        rows = x[..., None, :]
        return executor.execute(lambda on: measure_quantum(rows, self.theta, self.gamma, on))[..., 0, :]


class ChaoticNeurons(nn.Module):
    """A layer of modified Aihara neurons: ``(..., time, input_size) -> (..., time, output_size)``.

    ``S(k) = B S(k-1) + x(k) W + u(k-1) R`` and ``u(k) = sigmoid(S(k))`` (Zhang, 2017, eqs. 14-19), with ``W``
    the ``weight``, ``R`` the ``feedback`` and ``B`` the ``damping``. ``S`` and ``u`` start at zero.

    Args:
        input_size: The number of inputs.
        output_size: The number of neurons.
        damping: ``B``: the share of its state that a neuron keeps in each step.
    """

    def __init__(self, input_size: int, output_size: int, *, damping: float = 0.1) -> None:
        super().__init__()
        shape = check_count("input_size", input_size), check_count("output_size", output_size)
        bound = 1 / math.sqrt(output_size)
        self.weight = nn.Parameter(torch.empty(shape).uniform_(-bound, bound))
        self.feedback = nn.Parameter(torch.empty(output_size, output_size).uniform_(-bound, bound))
        self.damping = damping

    def forward(self, x: Tensor) -> Tensor:
        """Feed the neurons a sequence.

        Args:
            x: ``(..., time, input_size)``.

        Returns:
            ``(..., time, output_size)``, between 0 and 1.
        """
        _check_input(x, len(self.weight), 2, "(..., time, input_size)")
        drive = x @ self.weight
        return fire_chaotic(drive, self.feedback.expand(*drive.shape[:-2], -1, -1), self.damping)
