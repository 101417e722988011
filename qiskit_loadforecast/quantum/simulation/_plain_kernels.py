"""Applies Aer's blocks to a batch of states, in plain NumPy: the reference for ``_compiled_kernels``."""

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum.simulation._cones import BLOCK, RX, RY, RZ

_GENERATORS = {
    RX: np.array([[0, 1], [1, 0]]) * -0.5j,
    RY: np.array([[0, -1j], [1j, 0]]) * -0.5j,
    RZ: np.array([[1, 0], [0, -1]]) * -0.5j,
}


def probabilities(cone: Array, steps: Array, matrices: Array, angles: Array) -> Array:
    """``(rows, outcomes)`` for one row of the table ``cones``, and data ``angles`` ``(rows, angles)``."""
    state = np.zeros((len(angles), 2 ** cone[0]), dtype=complex)
    return np.abs(_evolve(state, steps[cone[1] : cone[2]], matrices, angles)) ** 2


def expectations(
    cones: Array, steps: Array, readings: Array, scores: Array, offsets: Array, matrices: Array, angles: Array
) -> Array:
    """``(rows, outputs)``."""
    values = np.tile(offsets, (len(angles), 1))
    for cone in cones:
        chances = probabilities(cone, steps, matrices, angles)
        for output, start in readings[cone[3] : cone[4]]:
            values[:, output] += chances @ scores[start : start + 2 ** cone[0]]
    return values


def gradients(
    cones: Array,
    steps: Array,
    readings: Array,
    scores: Array,
    matrices: Array,
    slopes: Array,
    places: Array,
    n_weight_angles: int,
    angles: Array,
    upstream: Array,
) -> tuple[Array, Array]:
    """The gradients for the data angles ``(rows, angles)`` and the weight angles, by the adjoint method.

    With ``O`` the observables weighted by ``upstream``, ``state`` and ``adjoint = O state`` are taken back
    step by step. A step ``U`` then adds ``2 Re <adjoint after| dU |state before>``.
    """
    by_angle, by_matrix = np.zeros(angles.shape), np.zeros_like(matrices)
    for width, first, stop, first_reading, stop_reading in cones:
        state = _evolve(np.zeros((len(angles), 2**width), dtype=complex), steps[first:stop], matrices, angles)
        adjoint = np.zeros_like(state)
        for output, start in readings[first_reading:stop_reading]:
            adjoint += upstream[:, output, None] * scores[start : start + 2**width] * state
        for step in steps[first:stop][::-1]:
            matrix, qubits = _operator(step, matrices, angles)
            inverse = matrix.conj().swapaxes(-1, -2)
            state = _apply(inverse, qubits, state)
            overlap = _gather(adjoint, qubits).conj() @ _gather(state, qubits).swapaxes(1, 2)
            adjoint = _apply(inverse, qubits, adjoint)
            if step[0] == BLOCK:
                by_matrix[step[3]] += overlap.sum(axis=0)
            else:
                by_angle[:, step[3]] += 2 * (_GENERATORS[step[0]] @ matrix * overlap).sum(axis=(1, 2)).real
    by_weight_angle = np.zeros(n_weight_angles)
    np.add.at(by_weight_angle, places[:, 1], 2 * (slopes * by_matrix[places[:, 0]]).sum(axis=(1, 2)).real)
    return by_angle, by_weight_angle


def _evolve(state: Array, steps: Array, matrices: Array, angles: Array) -> Array:
    state[:, 0] = 1
    for step in steps:
        state = _apply(*_operator(step, matrices, angles), state)
    return state


def _operator(step: Array, matrices: Array, angles: Array) -> tuple[Array, list[int]]:
    kind, a, b, number, _ = step
    if kind == BLOCK:
        return matrices[number], [a, b]
    half = angles[:, number, None, None] / 2
    return np.cos(half) * np.eye(2) + 2 * np.sin(half) * _GENERATORS[kind], [a]


def _order(size: int, qubits: list[int]) -> Array:
    """The outcomes, arranged ``(bits of the qubits, all other bits)``."""
    outcomes = np.arange(size)
    local = sum((outcomes >> qubit & 1) << place for place, qubit in enumerate(qubits))
    return np.argsort(local, kind="stable").reshape(2 ** len(qubits), -1)


def _gather(state: Array, qubits: list[int]) -> Array:
    return state[:, _order(state.shape[1], qubits)]


def _apply(matrix: Array, qubits: list[int], state: Array) -> Array:
    result = np.empty_like(state)
    result[:, _order(state.shape[1], qubits)] = matrix @ _gather(state, qubits)
    return result
