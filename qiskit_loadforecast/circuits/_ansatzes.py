"""The trainable circuits of HQGRU (Jeong, Do and Hwang 2024) and L-QLSTM (Cao et al. 2023)."""

from collections.abc import Sequence
from itertools import combinations
from math import pi

from qiskit.circuit import ParameterExpression, ParameterVector, QuantumCircuit

from qiskit_loadforecast._errors import InputError, check_choice, check_count

TOPOLOGIES = ("ring", "chain")


def convolution_filter(angles: Sequence[float | ParameterExpression] | None = None) -> QuantumCircuit:
    """The two-qubit filter of Jeong et al.'s Fig. 6, with three angles (parameters ``w`` by default).

    Reconstructed as the core of Vatan and Williams' general two-qubit circuit. Up to a phase it is
    ``exp(i[(pi/4 + t1/2) XX + (pi/4 - t2/2) YY + (pi/4 - t0/2) ZZ])``, which is SWAP at zero angles.

    Args:
        angles: ``t0``, ``t1`` and ``t2``, as parameters or in radians.

    Returns:
        A circuit of two qubits.
    """
    t = ParameterVector("w", 3) if angles is None else angles
    if len(t) != 3:
        raise InputError(f"The filter takes three angles, not {len(t)}.")
    circuit = QuantumCircuit(2, name="filter")
    circuit.rz(-pi / 2, 1)
    circuit.cx(1, 0)
    circuit.rz(t[0], 0)
    circuit.ry(t[1], 1)
    circuit.cx(0, 1)
    circuit.ry(t[2], 1)
    circuit.cx(1, 0)
    circuit.rz(pi / 2, 0)
    return circuit


def convolution_ansatz(
    n_qubits: int, *, depth: int = 1, topology: str = "ring", prefix: str = "w"
) -> QuantumCircuit:
    """HQGRU's trainable circuit: in each of ``depth`` layers, a filter on the even pairs, then on the odd.

    Args:
        n_qubits: At least 2.
        depth: The number of layers.
        topology: ``"ring"`` joins the last qubit to the first. ``"chain"`` leaves that filter out, and so
            needs no SWAP gates on a heavy-hex device.
        prefix: The name of the weights' parameter vector.

    Returns:
        A circuit with three weights for each filter.
    """
    n = check_count("n_qubits", n_qubits, minimum=2)
    closed = check_choice("topology", topology, TOPOLOGIES) == "ring" and n > 2
    starts = [*range(0, n - 1, 2), *range(1, n - 1, 2), *([n - 1] if closed else [])]
    starts *= check_count("depth", depth)
    weights = ParameterVector(prefix, 3 * len(starts))
    circuit = QuantumCircuit(n, name="convolution")
    for k, start in enumerate(starts):
        circuit.compose(
            convolution_filter(weights[3 * k : 3 * k + 3]), [start, (start + 1) % n], inplace=True
        )
    return circuit


def controlled_rotation_ansatz(
    n_qubits: int, *, depth: int = 1, topology: str = "full", prefix: str = "w"
) -> QuantumCircuit:
    """L-QLSTM's trainable circuit, reconstructed: controlled-Rz gates, then Rx and Rz on each qubit.

    Args:
        n_qubits: At least 2.
        depth: The number of layers.
        topology: The pairs that get a controlled-Rz in each direction: all (``"full"``), or neighbours on a
            ``"ring"`` or a ``"chain"``.
        prefix: The name of the weights' parameter vector.

    Returns:
        A circuit whose parameters are all weights.
    """
    n = check_count("n_qubits", n_qubits, minimum=2)
    check_choice("topology", topology, ("full", *TOPOLOGIES))
    distances = {"full": range(n), "ring": (1, n - 1), "chain": (1,)}[topology]
    pairs = [(a, b) for a, b in combinations(range(n), 2) if b - a in distances]
    weights = iter(ParameterVector(prefix, check_count("depth", depth) * 2 * (len(pairs) + n)))
    circuit = QuantumCircuit(n, name="rotations")
    for _ in range(depth):
        for a, b in pairs:
            circuit.crz(next(weights), a, b)
            circuit.crz(next(weights), b, a)
        for qubit in range(n):
            circuit.rx(next(weights), qubit)
            circuit.rz(next(weights), qubit)
    return circuit
