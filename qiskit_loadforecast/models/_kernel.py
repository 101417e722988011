"""Kernel ridge regression with a projected quantum kernel (Huang et al. 2021)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky
from scipy.linalg.lapack import dtrtri
from sklearn.metrics.pairwise import rbf_kernel

from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models._fixed_circuit import (
    FixedCircuitRegressor,
    join_neighbours,
    principal_axes,
    to_angles,
)

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

_GAMMAS, _PENALTIES = (1.0, 3.0, 8.0), (0.1, 1.0, 10.0)
"""Around the best values for the first 70% of five series. Gamma is per mean squared distance."""
_FOLDS = 5
_CLIPPED_QUANTILE = 0.995
"""Larger residuals are clipped, so that a fault in the data does not return with each similar window."""
_MAX_ROTATION = 0.5
_ROWS_AT_A_TIME = 2048


@dataclass(kw_only=True, eq=False, repr=False)
class QuantumKernelRegressor(FixedCircuitRegressor):
    """A projected quantum kernel with a ridge read-out, which learns what the model ``linear`` leaves.

    The window's principal components become Ry angles on a chain of qubits. With ``f`` the values of X, Y and
    Z on each qubit, the kernel of two windows is ``exp(-gamma |f - f'|^2)``. So a window takes three
    circuits, however many others it is compared with. Cross-validation chooses gamma and the penalty.

    Args:
        n_qubits: The length of the chain, and the number of components.
        entangle: If false, the circuit's entangling gates are left out.
        circuit: Your own, in the chain's place. Each parameter takes a component, between 0 and pi.
        depth: The angles are encoded in this many parts, with CZ gates and random Rx gates between them.
        max_windows: The circuit runs on a random sample of at most this many windows, all in one round.
        classical_twin: Take the angles themselves as ``f``, which gives a classical RBF kernel.
        seed: Fixes the rotations and the sample.
    """

    _kind: ClassVar[str] = "kernel"

    n_qubits: int = 24
    entangle: bool = True

    def _draw_rotations(self, generator: np.random.Generator, n_qubits: int, n_inputs: int) -> Array:
        return generator.uniform(-_MAX_ROTATION, _MAX_ROTATION, (self.depth - 1, n_qubits))

    def _projection(self, centred: Array, n_inputs: int) -> Array:
        """Standardised, and whitened halfway: the minor components count, but for less than the first."""
        check_memory(32 * len(centred) ** 2, "max_windows")
        scale = centred.std(axis=0)
        scale[scale <= 1e-9] = np.inf
        axes, spread = principal_axes(centred / scale, n_inputs)
        return axes / scale[:, None] / np.where(spread > 1e-9, np.sqrt(spread * spread[0]), np.inf)

    def _built_in_circuit(self) -> "QuantumCircuit":
        from qiskit.circuit import ParameterVector, QuantumCircuit

        x, circuit = ParameterVector("x", self.n_qubits), QuantumCircuit(self.n_qubits)
        for layer in range(self.depth):
            if layer:
                join_neighbours(circuit)
                for qubit, angle in enumerate(self.learned_["rotations"][layer - 1]):
                    circuit.rx(angle, qubit)
            for qubit, angle in enumerate(x):
                circuit.ry(angle / self.depth, qubit)
        return circuit

    def _feature_map(self) -> "QuantumCircuit":
        from qiskit_loadforecast.quantum import without_entangling_gates

        circuit = super()._feature_map()
        return circuit if self.entangle else without_entangling_gates(circuit)

    def _paulis(self, n_qubits: int) -> list[tuple[str, list[int]]]:
        return [(pauli, [qubit]) for pauli in "XYZ" for qubit in range(n_qubits)]

    def _features(self, components: Array, executor: "Executor | None") -> Array:
        angles = to_angles(components)
        return angles if self.classical_twin else self._measure(angles, executor)

    def _fit_readout(self, features: Array, residuals: Array) -> None:
        limit = np.quantile(np.abs(residuals), _CLIPPED_QUANTILE)
        residuals = residuals.clip(-limit, limit)
        if "gamma" not in self.learned_:  # The fit on all windows keeps the choice of the held-out one.
            self.learned_["gamma"], self.learned_["penalty"] = _cross_validate(features, residuals)[:, None]
        gram = rbf_kernel(features, gamma=self.learned_["gamma"].item())
        factor = cho_factor(gram + self.learned_["penalty"] * np.eye(len(gram)))
        self.learned_ |= {"support": features, "dual": cho_solve(factor, residuals)}

    def _read(self, features: Array) -> Array:
        support, gamma = self.learned_["support"], self.learned_["gamma"].item()
        parts = np.array_split(features, len(features) // _ROWS_AT_A_TIME + 1)
        return np.vstack([rbf_kernel(part, support, gamma) @ self.learned_["dual"] for part in parts])


def _cross_validate(features: Array, y: Array) -> Array:
    """The gamma and the penalty with the lowest absolute error on stretches of time that are left out.

    With ``G`` the inverse of the penalised Gram matrix, the errors of a fold ``b`` are ``G_bb^-1 (G y)_b``.
    """
    identity, errors = np.eye(len(y)), {}
    folds = np.array_split(np.arange(len(y)), min(_FOLDS, len(y)))
    mean_squared_distance = max(2 * features.var(axis=0).sum(), 1e-9)
    for gamma in np.divide(_GAMMAS, mean_squared_distance):
        gram = rbf_kernel(features, gamma=gamma)
        for penalty in _PENALTIES:
            root = dtrtri(cholesky(gram + penalty * identity, lower=True), lower=True)[0]
            dual = root.T @ (root @ y)
            blocks = ((root[:, fold], dual[fold]) for fold in folds)
            errors[gamma, penalty] = sum(np.abs(np.linalg.solve(b.T @ b, own)).sum() for b, own in blocks)
    return np.array(min(errors, key=errors.__getitem__))
