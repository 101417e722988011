"""A sub-circuit is what its definition says, whatever it is called."""

import numpy as np
import pytest
from qiskit.circuit import Gate, Parameter, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import SparsePauliOp, random_unitary

from qiskit_loadforecast import InputError
from tests.quantum.reference import Case, assert_matches_statevector

X, W = Parameter("x"), Parameter("w")
NAMES = ["s", "x", "ry", "delay", "id", "barrier", "reset", "measure", "t", "cx", "swap", "unitary"]


def named(name):
    circuit = QuantumCircuit(2 if name in ("cx", "swap") else 1, name=name, global_phase=0.4)
    circuit.rx(W, 0)
    circuit.ry(0.7, -1)
    return circuit


def around(operation):
    circuit = QuantumCircuit(3)
    circuit.ry(X, range(3))
    circuit.append(operation, range(operation.num_qubits))
    circuit.cx(0, 1)
    observables = [SparsePauliOp(label) for label in ("IIX", "IZI", "ZYY")]
    return Case(circuit, [X], [p for p in circuit.parameters if p != X], observables)


def nested(circuit):
    outer = QuantumCircuit(circuit.num_qubits, name="outer")
    outer.append(circuit.to_gate(), outer.qubits)
    return outer.to_gate()


WRAPPERS = {
    "instruction": QuantumCircuit.to_instruction,
    "gate": QuantumCircuit.to_gate,
    "nested": nested,
    "annotated": lambda circuit: circuit.to_gate().control(1, annotated=True),
}


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
@pytest.mark.parametrize("name", NAMES)
def test_a_sub_circuit_with_the_name_of_a_standard_gate(name, wrap):
    harmless = named(name)
    harmless.name = "mine"
    assert_matches_statevector(around(wrap(harmless)), around(wrap(named(name))).layer())


def test_on_whole_circuits_too():
    case = around(named("s").to_gate())
    assert_matches_statevector(case, case.layer(backend="aer-circuits"))


def test_a_renamed_gate_of_the_library():
    gate = UnitaryGate(random_unitary(2, seed=0))
    case = around(gate.copy())
    gate.name = "x"
    assert_matches_statevector(case, around(gate).layer())


def test_a_gate_with_a_standard_name_and_no_definition_is_refused():
    with pytest.raises(InputError, match="definition"):
        around(Gate("ry", 1, [np.pi])).layer()
