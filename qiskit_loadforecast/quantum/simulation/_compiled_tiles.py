"""One compiled function that takes a few rows at a time through all cones, forwards or backwards.

It is compiled for each precision on first use, and cached on disk. numba notices changes to this file only:
after editing ``_compiled_steps`` or ``_simd``, touch this one.
"""

from functools import partial
from math import pi
from typing import Any

import numpy as np

from qiskit_loadforecast._jit import cached_njit
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum.simulation._compiled_steps import (
    Lanes,
    accumulate_gradients,
    add_pauli_product,
    apply_gate,
    cache_block,
    clear,
    exp_2pi_i,
    fuse,
    inline,
    pauli_expectation,
    sum_phases,
    unapply_gate,
    walsh_hadamard,
)
from qiskit_loadforecast.quantum.simulation._simd import (
    REGISTER_BYTES,
    complexes,
    conj,
    parity,
    reals,
    total,
    zeros_like,
)

STATES, VALUES, WEIGHT_GRADIENTS, ALL_GRADIENTS = range(4)
"""What :func:`run_tiles` computes."""
_GAP = 10
"""Registers between a state and its adjoint, so that they do not compete for the same lines of the cache."""


def count_scratch(n_angles: int, n_outputs: int, size: int) -> int:
    """The registers that :func:`run_tiles` needs as ``scratch``, if its largest state has ``size``."""
    return 4 * n_angles + n_outputs + 5 * size + _GAP


_compile = partial(cached_njit, error_model="numpy", nogil=True, no_cfunc_wrapper=True)


@_compile
def run_tiles(
    cones: Array,
    steps: Array,
    rotations: Array,
    matrices: Array,
    strings: Array,
    coefficients: Array,
    sign_table: Array,
    shift: int,
    mode: int,
    angles: Array,
    common: Array,
    outputs: Array,
    by_angle: Array,
    by_common: Array,
    kept: Array,
    scratch: Array,
    first: int,
    stop: int,
) -> None:
    """Work on the tiles from ``first`` to ``stop``. A tile is one row, or with ``shift = 0`` a row a lane.

    The arguments up to ``sign_table`` are the circuit's tables. The data are these:
        angles: ``(rows, data angles)``.
        common: The weight angles and the fixed ones.
        outputs: ``(rows, outputs)``: values are added to it, or it holds the gradient for them.
        by_angle: Takes the gradient for ``angles``.
        by_common: ``(tiles, weight angles)``: takes each tile's share of theirs.
        kept: Empty, or the last states of all tiles and a register to spare, so that they can be aligned.
            Forwards they are written, and backwards read.
    """
    count = REGISTER_BYTES // scratch.itemsize
    n_data, n_outputs = angles.shape[1], outputs.shape[1]
    n_angles = n_data + len(common)
    gradients_at, totals_at, table_at = (
        n_angles * count,
        4 * n_angles * count,
        (4 * n_angles + n_outputs) * count,
    )
    cycles, gradients, halves = (
        reals(scratch, 0),
        reals(scratch, gradients_at),
        complexes(scratch, 2 * gradients_at),
    )
    totals, table, signs = reals(scratch, totals_at), reals(scratch, table_at), reals(sign_table, 0)
    room = (len(scratch) - table_at - _GAP * count) // 5
    own, adjoint = complexes(scratch, table_at + room), complexes(scratch, table_at + 3 * room + _GAP * count)
    zero, aligned, kept_a_tile = zeros_like(signs[0]), -np.int64(kept.ctypes.data) // kept.itemsize % count, 0
    for number in range(len(cones)):
        kept_a_tile += 2 * count * _registers(cones[number, 0], shift)
    for angle in range(n_data, n_angles):
        cycles[angle] = zero + _in_cycles(common[angle - n_data])
        halves[angle] = exp_2pi_i(cycles[angle])
    for tile in range(first, stop):
        row = tile if shift else tile * count
        rows = 1 if shift else min(count, len(angles) - row)
        for angle in range(n_data):
            cycles[angle] = zero + _in_cycles(angles[row, angle])
            for lane in range(1, rows):
                scratch[angle * count + lane] = _in_cycles(angles[row + lane, angle])
        for angle in range(n_data):
            halves[angle] = exp_2pi_i(cycles[angle])
        clear(totals, n_outputs)
        if mode > VALUES:
            clear(gradients, n_angles)
            for output in range(n_outputs):
                for lane in range(count if shift else rows):
                    scratch[totals_at + output * count + lane] = outputs[row if shift else row + lane, output]
        place = aligned + tile * kept_a_tile
        for number in range(len(cones)):
            cone = cones[number]
            size = _registers(cone[0], shift)
            state = complexes(kept, place) if kept.size else own
            place += 2 * size * count
            if mode <= VALUES or not kept.size:
                _evolve(cone, steps, rotations, matrices, shift, signs, cycles, halves, table, state)
            if mode == VALUES:
                _measure(cone, strings, coefficients, shift, signs, table, state, totals)
            elif mode > VALUES:
                _start_adjoint(cone, strings, coefficients, shift, signs, table, state, own, adjoint, totals)
                last = cone[4] if mode == ALL_GRADIENTS else cone[3]
                at, runs = cone[2] - 1, (signs, cycles, halves, table, own, adjoint, gradients)
                while at >= last:
                    end, active, block = cache_block(steps, at, last - 1, -1, shift)
                    for start in range(0, active, block):
                        for step in range(at, end, -1):
                            _unapply_step(steps[step], rotations, matrices, shift, start, block, runs)
                    at = end
        if mode == VALUES:
            _add_to_rows(outputs, row, rows, shift, scratch, totals_at)
        elif mode > VALUES:
            _add_to_rows(by_angle, row, rows, shift, scratch, gradients_at)
            for angle in range(by_common.shape[1]):
                by_common[tile, angle] = total(gradients[n_data + angle])


@inline
def _in_cycles(angle: float) -> float:
    """Half of ``angle``, reduced in double precision."""
    cycles = angle * (0.25 / pi)
    return cycles - np.rint(cycles)


@inline
def _registers(width: int, shift: int) -> int:
    return (1 << width) >> shift or 1


@inline
def _add_to_rows(result: Array, row: int, rows: int, shift: int, scratch: Array, start: int) -> None:
    count = REGISTER_BYTES // scratch.itemsize
    for column in range(result.shape[1]):
        if shift:
            result[row, column] += total(reals(scratch, start)[column])
        else:
            for lane in range(rows):
                result[row + lane, column] += scratch[start + column * count + lane]


@inline
def _evolve(
    cone: Array,
    steps: Array,
    rotations: Array,
    matrices: Array,
    shift: int,
    signs: Lanes,
    cycles: Lanes,
    halves: Lanes,
    table: Lanes,
    state: Lanes,
) -> None:
    clear(state, _registers(cone[0], shift))
    state[0] += signs[2 << shift]  # The table ends with the lanes of |0...0>.
    at = cone[1]
    while at < cone[2]:
        end, size, block = cache_block(steps, at, cone[2], 1, shift)
        for start in range(0, size, block):
            for step in range(at, end):
                x, first, stop = steps[step, 0], steps[step, 2], steps[step, 3]
                if x:
                    a, b = fuse(rotations, matrices, first, stop, halves)
                    apply_gate(state, start, block, shift, signs, x, steps[step, 1], a, b)
                else:
                    sum_phases(table, size, shift, signs, rotations, first, stop, cycles)
                    for i in range(size):
                        state[i] *= conj(exp_2pi_i(table[i]))
        at = end


@inline
def _measure(
    cone: Array,
    strings: Array,
    coefficients: Array,
    shift: int,
    signs: Lanes,
    table: Lanes,
    state: Lanes,
    totals: Lanes,
) -> None:
    size = _registers(cone[0], shift)
    for i in range(size):
        table[i] = (state[i] * conj(state[i])).real
    walsh_hadamard(table, size)
    for number in range(cone[5], cone[6]):
        x, z, output = strings[number, 0], strings[number, 1], strings[number, 2]
        if x:
            totals[output] += (coefficients[number] * pauli_expectation(state, size, shift, signs, x, z)).real
        else:
            totals[output] += (
                coefficients[number].real * table[z >> shift] * signs[2 * (z & (1 << shift) - 1)]
            )


@inline
def _start_adjoint(
    cone: Array,
    strings: Array,
    coefficients: Array,
    shift: int,
    signs: Lanes,
    table: Lanes,
    state: Lanes,
    copy: Lanes,
    adjoint: Lanes,
    upstream: Lanes,
) -> None:
    """Copy ``state``, and apply to it the observables weighted by ``upstream``."""
    size = _registers(cone[0], shift)
    clear(table, size)
    for number in range(cone[5], cone[7]):
        z, output = strings[number, 1], strings[number, 2]
        table[z >> shift] += coefficients[number].real * upstream[output] * signs[2 * (z & (1 << shift) - 1)]
    walsh_hadamard(table, size)
    for i in range(size):
        copy[i], adjoint[i] = state[i], table[i] * state[i]
    for number in range(cone[7], cone[6]):
        x, z, output = strings[number, 0], strings[number, 1], strings[number, 2]
        factor = upstream[output] * coefficients[number] * (1 - 2 * parity(x & z))
        add_pauli_product(adjoint, copy, size, shift, signs, x, z, factor)


@inline
def _unapply_step(
    step: Array, rotations: Array, matrices: Array, shift: int, start: int, size: int, runs: Any
) -> None:
    signs, cycles, halves, table, state, adjoint, gradients = runs
    x, first, stop = step[0], step[2], step[3]
    if x:
        a, b = fuse(rotations, matrices, first, stop, halves)
        g, h = unapply_gate(state, adjoint, start, size, shift, signs, x, step[1], a, b)
        accumulate_gradients(rotations, matrices, first, stop, halves, g, h, gradients)
        return
    sum_phases(table, size, shift, signs, rotations, first, stop, cycles)
    for i in range(size):
        phase, u, p = exp_2pi_i(table[i]), state[i], adjoint[i]
        table[i], state[i], adjoint[i] = (conj(p) * u).imag, phase * u, phase * p
    walsh_hadamard(table, size)
    for number in range(first, stop):
        z = rotations[number, 1]
        gradients[rotations[number, 0]] += table[z >> shift] * signs[2 * (z & (1 << shift) - 1)]
