"""What a round asks for, on whatever device."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.packing._observables import Measurement, plan_measurement
from qiskit_loadforecast.hardware.packing._template import fingerprint

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Pub


@dataclass(frozen=True, eq=False)
class Demand:
    """A pub without its values.

    Attributes:
        key: The fingerprint of the circuit and its observables.
        together: The rows that make up one of the model's circuits as it would run unpacked.
    """

    key: str
    circuit: QuantumCircuit
    observables: tuple[SparsePauliOp, ...]
    measurement: Measurement
    rows: int
    together: int

    @property
    def kind(self) -> tuple[str, int]:
        """Demands of one kind can be sent as one."""
        return self.key, self.together


@dataclass(frozen=True, eq=False)
class Round:
    """One call of ``evaluate``: a demand and its rows of values for each pub."""

    demands: list[Demand]
    values: list[Array]

    @property
    def keys(self) -> list[str]:
        return [demand.key for demand in self.demands]


def read_round(pubs: Sequence["Pub"]) -> Round:
    """The round that ``pubs`` make."""
    values = [np.asarray(pub.values, dtype=float) for pub in pubs]
    if not all(np.isfinite(rows).all() for rows in values):
        raise InputError("A gate angle is NaN or infinite, so it was not sent. Check the inputs.")
    demands = [
        Demand(
            fingerprint(pub.circuit, pub.observables),
            pub.circuit,
            pub.observables,
            plan_measurement(pub.observables),
            len(pub.values),
            pub.parts if pub.circuit.num_qubits == 1 else 1,
        )
        for pub in pubs
    ]
    return Round(demands, values)


def merge_demands(demands: Iterable[Demand]) -> list[Demand]:
    """One demand of each kind, with the rows of all, in the order of their first appearance."""
    merged: dict[tuple[str, int], Demand] = {}
    for demand in demands:
        first = merged.get(demand.kind)
        merged[demand.kind] = demand if first is None else replace(first, rows=first.rows + demand.rows)
    return list(merged.values())
