"""The executor for Qiskit Aer."""

from collections.abc import Callable, Sequence

import numpy as np

from qiskit_loadforecast._errors import InputError, check_choice, check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._circuit_program import GRADIENTS, CircuitProgram
from qiskit_loadforecast.quantum._executor import CircuitSpec, Executor, Program, Pub, T
from qiskit_loadforecast.quantum.lowering import lower, split
from qiskit_loadforecast.quantum.simulation import (
    BlockProgram,
    Readout,
    SinusoidProgram,
    are_sinusoids,
    check_width,
    confusion_matrix,
    evaluate_pub,
    find_cones,
)


class AerExecutor:
    """Simulates circuits, exactly or with shot noise and read-out errors.

    Args:
        shots: Outcomes to draw for each circuit, afresh on every call. ``None`` gives exact values.
        seed: For those draws.
        readout_error: The probability that a measured bit flips, or the pair of those for 0 read as 1 and for
            1 read as 0.
        fast_path: Whether to ask Aer only for what all rows share. Gradients are then those of the exact
            mean, also with ``shots``. ``False`` sends every row through Aer as a circuit, as on a device.
        compiled: Whether the fast path uses its numba kernels, or their slower twins in plain NumPy.
        gradient: ``"parameter-shift"`` or ``"spsa"``; the latter needs ``fast_path=False``.
    """

    def __init__(
        self,
        *,
        shots: int | None = None,
        seed: int | np.random.Generator | None = None,
        readout_error: float | Sequence[float] | None = None,
        fast_path: bool = True,
        compiled: bool = True,
        gradient: str = "parameter-shift",
    ) -> None:
        if check_choice("gradient", gradient, GRADIENTS) == "spsa" and fast_path:
            raise InputError("Aer's fast path has exact gradients. For SPSA, use the backend aer-circuits.")
        if seed is not None and not isinstance(seed, np.random.Generator):
            check_count("seed", seed, minimum=0)
        self.name = "aer" if fast_path else "aer-circuits"
        self.max_rows: int | None = 4096
        self.shots = None if shots is None else check_count("shots", shots)
        self._readout = Readout(self.shots, confusion_matrix(readout_error), np.random.default_rng(seed))
        self._fast_path, self._compiled, self._gradient = fast_path, compiled, gradient

    def evaluate(self, pubs: Sequence[Pub]) -> list[Array]:
        """Run ``pubs`` on Aer's statevector method; return ``(rows, observables)`` values for each."""
        return [evaluate_pub(pub, self._readout) for pub in pubs]

    def prepare(self, spec: CircuitSpec) -> Program:
        """Choose the fastest way that fits ``spec``, or refuse it."""
        lowered = lower(spec)
        parts = split(lowered)
        if self._fast_path:
            if are_sinusoids(lowered, parts):
                return SinusoidProgram(lowered, parts, self._readout)
            if (cones := find_cones(lowered, joint=self.shots is not None)) is not None:
                return BlockProgram(lowered, cones, self._readout, compiled=self._compiled)
        for part in parts:
            check_width(part.circuit.num_qubits)
        return CircuitProgram(spec, self.evaluate, gradient=self._gradient, seed=self._readout.rng)

    def execute(self, work: Callable[[Executor], T]) -> T:
        """Return ``work(self)``: a simulation costs nothing, so nothing is priced."""
        return work(self)
