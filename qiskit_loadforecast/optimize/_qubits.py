"""Chromosomes of qubits: their coding, their observation and the rotation gate (Lee and Lin, 2017).

A qubit ``cos(a)|0> + sin(a)|1>`` is held as its angle ``a``, from 0 to ``pi/2``.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast._typing import Array

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

SUPERPOSITION = np.pi / 4
ROTATIONS = (0.005 * np.pi, 0.1 * np.pi)
"""The smallest and the largest turn of the rotation gate."""

Measure: TypeAlias = Callable[[Array], Array]
"""Maps angles to the share of their measurements that give 1."""


def check_qubits(qubits: object) -> int:
    """Return the number of qubits in a gene, if a float can hold so many bits."""
    count = check_count("qubits", qubits)
    if count > 52:
        raise InputError(f"qubits must be at most 52, the precision of a float, not {count}.")
    return count


def decode(bits: Array, qubits: int) -> Array:
    """Read each gene of ``qubits`` bits, the most significant first, as a number from 0 to 1."""
    genes = bits.reshape(*bits.shape[:-1], -1, qubits)
    return genes @ 2.0 ** np.arange(qubits - 1, -1, -1) / (2**qubits - 1)


def encode(points: Array, qubits: int) -> Array:
    """The inverse of :func:`decode`, to the nearest code."""
    codes = np.rint(points * (2**qubits - 1)).astype(np.int64)
    bits = (codes[..., None] >> np.arange(qubits - 1, -1, -1)) & 1
    return bits.reshape(*points.shape[:-1], -1).astype(bool)


def rotate(angles: Array, towards: Array, size: Array) -> Array:
    """Turn qubits by ``size`` towards the bits ``towards`` (eq. 16), but not past them."""
    return (angles + np.where(towards, size, -size)).clip(0, np.pi / 2)


def measure_exactly(angles: Array) -> Array:
    """The probability of a 1 (eq. 8)."""
    return np.sin(angles) ** 2


def single_shot_executor(backend: Any, seed: int, options: Mapping[str, Any]) -> "Executor":
    """The executor for observations. Each is one measurement, which no mitigation could correct."""
    from qiskit_loadforecast.quantum import Executor, get_executor

    defaults: dict[str, Any] = {}
    if not isinstance(backend, Executor):
        simulator = isinstance(backend, str) and backend.startswith("aer")
        defaults = {"shots": 1, "seed": seed} | ({} if simulator else {"mitigation": "none"})
    return get_executor(backend, **{**defaults, **options})


def measure_on(executor: "Executor") -> Measure:
    """Measure qubits as the circuits ``Ry(2a)|0>``, all in one round. With one shot each result is 0 or 1."""
    from qiskit.circuit import Parameter, QuantumCircuit
    from qiskit.quantum_info import SparsePauliOp

    from qiskit_loadforecast.quantum import Pub

    circuit = QuantumCircuit(1, name="chromosome_qubit")
    circuit.ry(Parameter("angle"), 0)
    observables = (SparsePauliOp("Z"),)

    def measure(angles: Array) -> Array:
        (z,) = executor.evaluate([Pub(circuit, observables, 2 * angles.reshape(-1, 1))])
        return (1 - z.reshape(angles.shape)) / 2

    return measure


def observe(angles: Array, measure: Measure, rng: np.random.Generator) -> Array:
    """Collapse each qubit to a bit, by drawing one of its measurements."""
    return rng.random(angles.shape) < measure(angles)
