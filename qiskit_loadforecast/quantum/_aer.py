"""The executor for Qiskit Aer."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from qiskit_loadforecast._errors import InputError, check_choice, check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._circuit_program import GRADIENTS, CircuitProgram
from qiskit_loadforecast.quantum._executor import CircuitSpec, Executor, Program, Pub, T
from qiskit_loadforecast.quantum.lowering import components, lower, split
from qiskit_loadforecast.quantum.simulation import (
    MAX_QUBITS,
    ExceedsMemory,
    MatrixProductStates,
    Readout,
    SinusoidProgram,
    StateProgram,
    TooWideError,
    are_sinusoids,
    check_width,
    confusion_matrix,
    evaluate_pub,
)


class AerExecutor:
    """Simulates circuits, exactly or with shot noise and read-out errors.

    Args:
        shots: Outcomes to draw for each circuit, afresh on every call. ``None`` gives exact values.
        seed: For those draws. Without one, each copy and each forked process draws differently.
        readout_error: The probability that a measured bit flips, or the pair of those for 0 read as 1 and for
            1 read as 0.
        fast_path: Whether to ask Aer only for what all rows share. Gradients are then those of the exact
            mean, also with ``shots``. ``False`` sends every row through Aer as a circuit, as on a device.
        compiled: Whether the fast path uses its numba kernels, or their slower reference in plain NumPy.
        gradient: ``"parameter-shift"`` or ``"spsa"``; the latter needs ``fast_path=False``.
        max_bond_dimension: With a number and ``fast_path=False``, circuits run as matrix product states
            with bonds up to that size, and a warning says if that truncates them.
    """

    _mps: MatrixProductStates | None = None

    def __init__(
        self,
        *,
        shots: int | None = None,
        seed: int | np.random.Generator | None = None,
        readout_error: float | Sequence[float] | None = None,
        fast_path: bool = True,
        compiled: bool = True,
        gradient: str = "parameter-shift",
        max_bond_dimension: int | None = None,
    ) -> None:
        if check_choice("gradient", gradient, GRADIENTS) == "spsa" and fast_path:
            raise InputError("Aer's fast path has exact gradients. For SPSA, use the backend aer-circuits.")
        if seed is not None and not isinstance(seed, np.random.Generator):
            check_count("seed", seed, minimum=0)
        self.name = "aer" if fast_path else "aer-circuits"
        self.max_rows: int | None = 4096
        self.shots = None if shots is None else check_count("shots", shots)
        rng = np.random.default_rng(seed)
        self._readout = Readout(self.shots, confusion_matrix(readout_error), rng, seeded=seed is not None)
        self._fast_path, self._compiled, self._gradient = fast_path, compiled, gradient
        if max_bond_dimension is not None:
            if fast_path:
                raise InputError("Aer's fast path has no max_bond_dimension. Use the backend aer-mps.")
            self.name = "aer-mps"
            self._mps = MatrixProductStates(
                check_count("max_bond_dimension", max_bond_dimension), self._readout
            )

    def evaluate(self, pubs: Sequence[Pub]) -> list[Array]:
        """Run circuits on Aer, each of them whole.

        Args:
            pubs: The circuits, each with its observables and its rows of parameter values.

        Returns:
            For each pub, its expectation values ``(rows, observables)``.
        """
        if self._mps is not None:
            return [self._mps.evaluate(pub) for pub in pubs]
        return [evaluate_pub(pub, self._readout) for pub in pubs]

    def prepare(self, spec: CircuitSpec) -> Program:
        """Choose the fastest way that fits ``spec``, or refuse it.

        Args:
            spec: The circuit, with its inputs, weights and observables.

        Returns:
            A program that runs it here.
        """
        lowered = lower(spec)
        if self._fast_path and are_sinusoids(lowered):
            return SinusoidProgram(lowered, split(lowered), self._readout)
        joined = max((len(qubits) for qubits, _ in components(lowered)), default=0)
        if self._fast_path:
            try:
                return StateProgram(lowered, self._readout, compiled=self._compiled)
            except ExceedsMemory as error:
                _leave_fast_path(error, joined)
        if self._mps is None:
            check_width(joined)
        return CircuitProgram(spec, self.evaluate, gradient=self._gradient, seed=self._readout.rng)

    def execute(self, work: Callable[[Executor], T]) -> T:
        """Do some work at once. A simulation costs nothing, so nothing is priced.

        Args:
            work: A function that takes an executor and runs circuits on it, such as
                ``lambda executor: model.predict(backend=executor)``.

        Returns:
            What the work returns.
        """
        return work(self)


def _leave_fast_path(error: ExceedsMemory, joined: int) -> None:
    """Warn that Aer gets each row as a circuit, or refuse a circuit that is too wide for that too."""
    cause = (
        f"The circuit joins {error.width} qubits through its gates and observables, and a quarter of this "
        f"machine's memory holds the simulation of {error.widest}."
    )
    remedy = (
        "Use fewer qubits or entangling layers; the backend aer-mps, if there is little entanglement; or a "
        "device. Shots also take more memory."
    )
    if joined > MAX_QUBITS:
        raise TooWideError(f"{cause} {remedy}") from None
    slower = "It leaves the fast path: every row and every gradient runs as circuits, far more slowly."
    warnings.warn(f"{cause} {slower} {remedy}", RuntimeWarning, stacklevel=5)
