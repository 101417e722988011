"""The seam between models and the places where circuits run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_loadforecast._typing import Array

T = TypeVar("T")

Pullback: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""Maps a gradient for the outputs ``(rows, out)`` to those for the inputs ``(rows, in)`` and the weights."""

NeedsGrad: TypeAlias = tuple[bool, bool]
"""Whether gradients are needed for the inputs, and for the weights."""
BOTH: NeedsGrad = (True, True)


@dataclass(frozen=True, eq=False)
class CircuitSpec:
    """A circuit as a function from inputs and weights to expectation values.

    Attributes:
        circuit: Gates only, without measurements.
        observables: One for each output.
        input_params: The parameters that take the inputs, in order.
        weight_params: The parameters that are trained, in order.
    """

    circuit: QuantumCircuit
    observables: tuple[SparsePauliOp, ...]
    input_params: tuple[Parameter, ...]
    weight_params: tuple[Parameter, ...]


@dataclass(frozen=True, eq=False)
class Pub:
    """One circuit, to be run with many rows of parameter values.

    Attributes:
        circuit: No measurements. Every gate angle is a number or a bare parameter. A program sends the same
            object each time, so an executor may cache its transpilation by identity.
        observables: Real sums of Pauli strings on the circuit's qubits.
        values: Shape ``(rows, circuit.num_parameters)``, in the order of ``circuit.parameters``.
        parts: How many rows stand for one copy of the caller's circuit, which was split into equal parts.
    """

    circuit: QuantumCircuit
    observables: tuple[SparsePauliOp, ...]
    values: Array
    parts: int = 1


class Program(Protocol):
    """A circuit made ready for one executor."""

    def run(self, inputs: Array, weights: Array) -> Array:
        """Run the circuit for each row.

        Args:
            inputs: ``(rows, in)``: the values of the input parameters.
            weights: The values of the weight parameters.

        Returns:
            The expectation values ``(rows, out)``.
        """

    def vjp(self, inputs: Array, weights: Array, wanted: NeedsGrad = BOTH) -> tuple[Array, Pullback]:
        """Run the circuit, and prepare the vector-Jacobian product. Later calls leave that valid.

        The caller leaves ``inputs`` and ``weights`` unchanged from then on. A gradient that is not ``wanted``
        has its usual shape and no meaning.

        Args:
            inputs: ``(rows, in)``: the values of the input parameters.
            weights: The values of the weight parameters.
            wanted: Whether gradients are needed for the inputs, and for the weights.

        Returns:
            The values of :meth:`run`, and a function from their gradient to those of the inputs and the
            weights.
        """


@runtime_checkable
class Executor(Protocol):
    """Runs circuits somewhere.

    Attributes:
        name: The backend, as results report it.
        max_rows: How many windows a model should send at a time, or ``None`` for all of them together.
    """

    name: str
    max_rows: int | None

    def evaluate(self, pubs: Sequence[Pub]) -> list[Array]:
        """Run circuits as one round.

        Args:
            pubs: The circuits, each with its observables and its rows of parameter values.

        Returns:
            For each pub, its expectation values ``(rows, observables)``.
        """

    def prepare(self, spec: CircuitSpec) -> Program:
        """Make ``spec`` ready to run, or refuse it. Nothing is run or sent.

        Args:
            spec: The circuit, with its inputs, weights and observables.

        Returns:
            A program that runs it here.
        """

    def execute(self, work: Callable[["Executor"], T]) -> T:
        """Return ``work(executor)`` as one run.

        An executor that costs money first calls ``work`` with a stand-in that only counts, so that the whole
        run is priced before anything is sent. Sweeps call it again for each pass. ``work`` must therefore be
        safe to call several times.

        Args:
            work: A function that takes an executor and runs circuits on it, such as
                ``lambda executor: model.predict(backend=executor)``.

        Returns:
            What the work returns.
        """
