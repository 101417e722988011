"""The functions of ``_plain_kernels``, compiled by numba on first use and cached on disk.

Rows are taken a few at a time, as ``lanes``, so that their states stay in the processor's cache. A state is
one flat array: the real parts by outcome and then by lane, and from ``half`` on the imaginary parts. The
innermost loops thus run over neighbouring numbers, which the compiler turns into vector instructions.
Unsigned indices spare it the test for negative ones. Nothing here starts a thread.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import njit, uint64

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum.simulation._cones import BLOCK, RX, RY

_TILE = 4096
"""Amplitudes to work on at a time."""
_MAX_LANES = 64
_Step: TypeAlias = tuple[int, int, int, int, int]


def _compile(function: Callable[..., Any]) -> Any:
    # Sums may be reordered, but NaN must still come through.
    options: dict[str, Any] = {
        "fastmath": {"contract", "reassoc", "nsz"},
        "error_model": "numpy",
        "nogil": True,
    }
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return njit(**options)(function)


@_compile
def probabilities(cone: Array, steps: Array, matrices: Array, angles: Array) -> Array:
    size = 1 << cone[0]
    result = np.empty((len(angles), size))
    most = _count_lanes(cone[0], len(angles))
    state = np.empty(2 * size * most)
    for first in range(0, len(angles), most):
        lanes = min(most, len(angles) - first)
        _evolve(state, cone, steps, matrices, _half_turns(angles, first, lanes), lanes)
        for lane in range(lanes):
            for outcome in range(size):
                amplitude = _load(state, uint64(outcome * lanes + lane), uint64(size * lanes))
                result[first + lane, outcome] = amplitude.real**2 + amplitude.imag**2
    return result


@_compile
def expectations(
    cones: Array, steps: Array, readings: Array, scores: Array, offsets: Array, matrices: Array, angles: Array
) -> Array:
    values = np.empty((len(angles), len(offsets)))
    widest = _widest(cones)
    most = _count_lanes(widest, len(angles))
    state, total = np.empty(2 * most << widest), np.empty(most)
    for row in range(len(angles)):
        for output in range(len(offsets)):
            values[row, output] = offsets[output]
    for first in range(0, len(angles), most):
        lanes = min(most, len(angles) - first)
        turns = _half_turns(angles, first, lanes)
        for cone in cones:
            _evolve(state, cone, steps, matrices, turns, lanes)
            half = uint64(lanes << cone[0])
            for reading in range(cone[3], cone[4]):
                total[:] = 0
                for outcome in range(1 << cone[0]):
                    score, start = scores[readings[reading, 1] + outcome], uint64(outcome * lanes)
                    for lane in range(uint64(lanes)):
                        amplitude = _load(state, start + lane, half)
                        total[lane] += score * (amplitude.real**2 + amplitude.imag**2)
                for row in range(lanes):
                    values[first + row, readings[reading, 0]] += total[row]
    return values


@_compile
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
    by_angle, by_matrix = np.zeros(angles.shape), np.zeros(matrices.shape, np.complex128)
    widest = _widest(cones)
    most = _count_lanes(widest, len(angles))
    state, adjoint, by_lane = np.empty(2 * most << widest), np.empty(2 * most << widest), np.empty(most)
    for first in range(0, len(angles), most):
        lanes = min(most, len(angles) - first)
        turns = _half_turns(angles, first, lanes)
        for cone in cones:
            _evolve(state, cone, steps, matrices, turns, lanes)
            width = cone[0]
            half = uint64(lanes << width)
            adjoint[: 2 * lanes << width] = 0
            for reading in range(cone[3], cone[4]):
                for row in range(lanes):
                    by_lane[row] = upstream[first + row, readings[reading, 0]]
                for outcome in range(1 << width):
                    score, start = scores[readings[reading, 1] + outcome], uint64(outcome * lanes)
                    for lane in range(uint64(lanes)):
                        adjoint[start + lane] += score * by_lane[lane] * state[start + lane]
                        adjoint[half + start + lane] += score * by_lane[lane] * state[half + start + lane]
            for place in range(cone[2] - 1, cone[1] - 1, -1):
                step = _read_step(steps, place)
                if step[0] == BLOCK:
                    _apply_block(state, half, lanes, step, matrices, -1.0)
                    _add_overlap(adjoint, state, half, lanes, step, by_matrix)
                    _apply_block(adjoint, half, lanes, step, matrices, -1.0)
                else:
                    _rotation_slopes(adjoint, state, half, lanes, step, by_lane)
                    for row in range(lanes):
                        by_angle[first + row, step[3]] += by_lane[row]
                    _rotate(state, half, lanes, step, turns, -1.0)
                    _rotate(adjoint, half, lanes, step, turns, -1.0)
    by_weight_angle = np.zeros(n_weight_angles)
    for k in range(len(slopes)):
        for i in range(4):
            for j in range(4):
                by_weight_angle[places[k, 1]] += 2 * (slopes[k, i, j] * by_matrix[places[k, 0], i, j]).real
    return by_angle, by_weight_angle


@_compile
def _widest(cones: Array) -> int:
    widest = 0
    for cone in cones:
        widest = max(widest, cone[0])
    return widest


@_compile
def _count_lanes(width: int, rows: int) -> int:
    return max(min(max(_TILE >> width, 8), _MAX_LANES, rows), 1)


@_compile
def _half_turns(angles: Array, first: int, lanes: int) -> Array:
    """``(angles, 2, lanes)``: the cosine and the sine of half of each angle."""
    turns = np.empty((angles.shape[1], 2, lanes))
    for number in range(angles.shape[1]):
        for lane in range(lanes):
            half = angles[first + lane, number] / 2
            turns[number, 0, lane], turns[number, 1, lane] = np.cos(half), np.sin(half)
    return turns


@_compile
def _evolve(state: Array, cone: Array, steps: Array, matrices: Array, turns: Array, lanes: int) -> None:
    state[: 2 * lanes << cone[0]] = 0
    state[:lanes] = 1
    half = uint64(lanes << cone[0])
    for place in range(cone[1], cone[2]):
        step = _read_step(steps, place)
        if step[0] == BLOCK:
            _apply_block(state, half, lanes, step, matrices, 1.0)
        else:
            _rotate(state, half, lanes, step, turns, 1.0)


@_compile
def _read_step(steps: Array, place: int) -> _Step:
    return steps[place, 0], steps[place, 1], steps[place, 2], steps[place, 3], steps[place, 4]


@_compile
def _insert_zero(outcome: int, bit: int) -> int:
    """Counts through the outcomes in which ``bit`` is 0.

    With a plain stride instead, LLVM tests whole loop nests for overlap and falls back to scalar code.
    """
    return (outcome >> bit << bit) + outcome


@_compile
def _load(state: Array, at: Any, half: Any) -> complex:
    return complex(state[at], state[half + at])


@_compile
def _store(state: Array, at: Any, half: Any, value: complex) -> None:
    state[at], state[half + at] = value.real, value.imag


@_compile
def _row(matrices: Array, number: int, i: int, direction: float) -> tuple[complex, ...]:
    """Row ``i`` of a block, or of its inverse if ``direction`` is negative."""
    m = matrices[number]
    if direction > 0:
        return m[i, 0], m[i, 1], m[i, 2], m[i, 3]
    return m[0, i].conjugate(), m[1, i].conjugate(), m[2, i].conjugate(), m[3, i].conjugate()


@_compile
def _apply_block(state: Array, half: Any, lanes: int, step: _Step, matrices: Array, direction: float) -> None:
    _, a, b, number, reach = step
    u0, u1 = _row(matrices, number, 0, direction), _row(matrices, number, 1, direction)
    u2, u3 = _row(matrices, number, 2, direction), _row(matrices, number, 3, direction)
    to_a, to_b, low = uint64(lanes << a), uint64(lanes << b), min(a, b)
    for run in range(1 << reach - low - 2):
        start = _insert_zero(run << low + 1, max(a, b)) * lanes
        for at in range(uint64(start), uint64(start + (lanes << low))):
            x0, x1 = _load(state, at, half), _load(state, at + to_a, half)
            x2, x3 = _load(state, at + to_b, half), _load(state, at + to_a + to_b, half)
            _store(state, at, half, u0[0] * x0 + u0[1] * x1 + u0[2] * x2 + u0[3] * x3)
            _store(state, at + to_a, half, u1[0] * x0 + u1[1] * x1 + u1[2] * x2 + u1[3] * x3)
            _store(state, at + to_b, half, u2[0] * x0 + u2[1] * x1 + u2[2] * x2 + u2[3] * x3)
            _store(state, at + to_a + to_b, half, u3[0] * x0 + u3[1] * x1 + u3[2] * x2 + u3[3] * x3)


@_compile
def _add_overlap(adjoint: Array, state: Array, half: Any, lanes: int, step: _Step, by_matrix: Array) -> None:
    _, a, b, number, reach = step
    to_a, to_b, low = uint64(lanes << a), uint64(lanes << b), min(a, b)
    for i in range(4):
        to_i = uint64((i & 1) * (lanes << a) + (i >> 1) * (lanes << b))
        s0 = s1 = s2 = s3 = 0j
        for run in range(1 << reach - low - 2):
            start = _insert_zero(run << low + 1, max(a, b)) * lanes
            for at in range(uint64(start), uint64(start + (lanes << low))):
                y = _load(adjoint, at + to_i, half).conjugate()
                s0 += y * _load(state, at, half)
                s1 += y * _load(state, at + to_a, half)
                s2 += y * _load(state, at + to_b, half)
                s3 += y * _load(state, at + to_a + to_b, half)
        by_matrix[number, i, 0] += s0
        by_matrix[number, i, 1] += s1
        by_matrix[number, i, 2] += s2
        by_matrix[number, i, 3] += s3


@_compile
def _generate(kind: int, x0: complex, x1: complex) -> tuple[complex, complex]:
    """``-i G`` on a pair of amplitudes, for the Pauli matrix ``G`` of a rotation."""
    if kind == RX:
        return complex(x1.imag, -x1.real), complex(x0.imag, -x0.real)
    if kind == RY:
        return -x1, x0
    return complex(x0.imag, -x0.real), complex(-x1.imag, x1.real)


@_compile
def _rotate(state: Array, half: Any, lanes: int, step: _Step, turns: Array, direction: float) -> None:
    kind, a, _, number, reach = step
    to_a = uint64(lanes << a)
    for pair in range(1 << reach - 1):
        start = uint64(_insert_zero(pair, a) * lanes)
        for lane in range(uint64(lanes)):
            at = start + lane
            c, s = turns[number, 0, lane], direction * turns[number, 1, lane]
            x0, x1 = _load(state, at, half), _load(state, at + to_a, half)
            g0, g1 = _generate(kind, x0, x1)
            _store(state, at, half, complex(c * x0.real + s * g0.real, c * x0.imag + s * g0.imag))
            _store(state, at + to_a, half, complex(c * x1.real + s * g1.real, c * x1.imag + s * g1.imag))


@_compile
def _rotation_slopes(adjoint: Array, state: Array, half: Any, lanes: int, step: _Step, out: Array) -> None:
    kind, a, _, _, reach = step
    to_a = uint64(lanes << a)
    out[:] = 0
    for pair in range(1 << reach - 1):
        start = uint64(_insert_zero(pair, a) * lanes)
        for lane in range(uint64(lanes)):
            at = start + lane
            g0, g1 = _generate(kind, _load(state, at, half), _load(state, at + to_a, half))
            y0, y1 = _load(adjoint, at, half), _load(adjoint, at + to_a, half)
            out[lane] += (y0.conjugate() * g0 + y1.conjugate() * g1).real
