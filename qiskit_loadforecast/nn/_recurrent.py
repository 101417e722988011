"""Recurrent networks whose gates are circuits. Equation numbers are those of Jeong, Do and Hwang (2024)."""

from collections.abc import Callable
from typing import Any

import torch
from qiskit.circuit import ParameterVector, QuantumCircuit
from torch import nn

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast.circuits import (
    angle_encoding,
    check_own_circuit,
    controlled_rotation_ansatz,
    convolution_ansatz,
    ordered_parameters,
)
from qiskit_loadforecast.nn._shared import check_features, twin_layer
from qiskit_loadforecast.quantum import QuantumLayer, get_executor, unroll


class HQGRU(nn.Module):
    """The hybrid quantum GRU. ``(batch, time, input_size) -> (batch, output_size)``.

    Each circuit encodes its inputs by Rx, applies ``circuits.convolution_ansatz`` (reconstructed) and
    measures Z on every qubit. A time step is two rounds on a device: the two gates, then the candidate.

    Args:
        input_size: Features a time step.
        hidden_size: The length of the hidden state.
        n_qubits: Qubits of each of the three circuits.
        output_size: The number of outputs, read from the last hidden state.
        depth: Layers of filters in each circuit.
        topology: ``"ring"`` or ``"chain"``.
        ansatz: Your own trainable circuit, to follow the encoding. It sets the number of qubits, all its
            parameters are weights, and each gate of the cell gets a copy with weights of its own.
        candidate_input: Give the candidate ``x_t`` beside ``r * h``, as a GRU does and eq. 6 does not.
        classical_twin: Put a dense tanh layer of the same width in each circuit's place.
        backend: Where the circuits run, as for ``quantum.get_executor``.
        shots: How often each circuit is measured. On Aer, ``None`` gives exact values.
        **options: Further options of ``quantum.get_executor``.

    Example:
        >>> import torch
        >>> qlf.nn.HQGRU(input_size=2, hidden_size=8, n_qubits=3)(torch.rand(5, 24, 2)).shape
        torch.Size([5, 1])
    """

    def __init__(
        self,
        input_size: int,
        hidden_size: int = 32,
        n_qubits: int = 6,
        *,
        output_size: int = 1,
        depth: int = 1,
        topology: str = "ring",
        ansatz: QuantumCircuit | None = None,
        candidate_input: bool = False,
        classical_twin: bool = False,
        backend: Any = "aer",
        shots: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self.input_size = check_count("input_size", input_size)
        self.hidden_size = check_count("hidden_size", hidden_size)
        self.candidate_input = candidate_input
        ansatz = _choose_ansatz(ansatz, convolution_ansatz, n_qubits, depth, topology, "ring")
        n_qubits = ansatz.num_qubits
        circuits = _circuit_maker(ansatz, "x", classical_twin, backend, shots, options)
        self.gate_embedding = nn.Linear(hidden_size + input_size, n_qubits)
        self.gate_circuits = circuits("reset", "update")
        self.reset = nn.Linear(n_qubits, hidden_size)
        self.update = nn.Linear(n_qubits, hidden_size)
        candidate_size = hidden_size + input_size if candidate_input else hidden_size
        self.candidate_embedding = nn.Linear(candidate_size, n_qubits)
        self.candidate_circuit = circuits("candidate")
        self.candidate = nn.Linear(n_qubits, hidden_size)
        self.head = nn.Linear(hidden_size, check_count("output_size", output_size))

    def step(self, x: torch.Tensor, h: torch.Tensor) -> torch.Tensor:
        """Take one time step.

        Args:
            x: ``(batch, input_size)``: its inputs.
            h: ``(batch, hidden_size)``: the hidden state before it.

        Returns:
            The new hidden state.
        """
        v = self.gate_embedding(torch.cat([h, x], dim=-1))  # eqs. 1, 2
        first, second = self.gate_circuits(v).chunk(2, dim=-1)
        r = torch.sigmoid(self.reset(first))  # eq. 3
        u = torch.sigmoid(self.update(second))  # eq. 4
        p = r * h  # eq. 5
        w = self.candidate_embedding(torch.cat([p, x], dim=-1) if self.candidate_input else p)  # eq. 6
        return torch.lerp(h, torch.tanh(self.candidate(self.candidate_circuit(w))), u)  # eq. 7

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """Run the cell along sequences, from a state of zeros.

        Args:
            x: ``(batch, time, input_size)``: the sequences.

        Returns:
            ``(batch, hidden_size)``: the last hidden state.
        """
        return unroll(self, x, _zero_state(x, self.input_size, self.hidden_size))[0]

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Map sequences to outputs.

        Args:
            x: ``(batch, time, input_size)``: the sequences.

        Returns:
            ``(batch, output_size)``.
        """
        return self.head(self.encode(x))  # eq. 8


class LQLSTM(nn.Module):
    """L-QLSTM (Cao et al. 2023). ``(batch, time, input_size) -> (batch, output_size)``.

    One linear map feeds four circuits, and a linear map after each gives a gate of an ordinary LSTM. The
    circuit is reconstructed: Ry(arctan x), ``circuits.controlled_rotation_ansatz``, and Z on every qubit. A
    time step is one round on a device.

    Args:
        input_size: Features a time step.
        hidden_size: The length of the hidden state.
        n_qubits: Qubits of each of the four circuits.
        output_size: The number of outputs, read from the last hidden state.
        depth: Trainable layers in each circuit.
        topology: The pairs of qubits that are joined: ``"full"``, ``"ring"`` or ``"chain"``.
        ansatz: Your own trainable circuit, as for :class:`HQGRU`.
        classical_twin: Put a dense tanh layer of the same width in each circuit's place.
        backend: Where the circuits run, as for ``quantum.get_executor``.
        shots: How often each circuit is measured. On Aer, ``None`` gives exact values.
        **options: Further options of ``quantum.get_executor``.
    """

    def __init__(
        self,
        input_size: int,
        hidden_size: int = 32,
        n_qubits: int = 6,
        *,
        output_size: int = 1,
        depth: int = 1,
        topology: str = "full",
        ansatz: QuantumCircuit | None = None,
        classical_twin: bool = False,
        backend: Any = "aer",
        shots: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self.input_size = check_count("input_size", input_size)
        self.hidden_size = check_count("hidden_size", hidden_size)
        ansatz = _choose_ansatz(ansatz, controlled_rotation_ansatz, n_qubits, depth, topology, "full")
        n_qubits = ansatz.num_qubits
        circuits = _circuit_maker(ansatz, "y", classical_twin, backend, shots, options)
        self.embedding = nn.Linear(hidden_size + input_size, n_qubits)
        self.circuits = circuits("forget", "input", "candidate", "output")
        self.forget = nn.Linear(n_qubits, hidden_size)
        self.input = nn.Linear(n_qubits, hidden_size)
        self.candidate = nn.Linear(n_qubits, hidden_size)
        self.output = nn.Linear(n_qubits, hidden_size)
        self.head = nn.Linear(hidden_size, check_count("output_size", output_size))

    def step(self, x: torch.Tensor, h: torch.Tensor, c: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Take one time step.

        Args:
            x: ``(batch, input_size)``: its inputs.
            h: ``(batch, hidden_size)``: the hidden state before it.
            c: ``(batch, hidden_size)``: the cell state before it.

        Returns:
            The new hidden state and cell state.
        """
        v = self.embedding(torch.cat([h, x], dim=-1))
        first, second, third, fourth = self.circuits(torch.atan(v)).chunk(4, dim=-1)
        f = torch.sigmoid(self.forget(first))
        i = torch.sigmoid(self.input(second))
        g = torch.tanh(self.candidate(third))
        o = torch.sigmoid(self.output(fourth))
        c = f * c + i * g
        return o * torch.tanh(c), c

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """Run the cell along sequences, from a state of zeros.

        Args:
            x: ``(batch, time, input_size)``: the sequences.

        Returns:
            ``(batch, hidden_size)``: the last hidden state.
        """
        zero = _zero_state(x, self.input_size, self.hidden_size)
        return unroll(self, x, zero, zero)[0]

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Map sequences to outputs.

        Args:
            x: ``(batch, time, input_size)``: the sequences.

        Returns:
            ``(batch, output_size)``.
        """
        return self.head(self.encode(x))


def _choose_ansatz(
    own: QuantumCircuit | None,
    built_in: Callable[..., QuantumCircuit],
    n_qubits: int,
    depth: int,
    topology: str,
    default_topology: str,
) -> QuantumCircuit:
    if own is None:
        return built_in(n_qubits, depth=depth, topology=topology)
    return check_own_circuit(
        "ansatz", own, n_qubits=(n_qubits, 6), depth=(depth, 1), topology=(topology, default_topology)
    )


def _circuit_maker(
    ansatz: QuantumCircuit,
    axis: str,
    classical_twin: bool,
    backend: Any,
    shots: int | None,
    options: dict[str, Any],
) -> Callable[..., nn.Module]:
    """Return ``make(*names)``: one layer with a circuit for each name, side by side on one input."""
    n = ansatz.num_qubits
    if classical_twin:
        return lambda *names: twin_layer(n, n * len(names), nn.Tanh(), backend, shots, options)
    executor = get_executor(backend, shots=shots, **options)

    def make(*names: str) -> QuantumLayer:
        encoding = angle_encoding(n, axis=axis)
        circuit, weights = QuantumCircuit(n * len(names), ansatz.num_clbits), []
        for place, name in enumerate(names):
            own = ParameterVector(name, ansatz.num_parameters)
            trainable = ansatz.assign_parameters(dict(zip(ordered_parameters(ansatz), own, strict=True)))
            circuit.compose(
                trainable.compose(encoding, front=True), range(place * n, (place + 1) * n), inplace=True
            )
            weights.extend(own)
        return QuantumLayer(
            circuit, input_params=encoding.parameters, weight_params=weights, backend=executor
        )

    return make


def _zero_state(x: torch.Tensor, input_size: int, hidden_size: int) -> torch.Tensor:
    if x.dim() < 2 or not x.shape[-2]:
        raise InputError(
            f"The network takes sequences (batch, time, features), but got shape {tuple(x.shape)}."
        )
    check_features(x, input_size)
    return x.new_zeros(*x.shape[:-2], hidden_size)
