"""One circuit's values and gradients on Qulacs and ``lightning.qubit``, in double precision.

A peer is made from a ``Listing``. Called with angles, weights and ``upstream``, it gives the values, and the
gradients of ``sum(upstream * values)`` for the angles and the weights.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

_PENNYLANE = {"h": "Hadamard", "cx": "CNOT", "rzz": "IsingZZ"}


class Listing(NamedTuple):
    """A circuit as plain data.

    Attributes:
        gates: Each a name, qubits, and ``None``, ``("x", place)``, ``("w", place)`` or ``("fixed", angle)``.
        observables: Each a list of terms: letters, their qubits, and a coefficient.
    """

    n_qubits: int
    gates: list[tuple[str, list[int], Any]]
    observables: list[list[tuple[str, list[int], float]]]

    def bind(self, x: Any, w: Any) -> list[tuple[str, list[int], list[Any]]]:
        """The gates with their angles, for one row."""
        look_up = {"x": lambda place: x[place], "w": lambda place: w[place], "fixed": float}
        return [(name, qubits, [look_up[a[0]](a[1])] if a else []) for name, qubits, a in self.gates]

    def gather(self, by_gate: np.ndarray, x: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From gradients ``(rows, gates with an angle)`` to those for ``x`` and ``w``."""
        by_x, by_w = np.zeros(x.shape), np.zeros(w.shape)
        for column, (kind, place) in zip(by_gate.T, [a for *_, a in self.gates if a], strict=True):
            if kind == "x":
                by_x[:, place] += column
            elif kind == "w":
                by_w[place] += column.sum()
        return by_x, by_w


def pennylane_gate(name: str) -> Any:
    import pennylane as qml

    return getattr(qml, _PENNYLANE.get(name, name.upper()))


def pennylane_measurements(listing: Listing) -> list[Any]:
    import pennylane as qml

    sums = [
        {qml.pauli.PauliWord(dict(zip(qubits, letters, strict=True))): c for letters, qubits, c in terms}
        for terms in listing.observables
    ]
    return [qml.expval(qml.pauli.PauliSentence(terms).operation()) for terms in sums]


def lightning(listing: Listing) -> Callable[..., Any]:
    """The device's own adjoint product, called directly, which spares it the cost of a QNode."""
    import pennylane as qml

    device = qml.device("lightning.qubit", wires=listing.n_qubits)
    config, measurements = (
        qml.devices.ExecutionConfig(gradient_method="adjoint"),
        pennylane_measurements(listing),
    )
    trainable = list(range(sum(angle is not None for *_, angle in listing.gates)))

    def step(x: np.ndarray, w: np.ndarray, upstream: np.ndarray) -> Any:
        rows = [
            [pennylane_gate(name)(*a, wires=qubits) for name, qubits, a in listing.bind(row, w)] for row in x
        ]
        tapes = [qml.tape.QuantumScript(gates, measurements, trainable_params=trainable) for gates in rows]
        values, slopes = device.execute_and_compute_vjp(tapes, [tuple(row) for row in upstream], config)
        return np.reshape(values, upstream.shape), *listing.gather(np.array(slopes), x, w)

    return step


class Qulacs:
    """Its rotations turn the other way."""

    def __init__(self, listing: Listing) -> None:
        import qulacs

        self._listing, self._state = listing, qulacs.QuantumState(listing.n_qubits)
        self._circuit = circuit = qulacs.ParametricQuantumCircuit(listing.n_qubits)
        for name, qubits, angle in listing.gates:
            if name == "rzz":
                circuit.add_parametric_multi_Pauli_rotation_gate(qubits, [3, 3], 0)
            elif angle:
                getattr(circuit, f"add_parametric_{name.upper()}_gate")(*qubits, 0)
            else:
                getattr(circuit, f"add_{'CNOT' if name == 'cx' else name.upper()}_gate")(*qubits)
        self._new_sum = partial(qulacs.Observable, listing.n_qubits)
        self._terms = [
            [
                (c, " ".join(f"{p} {q}" for p, q in zip(letters, qubits, strict=True)))
                for letters, qubits, c in terms
            ]
            for terms in listing.observables
        ]
        self._sums = [self._weighted(unit) for unit in np.eye(len(self._terms))]
        angles = [angle for *_, angle in listing.gates if angle]
        self._data = [(number, place) for number, (kind, place) in enumerate(angles) if kind == "x"]

    def _weighted(self, weights: np.ndarray) -> Any:
        total = self._new_sum()
        for weight, terms in zip(weights, self._terms, strict=True):
            for coefficient, label in terms if weight else ():
                total.add_operator(weight * coefficient, label)
        return total

    def _rows(self, x: np.ndarray, w: np.ndarray) -> Any:
        """Sets the circuit's angles for one row after another."""
        for number, angle in enumerate(a for *_, angles in self._listing.bind(x[0], w) for a in angles):
            self._circuit.set_parameter(number, -angle)
        for row in (-x).tolist():
            for number, place in self._data:
                self._circuit.set_parameter(number, row[place])
            yield

    def values(self, x: np.ndarray, w: np.ndarray) -> np.ndarray:
        values = []
        for _ in self._rows(x, w):
            self._state.set_zero_state()
            self._circuit.update_quantum_state(self._state)
            values.append([total.get_expectation_value(self._state) for total in self._sums])
        return np.array(values)

    def gradients(self, x: np.ndarray, w: np.ndarray, upstream: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = zip(self._rows(x, w), upstream, strict=True)
        if len(self._sums) == 1:
            slopes = upstream * [self._circuit.backprop(self._sums[0]) for _ in rows]
        else:
            slopes = np.array([self._circuit.backprop(self._weighted(weights)) for _, weights in rows])
        return self._listing.gather(-slopes, x, w)

    def __call__(self, x: np.ndarray, w: np.ndarray, upstream: np.ndarray) -> Any:
        return self.values(x, w), *self.gradients(x, w, upstream)
