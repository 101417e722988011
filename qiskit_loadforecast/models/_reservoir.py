"""A quantum reservoir: a ridge regression on what a fixed random circuit makes of each window."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models._fixed_circuit import (
    FixedCircuitRegressor,
    join_neighbours,
    principal_axes,
    to_angles,
)
from qiskit_loadforecast.models._ridge import fit_ridge

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor


@dataclass(kw_only=True, eq=False, repr=False)
class ReservoirRegressor(FixedCircuitRegressor):
    """A ridge read-out of a fixed, shallow circuit on a chain of qubits, beside one of the lags.

    The window's principal components become Ry angles. In each layer they are encoded again, neighbours are
    joined by CZ, and fixed random rotations follow. The features are Z of each qubit and ZZ of each pair of
    neighbours, so one basis measures them all.

    The read-out of the lags is the model ``linear``. That of the circuit learns what this leaves, so the
    difference between the two models is the circuit's share.

    Args:
        circuit: Your own, in the chain's place. Each parameter takes a component, between 0 and pi.
        n_qubits: The length of the chain.
        depth: The number of layers.
        max_windows: The circuit runs on a random sample of at most this many windows, all in one round.
        classical_twin: Put a fixed random tanh layer with as many outputs in the circuit's place.
        seed: Fixes the rotations and the sample.
    """

    _kind: ClassVar[str] = "reservoir"

    def _draw_rotations(self, generator: np.random.Generator, n_qubits: int, n_inputs: int) -> Array:
        shape = (n_inputs, 2 * n_qubits - 1) if self.classical_twin else (self.depth, n_qubits, 2)
        return generator.uniform(-np.pi / 2, np.pi / 2, shape)

    def _projection(self, centred: Array, n_inputs: int) -> Array:
        axes, spread = principal_axes(centred, n_inputs)
        return axes / np.where(spread > 1e-9, spread, np.inf)

    def _built_in_circuit(self) -> "QuantumCircuit":
        from qiskit.circuit import ParameterVector, QuantumCircuit

        x, circuit = ParameterVector("x", self.n_qubits), QuantumCircuit(self.n_qubits)
        for layer in self.learned_["rotations"]:
            for qubit, angle in enumerate(x):
                circuit.ry(angle + np.pi / 2, qubit)
            join_neighbours(circuit)
            for qubit, (about_z, about_x) in enumerate(layer):
                circuit.rz(about_z, qubit)
                circuit.rx(about_x, qubit)
        return circuit

    def _paulis(self, n_qubits: int) -> list[tuple[str, list[int]]]:
        return [("Z", [q]) for q in range(n_qubits)] + [("ZZ", [q, q + 1]) for q in range(n_qubits - 1)]

    def _features(self, components: Array, executor: "Executor | None") -> Array:
        """The circuit's outputs, then its inputs, so that the read-out can take out their linear part."""
        angles = to_angles(components)
        if self.classical_twin:
            return np.hstack([np.tanh(angles @ self.learned_["rotations"] + 0.5), components])
        return np.hstack([self._measure(angles, executor), components])

    def _fit_readout(self, features: Array, residuals: Array) -> None:
        self.learned_["coefficients"], self.learned_["intercept"] = fit_ridge(
            lambda part: (features[part], residuals[part]), np.arange(len(features)), alpha=None, robust=True
        )

    def _read(self, features: Array) -> Array:
        return features @ self.learned_["coefficients"] + self.learned_["intercept"]
