"""Models in which a fixed circuit turns each window into features, and only a read-out is fitted."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from qiskit_loadforecast._errors import check_count
from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._progress import building
from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import Split, WindowRegressor, prefixed, unprefixed
from qiskit_loadforecast.models.baselines import LinearRegressor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import CircuitSpec, Executor


@dataclass(kw_only=True, eq=False, repr=False)
class FixedCircuitRegressor(WindowRegressor):
    """The model ``linear``, and a read-out of a circuit that learns what this leaves.

    The circuit's inputs are the window's principal components, and the whole fit is one round on a device.
    """

    uses_circuits: ClassVar[bool] = True
    max_held_out: ClassVar[int] = 500
    _kind: ClassVar[str]
    """Names the read-out in summaries and in model files."""

    circuit: "QuantumCircuit | None" = None
    n_qubits: int = 6
    depth: int = 2
    max_windows: int = 2000
    classical_twin: bool = False
    seed: int = 0

    @abstractmethod
    def _draw_rotations(self, generator: np.random.Generator, n_qubits: int, n_inputs: int) -> Array:
        """The fixed random numbers of the built-in circuit, or of the twin."""

    @abstractmethod
    def _projection(self, centred: Array, n_inputs: int) -> Array:
        """The matrix from ``centred`` windows to the components that the circuit takes."""

    @abstractmethod
    def _built_in_circuit(self) -> "QuantumCircuit":
        """Its parameters take angles between -pi/2 and pi/2."""

    @abstractmethod
    def _paulis(self, n_qubits: int) -> list[tuple[str, list[int]]]:
        """The strings to measure, each with its qubits."""

    @abstractmethod
    def _features(self, components: Array, executor: "Executor | None") -> Array: ...

    @abstractmethod
    def _fit_readout(self, features: Array, residuals: Array) -> None:
        """Add the read-out to ``learned_``. The rows are in time order."""

    @abstractmethod
    def _read(self, features: Array) -> Array: ...

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self.fit_held_out(windows, y, Split(np.arange(len(y)), np.arange(0)), executor)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        n_qubits, n_inputs = self._check_sizes()
        most = check_count("max_windows", self.max_windows, minimum=2)
        generator = np.random.default_rng(check_count("seed", self.seed, minimum=0))
        self.learned_ = {
            "rotations": self._draw_rotations(generator, n_qubits, n_inputs),
            "errors": np.empty(0),
        }
        train = np.sort(generator.permutation(split.train)[: most - min(len(split.probe), most // 2)])
        X = windows[train].flat()
        centre = X.mean(axis=0)
        self.learned_ |= {"centre": centre, "projection": self._projection(X - centre, n_inputs)}
        rows = np.concatenate([train, split.probe])
        features = self._features(self._components(windows[rows]), executor)
        held_out = y[:0]
        if len(split.probe):
            self._fit_both(windows, y, split.train, train, features[: len(train)])
            probed = windows[split.probe]
            alone = self.linear_.predict_windows(probed, None)
            held_out = alone + self._read(features[len(train) :])
            errors = [probed.unscaled(one) - probed.unscaled(y[split.probe]) for one in (held_out, alone)]
            self.learned_["errors"] = np.abs(errors).mean(axis=(1, 2))
        self._fit_both(windows, y, np.arange(len(y)), rows, features)
        return held_out

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        features = self._features(self._components(windows), executor)
        return self.linear_.predict_windows(windows, None) + self._read(features)

    def get_circuit(self) -> "QuantumCircuit | None":
        return self._spec().circuit if self.runs_circuits() else None

    def summary(self) -> str | None:
        if not len(self.learned_["errors"]):
            return None
        with_it, without = self.learned_["errors"]
        own = f"{rounded(with_it, 4)} with the {self._kind}"
        return f"Held-out MAE: {own}, and {rounded(without, 4)} for linear, which has none."

    def get_state(self) -> dict[str, Array]:
        return {**prefixed(self._kind, self.learned_), **prefixed("linear", self.linear_.get_state())}

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.learned_, self.linear_ = unprefixed(self._kind, state), LinearRegressor()
        self.linear_.set_state(unprefixed("linear", state))

    def _check_sizes(self) -> tuple[int, int]:
        """The numbers of qubits and of inputs."""
        if self.circuit is not None:
            from qiskit_loadforecast.circuits import check_own_circuit

            settings: Any = {
                name: (getattr(self, name), getattr(type(self), name)) for name in ("n_qubits", "depth")
            }
            circuit = check_own_circuit("circuit", self.circuit, **settings)
            return circuit.num_qubits, circuit.num_parameters
        qubits, depth = check_count("n_qubits", self.n_qubits, minimum=2), check_count("depth", self.depth)
        check_memory(8 * qubits * (8 * qubits + 1000 * depth), "n_qubits or depth")
        return qubits, qubits

    def _components(self, windows: Windows) -> Array:
        return (windows.flat() - self.learned_["centre"]) @ self.learned_["projection"]

    def _fit_both(self, windows: Windows, y: Array, every: Array, rows: Array, features: Array) -> None:
        self.linear_ = LinearRegressor()
        self.linear_.fit_windows(windows[every], y[every], None)
        self._fit_readout(features, y[rows] - self.linear_.predict_windows(windows[rows], None))

    def _measure(self, angles: Array, executor: "Executor | None") -> Array:
        from qiskit_loadforecast.quantum import AerExecutor

        with building():
            program = (executor or AerExecutor()).prepare(self._spec())
        return program.run(angles if self.circuit is None else angles + np.pi / 2, np.empty(0))

    def _feature_map(self) -> "QuantumCircuit":
        return self._built_in_circuit() if self.circuit is None else self.circuit

    def _spec(self) -> "CircuitSpec":
        from qiskit.quantum_info import SparsePauliOp

        from qiskit_loadforecast.circuits import ordered_parameters
        from qiskit_loadforecast.quantum import make_spec

        circuit = self._feature_map()
        n = circuit.num_qubits
        observables = [SparsePauliOp.from_sparse_list([(*string, 1)], n) for string in self._paulis(n)]
        return make_spec(circuit, ordered_parameters(circuit), (), observables)


def to_angles(components: Array) -> Array:
    """Between -pi/2 and pi/2, and nearly linear in components of unit spread."""
    return np.pi / 2 * np.tanh(components / 2)


def principal_axes(centred: Array, count: int) -> tuple[Array, Array]:
    """The first ``count`` axes as columns, and the spread along each. If there are fewer, they repeat."""
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    chosen = np.arange(count) % len(sizes)
    return directions[chosen].T, sizes[chosen] / np.sqrt(len(centred))


def join_neighbours(circuit: "QuantumCircuit") -> None:
    """Add CZ gates along the chain of qubits, in two layers. A chain needs no SWAP on a heavy-hex chip."""
    for first in [*range(0, circuit.num_qubits - 1, 2), *range(1, circuit.num_qubits - 1, 2)]:
        circuit.cz(first, first + 1)
