"""Ways to put classical numbers into qubits (Habibi et al. 2025, eqs. 98-123)."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit import ParameterExpression, ParameterVector, QuantumCircuit
from qiskit.circuit.library import StatePreparation

from qiskit_loadforecast._errors import InputError, check_choice, check_count

InitialState: TypeAlias = str | Sequence[complex]
"""``"0"``, ``"1"``, ``"+"``, or the amplitudes of ``|0>`` and ``|1>``."""

_NAMED_STATES = {"0": (1.0, 0.0), "1": (0.0, 1.0), "+": (0.5**0.5, 0.5**0.5)}
_MAX_MEMORY_QUBITS = 20


def basis_encoding(value: int, n_qubits: int | None = None) -> QuantumCircuit:
    """Prepare the basis state whose bits spell a number (Habibi et al. 2025, eqs. 98-100).

    Args:
        value: A whole number that is not negative. Qubit 0 holds its lowest bit.
        n_qubits: The width of the circuit; by default as many qubits as the bits need.

    Returns:
        A circuit of X gates.
    """
    value = check_count("value", value, minimum=0)
    circuit = QuantumCircuit(_width(value, n_qubits), name="basis")
    for qubit in range(value.bit_length()):
        if value >> qubit & 1:
            circuit.x(qubit)
    return circuit


def associative_memory_encoding(values: Sequence[int], n_qubits: int | None = None) -> QuantumCircuit:
    """Prepare an equal superposition of basis states (Habibi et al. 2025, eq. 101).

    Args:
        values: Distinct whole numbers, none negative. The bits of each give one basis state.
        n_qubits: The width of the circuit; by default as many qubits as the bits need.

    Returns:
        A circuit without parameters.
    """
    numbers = [check_count("each value", value, minimum=0) for value in values]
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError(f"An associative memory holds one or more distinct values, not {numbers}.")
    circuit = basis_encoding(min(numbers), _width(max(numbers), n_qubits))
    circuit.name = "memory"
    # Bits on which all values agree stay as they are; the others are prepared together.
    differing = [q for q in range(circuit.num_qubits) if len({number >> q & 1 for number in numbers}) > 1]
    if len(differing) > _MAX_MEMORY_QUBITS:
        raise InputError(
            f"The values differ in {len(differing)} bits, and a memory is built for at most "
            f"{_MAX_MEMORY_QUBITS}. Round them to fewer bits."
        )
    if differing:
        circuit.data = [
            gate for gate in circuit.data if circuit.find_bit(*gate.qubits).index not in differing
        ]
        amplitudes = np.zeros(2 ** len(differing))
        for number in numbers:
            amplitudes[sum((number >> q & 1) << place for place, q in enumerate(differing))] = 1
        circuit.append(StatePreparation(amplitudes, normalize=True), differing)
    return circuit


def angle_encoding(
    angles: int | Sequence[float | ParameterExpression] | ParameterVector,
    *,
    axis: str = "y",
    initial_state: InitialState = "0",
) -> QuantumCircuit:
    """Rotate one qubit by each angle (Habibi et al. 2025, eqs. 103-105).

    Args:
        angles: Numbers in radians or parameters, one a qubit. A whole number ``n`` stands for
            ``ParameterVector("x", n)``.
        axis: ``"x"``, ``"y"`` or ``"z"``.
        initial_state: Each qubit's state before the rotation: ``"0"``, ``"1"``, ``"+"`` or two amplitudes.

    Returns:
        A circuit with one qubit for each angle.

    Example:
        >>> qlf.circuits.angle_encoding(3).num_parameters
        3
    """
    check_choice("axis", axis, ("x", "y", "z"))
    polar, azimuth = _bloch_angles(initial_state)
    rotations: Any = (
        ParameterVector("x", check_count("qubits", angles)) if isinstance(angles, Real) else angles
    )
    circuit = QuantumCircuit(check_count("The number of angles", len(rotations)), name="angles")
    for qubit, angle in enumerate(rotations):
        if polar:
            circuit.ry(polar, qubit)
        if azimuth:
            circuit.p(azimuth, qubit)
        getattr(circuit, f"r{axis}")(angle, qubit)
    return circuit


def _width(largest: int, n_qubits: int | None) -> int:
    needed = max(largest.bit_length(), 1)
    return needed if n_qubits is None else check_count(f"n_qubits for {largest}", n_qubits, minimum=needed)


def _bloch_angles(state: InitialState) -> tuple[float, float]:
    """The angles of ``Ry`` and of the phase gate that take ``|0>`` to ``state``."""
    given = (
        _NAMED_STATES[check_choice("initial state", state, _NAMED_STATES)]
        if isinstance(state, str)
        else state
    )
    try:
        zero, one = (complex(amplitude) for amplitude in given)
    except (TypeError, ValueError) as error:
        raise InputError(f"initial_state must be '0', '1', '+' or two amplitudes, not {state!r}.") from error
    norm = abs(zero) ** 2 + abs(one) ** 2
    if not abs(norm - 1) < 1e-3:
        raise InputError(f"The squares of initial_state's amplitudes add up to {norm:.4g}. Scale them to 1.")
    if not (zero.imag or one.imag):
        return 2 * float(np.arctan2(one.real, zero.real)), 0.0
    return 2 * float(np.arctan2(abs(one), abs(zero))), float(np.angle(one) - np.angle(zero))
