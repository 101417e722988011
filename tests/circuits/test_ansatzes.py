from math import pi

import pytest
from hypothesis import given, strategies as st
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

from qiskit_loadforecast import InputError
from qiskit_loadforecast.circuits import controlled_rotation_ansatz, convolution_ansatz, convolution_filter


def pairs(circuit):
    """The pairs of qubits that gates join, in order of first use."""
    joined = [sorted(circuit.find_bit(qubit).index for qubit in gate.qubits) for gate in circuit.data]
    return list(dict.fromkeys(tuple(qubits) for qubits in joined if len(qubits) == 2))


@given(st.tuples(*[st.floats(-4, 4)] * 3))
def test_the_filter_is_the_canonical_two_qubit_gate(t):
    generator = SparsePauliOp(["XX", "YY", "ZZ"], [pi / 4 + t[1] / 2, pi / 4 - t[2] / 2, pi / 4 - t[0] / 2])
    assert Operator(convolution_filter(t)).equiv(expm(1j * generator.to_matrix()), atol=1e-7)


def test_the_filter_swaps_at_zero_angles():
    assert Operator(convolution_filter([0, 0, 0])).equiv(SwapGate())


@pytest.mark.parametrize(
    ("n", "topology", "expected"),
    [
        (6, "ring", [(0, 1), (2, 3), (4, 5), (1, 2), (3, 4), (0, 5)]),
        (6, "chain", [(0, 1), (2, 3), (4, 5), (1, 2), (3, 4)]),
        (3, "ring", [(0, 1), (1, 2), (0, 2)]),
        (2, "ring", [(0, 1)]),
    ],
)
def test_filters_cover_the_even_pairs_and_then_the_odd(n, topology, expected):
    circuit = convolution_ansatz(n, topology=topology, depth=2)
    assert pairs(circuit) == expected
    assert circuit.num_parameters == 2 * 3 * len(expected)


@pytest.mark.parametrize(("topology", "count"), [("full", 15), ("ring", 6), ("chain", 5)])
def test_controlled_rotations_join_pairs_both_ways(topology, count):
    circuit = controlled_rotation_ansatz(6, topology=topology)
    assert len(pairs(circuit)) == count
    assert circuit.count_ops() == {"crz": 2 * count, "rx": 6, "rz": 6}


@pytest.mark.parametrize("ansatz", [convolution_ansatz, controlled_rotation_ansatz])
@pytest.mark.parametrize("wrong", [{"n_qubits": 1}, {"depth": 0}, {"topology": "star"}])
def test_refusals(ansatz, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        ansatz(**{"n_qubits": 4, **wrong})
