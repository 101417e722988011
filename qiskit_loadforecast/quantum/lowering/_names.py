"""Keeps a user's own instruction from being taken for the standard one whose name it happens to bear."""

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError

_OWNERS = {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}
_OWNERS["barrier"] = Barrier
_NEUTRAL = "user_defined"


def disambiguate(instruction: CircuitInstruction) -> CircuitInstruction:
    """``instruction`` under a name that only its definition gives a meaning, at any depth of nesting.

    This package and Qiskit's transpiler both tell gates by their names.
    """
    if instruction.is_standard_gate():
        return instruction
    return instruction.replace(operation=_renamed(instruction.operation))


def _renamed(operation: Operation) -> Operation:
    if isinstance(operation, AnnotatedOperation):
        return AnnotatedOperation(_renamed(operation.base_op), operation.modifiers)
    if not isinstance(operation, Instruction) or operation.num_clbits or _is_qiskits(operation):
        return operation
    if isinstance(operation, Gate):
        renamed = Gate(_NEUTRAL, operation.num_qubits, [])
    else:
        renamed = Instruction(_NEUTRAL, operation.num_qubits, 0, [])
    try:
        definition = operation.definition
    except QiskitError:  # The transpiler will say why.
        definition = None
    if definition is None:
        return renamed if operation.name in _OWNERS else operation
    renamed.params = list(definition.parameters)
    renamed.definition = QuantumCircuit(definition.qubits, global_phase=definition.global_phase)
    for instruction in definition.data:
        renamed.definition.append(disambiguate(instruction), copy=False)
    return renamed


def _is_qiskits(operation: Instruction) -> bool:
    kind = operation.base_class
    return (
        kind not in (Instruction, Gate, ControlledGate)
        and kind.__module__.startswith("qiskit.")
        and isinstance(operation, _OWNERS.get(operation.name, kind))
    )
