"""Which few qubits and gates each observable needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qiskit_loadforecast.quantum.lowering import Gate, Lowered, Term, components
from qiskit_loadforecast.quantum.simulation._measurement import Setting, group_terms


@dataclass(frozen=True)
class Cone:
    """The backward light cone of some terms: all that their values depend on."""

    qubits: list[int]
    gates: list[Gate]
    terms: list[Term]


class _Past(NamedTuple):
    """Sets of qubits and of gates, as the bits of two integers."""

    qubits: int
    gates: int

    def join(self, other: "_Past") -> "_Past":
        return _Past(self.qubits | other.qubits, self.gates | other.gates)


class LightCones:
    """Finds the cones that cover every term of a circuit."""

    def __init__(self, lowered: Lowered) -> None:
        self._gates = lowered.gates
        self._groups = [terms for _, terms in components(lowered)]
        self._pasts = [_Past(1 << qubit, 0) for qubit in range(lowered.n_qubits)]
        for number, gate in enumerate(lowered.gates):
            first, last = gate.qubits[0], gate.qubits[-1]
            past = self._pasts[first].join(self._pasts[last]).join(_Past(0, 1 << number))
            self._pasts[first] = self._pasts[last] = past

    def cheapest(self, widest: int, *, only_z: bool) -> list[Cone]:
        """For each connected part, one cone for all terms or several narrow ones, whichever is less work.

        Args:
            widest: Wider cones are chosen only if there is no other way.
            only_z: Give each measurement basis a cone that ends with the rotations to Z.
        """

        def cost(groups: list[list[Term]]) -> tuple[int, int]:
            pasts = [self._past(terms) for terms in groups]
            width = max(past.qubits.bit_count() for past in pasts)
            return max(width, widest), sum(p.gates.bit_count() << p.qubits.bit_count() for p in pasts)

        groups = [group for terms in self._groups for group in min([terms], self._narrow(terms), key=cost)]
        return self._in_z(groups) if only_z else [self._cone(terms) for terms in groups]

    def joint(self) -> list[Cone]:
        """A cone for each set of terms that a device would read from the same shots."""
        cones = self._in_z(self._groups)
        # A lone qubit is drawn beside an idle one, which keeps the draws of stored seeds.
        return [replace(cone, qubits=[*cone.qubits, -1]) if len(cone.qubits) == 1 else cone for cone in cones]

    def _past(self, terms: Sequence[Term]) -> _Past:
        past = _Past(0, 0)
        for qubit in {qubit for term in terms for qubit, _ in term.paulis}:
            past = past.join(self._pasts[qubit])
        return past

    def _narrow(self, terms: Sequence[Term]) -> list[list[Term]]:
        """A group for each term, unless its qubits lie within a wider term's."""
        reach = {term: self._past([term]).qubits for term in terms}
        groups: dict[int, list[Term]] = {}
        for term in sorted(terms, key=lambda term: -reach[term].bit_count()):
            home = next((qubits for qubits in groups if not reach[term] & ~qubits), reach[term])
            groups.setdefault(home, []).append(term)
        return list(groups.values())

    def _cone(self, terms: list[Term]) -> Cone:
        past = self._past(terms)
        return Cone(_members(past.qubits), [self._gates[number] for number in _members(past.gates)], terms)

    def _in_z(self, groups: Sequence[Sequence[Term]]) -> list[Cone]:
        return [self._rotated(setting) for terms in groups for setting in group_terms(terms)]

    def _rotated(self, setting: Setting) -> Cone:
        cone = self._cone(setting.terms)
        terms = [term._replace(paulis=tuple((q, "Z") for q, _ in term.paulis)) for term in cone.terms]
        return Cone(cone.qubits, cone.gates + setting.rotations(), terms)


def _members(bits: int) -> list[int]:
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little")).tolist()
