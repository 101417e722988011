"""The hybrid quantum/classical network of Habibi et al. (2025)."""

from math import pi
from typing import Any

import torch
from qiskit.quantum_info import SparsePauliOp
from torch import nn

from qiskit_loadforecast._errors import check_count
from qiskit_loadforecast.circuits import InitialState, angle_encoding
from qiskit_loadforecast.nn._shared import check_features, twin_layer
from qiskit_loadforecast.quantum import QuantumLayer

_MIN_PROBABILITY = 1e-12
"""Keeps the slope of the square root finite."""


class QCANN(nn.Module):
    """Q/C-ANN: a dense layer, one Ry qubit a neuron, and a dense head.

    It maps ``(..., input_size)`` to ``(..., output_size)``. The activations are reconstructed. Angles are
    ``pi * sigmoid``, because a device reads ``sqrt(P(0)) = |cos(angle / 2)|`` and cannot see a sign; the head
    uses ``tanh``. The qubits are not entangled, so the circuit is trivial to simulate.

    Args:
        input_size: The number of features.
        n_qubits: Neurons in the dense layer, and qubits.
        hidden_size: Neurons in the head's hidden layer.
        output_size: The number of outputs.
        initial_state: Of each qubit: ``"0"``, ``"1"``, ``"+"`` or two amplitudes.
        classical_twin: Put a dense sigmoid layer of the same width in the circuit's place.
        backend: Where the circuits run, as for ``quantum.get_executor``.
        shots: How often each circuit is measured. On Aer, ``None`` gives exact values.
        **options: Further options of ``quantum.get_executor``.

    Example:
        >>> import torch
        >>> qlf.nn.QCANN(input_size=5, n_qubits=10, hidden_size=3)(torch.rand(8, 5)).shape
        torch.Size([8, 1])
    """

    def __init__(
        self,
        input_size: int,
        n_qubits: int = 10,
        hidden_size: int = 3,
        *,
        output_size: int = 1,
        initial_state: InitialState = "0",
        classical_twin: bool = False,
        backend: Any = "aer",
        shots: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self.input_size = check_count("input_size", input_size)
        circuit = angle_encoding(check_count("n_qubits", n_qubits), initial_state=initial_state)
        self.dense = nn.Linear(input_size, n_qubits)
        self.head = nn.Sequential(
            nn.Linear(n_qubits, check_count("hidden_size", hidden_size)),
            nn.Tanh(),
            nn.Linear(hidden_size, check_count("output_size", output_size)),
        )
        if classical_twin:
            self.quantum: nn.Module = twin_layer(n_qubits, n_qubits, nn.Sigmoid(), backend, shots, options)
        else:
            projectors = [  # eq. 75: |0><0| = (I + Z) / 2
                SparsePauliOp.from_sparse_list([("", [], 0.5), ("Z", [qubit], 0.5)], n_qubits)
                for qubit in range(n_qubits)
            ]
            self.quantum = QuantumLayer(
                circuit,
                input_params=circuit.parameters,
                observables=projectors,
                backend=backend,
                shots=shots,
                **options,
            )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Map features to outputs.

        Args:
            x: ``(..., input_size)``.

        Returns:
            ``(..., output_size)``.
        """
        check_features(x, self.input_size)
        angles = pi * torch.sigmoid(self.dense(x))
        probabilities = self.quantum(angles)  # eq. 91
        # Mitigated estimates can leave [0, 1].
        return self.head(nn.functional.hardtanh(probabilities, _MIN_PROBABILITY, 1.0).sqrt())  # eq. 97
