"""The general fast path: Aer's matrices applied to the states of a whole batch."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._executor import BOTH, Pullback, Wanted
from qiskit_loadforecast.quantum.lowering import Lowered, add_to_columns
from qiskit_loadforecast.quantum.simulation._cones import Cone, LightCones
from qiskit_loadforecast.quantum.simulation._measurement import Readout
from qiskit_loadforecast.quantum.simulation._memory import widest_state
from qiskit_loadforecast.quantum.simulation._tables import Tables, is_biased, tabulate

_NUMBERS_AT_A_TIME = 2**20
_SINGLE, _DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


class TooWide(Exception):
    """A state of ``width`` qubits is needed, and memory allows ``widest``."""

    def __init__(self, width: int, widest: int) -> None:
        super().__init__(width, widest)
        self.width, self.widest = width, widest


class StateProgram:
    """Evolves each row's state cone by cone, in the precision of the inputs.

    Values are exact or drawn, and gradients are always those of the exact mean.

    Raises:
        TooWide: If a cone does not fit into memory.
    """

    def __init__(self, lowered: Lowered, readout: Readout, *, compiled: bool) -> None:
        light, widest = LightCones(lowered), widest_state(lean=compiled and not readout.shots)
        cones = light.cheapest(widest, only_z=is_biased(readout.confusion))
        joint = light.joint() if readout.shots else []
        if (width := max((len(cone.qubits) for cone in cones + joint), default=0)) > widest:
            raise TooWide(width, widest)
        # Importing numba takes a while, so it waits until a circuit needs it.
        kernel = import_module(f"{__package__}._{'compiled' if compiled else 'plain'}_kernels").Kernel
        tables = tabulate(lowered, cones, readout.confusion)
        self._lowered = lowered
        self._single, self._double = kernel(tables, _SINGLE), kernel(tables, _DOUBLE)
        self._sampler = _Sampler(joint, tabulate(lowered, joint), kernel, readout) if joint else None

    def run(self, inputs: Array, weights: Array) -> Array:
        return self._run(inputs, weights, BOTH, keep=False)[0]

    def vjp(self, inputs: Array, weights: Array, wanted: Wanted = BOTH) -> tuple[Array, Pullback]:
        return self._run(inputs, weights, wanted, keep=True)

    def _run(self, inputs: Array, weights: Array, wanted: Wanted, *, keep: bool) -> tuple[Array, Pullback]:
        lowered, kernel = self._lowered, self._single if inputs.dtype == _SINGLE else self._double
        angles = np.array(lowered.data_angles.values(inputs, weights), dtype=float, order="C")
        shared = np.array(lowered.shared_angles(weights), dtype=float)
        _check_shape(angles, (len(inputs), lowered.data_angles.size))
        _check_shape(shared, (lowered.weight_angles.size,))
        if self._sampler:
            values, kept = self._sampler.draw(angles, shared), None
        else:
            values, kept = kernel.expectations(angles, shared, keep=keep)

        def pullback(upstream: Array) -> tuple[Array, Array]:
            upstream = np.array(upstream, dtype=float, order="C")
            _check_shape(upstream, (len(angles), len(lowered.offsets)))
            by_angle, by_shared = kernel.gradients(angles, shared, upstream, kept, inputs_too=wanted[0])
            return lowered.chain(inputs, weights, by_angle, by_shared)

        return values, pullback


def _check_shape(array: Array, shape: tuple[int, ...]) -> None:
    if array.shape != shape:  # The compiled kernels check no bounds.
        raise InputError(f"The circuit takes an array of shape {shape}, not {array.shape}.")


class _Sampler:
    """Draws the shots of ``cones`` whose terms are all made of Z."""

    def __init__(self, cones: Sequence[Cone], tables: Tables, kernel: Any, readout: Readout) -> None:
        self._tables, self._kernel, self._readout = tables, kernel(tables, _DOUBLE), readout
        self._readings = [
            (
                np.array([sum(1 << cone.qubits.index(q) for q, _ in term.paulis) for term in cone.terms]),
                np.array([term.coefficient for term in cone.terms]),
                np.array([term.output for term in cone.terms]),
            )
            for cone in cones
        ]

    def draw(self, angles: Array, shared: Array) -> Array:
        values = np.tile(self._tables.offsets, (len(angles), 1))
        for number, (masks, coefficients, outputs) in enumerate(self._readings):
            addresses = np.zeros(1, dtype=np.int64)  # Where each outcome of the qubits lies in the state.
            for x in self._tables.flips[number]:
                addresses = np.concatenate([addresses, addresses ^ x])
            size = max(_NUMBERS_AT_A_TIME // len(addresses), 1)
            for start in range(0, len(angles), size):
                rows = slice(start, start + size)
                chances = self._kernel.probabilities(number, angles[rows], shared)[:, addresses]
                means = _mean_signs(self._readout.frequencies(chances), masks)
                add_to_columns(values[rows], outputs, means * coefficients)
        return values


def _mean_signs(frequencies: Array, masks: Array) -> Array:
    """``(rows, masks)``: the mean of each Z string, over the outcomes that were seen."""
    seen, size = np.flatnonzero(frequencies.any(axis=0)), max(_NUMBERS_AT_A_TIME // len(masks), 1)
    means = np.zeros((len(frequencies), len(masks)))
    for start in range(0, len(seen), size):
        some = seen[start : start + size]
        means += frequencies[:, some] @ (1.0 - 2.0 * (np.bitwise_count(some[:, None] & masks) & 1))
    return means
