"""Plans the batched simulation: which few qubits and steps each observable needs, as tables of numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum.lowering import Gate, Lowered, Term, components
from qiskit_loadforecast.quantum.simulation._blocks import Block, fuse
from qiskit_loadforecast.quantum.simulation._measurement import Setting, group_terms

MAX_CONE_QUBITS = 16
BLOCK, RX, RY, RZ = range(4)
_KINDS = {"rx": RX, "ry": RY, "rz": RZ}


@dataclass(frozen=True)
class Cone:
    """The backward light cone of a setting: all that its outcomes depend on."""

    qubits: list[int]
    steps: list[Block | Gate]
    setting: Setting


class Tables(NamedTuple):
    """Cones as the kernels read them. Qubit ``k`` of a cone is bit ``k`` of an outcome.

    Attributes:
        cones: A row a cone: its width, its range of ``steps`` and its range of ``readings``.
        steps: A row a step: its kind, its two qubits, the number of its block or of its data angle, and its
            reach. The qubits from ``reach`` upwards are still in ``|0>`` after it.
        readings: A row for each output that a cone adds to: the output, and where its ``scores`` start.
        scores: What each outcome adds to the output.
        offsets: Where the outputs start from.
    """

    cones: Array
    steps: Array
    readings: Array
    scores: Array
    offsets: Array


def find_cones(lowered: Lowered, *, joint: bool) -> list[Cone] | None:
    """Cones that cover every term, or ``None`` if one is too wide.

    With ``joint``, terms that a device would read from the same shots stay in one cone.
    """
    steps = fuse(lowered.gates)
    cones: list[Cone] = []
    for qubits, terms in components(lowered):
        inside = set(qubits)
        own = [step for step in steps if step.qubits[0] in inside]
        whole = [_cone(own, setting) for setting in group_terms(terms)]
        cheapest = whole if joint else min([whole, _narrow_cones(own, terms)], key=_cost)
        cones += cheapest
    return None if any(len(cone.qubits) > MAX_CONE_QUBITS for cone in cones) else cones


def tabulate(
    cones: Sequence[Cone], offsets: Sequence[float], confusion: Array | None
) -> tuple[Tables, list[tuple[Gate, ...]]]:
    """The tables of ``cones``, and the gates of the blocks that they number."""
    blocks: dict[tuple[Gate, ...], int] = {}
    steps: list[tuple[int, ...]] = []
    readings: list[tuple[int, int]] = []
    spans, scores = [], [np.empty(0)]
    start = 0
    for cone in cones:
        first_step, first_reading, reach = len(steps), len(readings), 0
        for step in cone.steps:
            a, *others = map(cone.qubits.index, step.qubits)
            b = others[0] if others else int(a == 0)  # A one-qubit block leaves any second qubit alone.
            reach = max(reach, a + 1, b + 1)
            if isinstance(step, Block):
                steps.append((BLOCK, a, b, blocks.setdefault(step.gates, len(blocks)), reach))
            else:
                steps.append((_KINDS[step.name], a, b, cast(int, step.slot), reach))
        for output in cone.setting.outputs():
            readings.append((output, start))
            scores.append(cone.setting.scores(output, cone.qubits, confusion))
            start += len(scores[-1])
        spans.append((len(cone.qubits), first_step, len(steps), first_reading, len(readings)))
    tables = Tables(
        np.array(spans, dtype=np.int64).reshape(-1, 5),
        np.array(steps, dtype=np.int64).reshape(-1, 5),
        np.array(readings, dtype=np.int64).reshape(-1, 2),
        np.concatenate(scores),
        np.array(offsets),
    )
    return tables, list(blocks)


def _look_back(steps: Sequence[Block | Gate], measured: Iterable[int]) -> tuple[set[int], list[Block | Gate]]:
    qubits, kept = set(measured), []
    for step in reversed(steps):
        if not qubits.isdisjoint(step.qubits):
            qubits.update(step.qubits)
            kept.append(step)
    return qubits, kept[::-1]


def _cone(steps: Sequence[Block | Gate], setting: Setting) -> Cone:
    qubits, kept = _look_back(steps, setting.letters)
    spare = [-1] if len(qubits) == 1 else []  # Blocks act on two qubits.
    return Cone(sorted(qubits) + spare, kept + fuse(setting.rotations()), setting)


def _narrow_cones(steps: Sequence[Block | Gate], terms: Sequence[Term]) -> list[Cone]:
    """A cone for each term, unless it fits into a wider term's."""
    reach = {term: _look_back(steps, dict(term.paulis))[0] for term in terms}
    found: list[tuple[set[int], Setting]] = []
    for term in sorted(terms, key=lambda term: -len(reach[term])):
        if not any(reach[term] <= qubits and setting.take(term) for qubits, setting in found):
            found.append((reach[term], Setting(dict(term.paulis), [term])))
    return [_cone(steps, setting) for _, setting in found]


def _cost(cones: Sequence[Cone]) -> tuple[bool, int]:
    too_wide = any(len(cone.qubits) > MAX_CONE_QUBITS for cone in cones)
    return too_wide, sum(len(cone.steps) << len(cone.qubits) for cone in cones)
