"""The gates that hold no data, fused into two-qubit blocks whose unitaries Aer computes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum.lowering import Gate, build_circuit, renumber
from qiskit_loadforecast.quantum.simulation._aer_unitaries import UnitaryRun

_GENERATORS = {
    (f"r{axis.lower()}", qubit): -0.5j * Pauli(label).to_matrix()
    for axis in "XYZ"
    for qubit, label in enumerate([f"I{axis}", f"{axis}I"])
}


class Block(NamedTuple):
    """Consecutive gates on one or two ``qubits``, which the gates call 0 and 1."""

    qubits: tuple[int, ...]
    gates: tuple[Gate, ...]


def fuse(gates: Sequence[Gate]) -> list[Block | Gate]:
    """The same circuit as blocks and, between them, the rotations by data angles."""
    steps: list[tuple[tuple[int, ...], list[Gate]] | Gate] = []
    latest: dict[int, list[Gate]] = {}  # The block that is still the last thing on a qubit.
    waiting: dict[int, list[Gate]] = defaultdict(list)  # One-qubit gates that have no block yet.
    for gate in gates:
        first, last = gate.qubits[0], gate.qubits[-1]
        if gate.per_row:
            if first in waiting:
                steps.append(((first,), waiting.pop(first)))
            latest.pop(first, None)
            steps.append(gate)
        elif first in latest and latest[first] is latest.get(last):
            latest[first].append(gate)
        elif first == last:
            waiting[first].append(gate)
        else:
            latest[first] = latest[last] = [*waiting.pop(first, []), *waiting.pop(last, []), gate]
            steps.append((gate.qubits, latest[first]))
    steps += [((qubit,), run) for qubit, run in waiting.items()]
    return [
        step if isinstance(step, Gate) else Block(step[0], tuple(renumber(step[1], step[0])))
        for step in steps
    ]


@dataclass(frozen=True)
class Unitaries:
    """The blocks at one setting of the weights.

    Attributes:
        matrices: ``(blocks, 4, 4)``.
        slopes: ``(free angles, 4, 4)``: the derivative of a block by each of its free angles.
        places: ``(free angles, 2)``: that block's number, and the angle's slot among the weight angles.
    """

    matrices: Array
    slopes: Array
    places: Array


class BlockSimulator:
    """Asks Aer for the unitaries of ``blocks``, in one run for each setting of the weights.

    A run costs far more than a gate, so all blocks stand one after another on the same two qubits, and Aer
    saves the product so far after each block and each free rotation.
    """

    def __init__(self, blocks: Sequence[Sequence[Gate]]) -> None:
        gates = [gate for block in blocks for gate in block]
        instructions = iter(build_circuit(2, gates).data)
        circuit = QuantumCircuit(2)
        self._labels: list[str] = []
        unsaved: set[int] = set()
        ends, prefixes, places, generators = [0], [], [], []

        def save() -> None:
            self._labels.append(f"product_{len(self._labels)}")
            circuit.save_unitary(label=self._labels[-1])
            unsaved.clear()

        save()
        for number, block in enumerate(blocks):
            for gate in block:
                # A save can wait while only the other qubit is touched.
                if not unsaved.isdisjoint(gate.qubits):
                    save()
                circuit.append(next(instructions))
                if gate.slot is not None:
                    unsaved.update(gate.qubits)
                    prefixes.append(len(self._labels))
                    places.append((number, gate.slot))
                    generators.append(_GENERATORS[gate.name, gate.qubits[0]])
            ends.append(len(self._labels))
            save()
        self._run = UnitaryRun(circuit, self._labels)
        self._ends, self._prefixes = np.array(ends), np.array(prefixes, dtype=int)
        self._places = np.array(places, dtype=np.int64).reshape(-1, 2)
        self._generators = np.array(generators).reshape(-1, 4, 4)

    def unitaries(self, angles: Array) -> Unitaries:
        """The blocks at the weight ``angles``."""
        owners, slots = self._places.T
        products = self._run(angles[slots])
        inverses = products.conj().swapaxes(1, 2)
        after, undo_before = products[self._ends[1:]], inverses[self._ends[:-1]]
        # For a gate exp(-i w G / 2) and the product P of the gates up to it, dU/dw = U P^+ (-i G / 2) P.
        turned = inverses[self._prefixes] @ self._generators @ products[self._prefixes]
        return Unitaries(after @ undo_before, after[owners] @ turned @ undo_before[owners], self._places)
