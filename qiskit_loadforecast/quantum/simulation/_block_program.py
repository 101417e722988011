"""The general fast path: Aer once for each weight update, then a batched product."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._executor import BOTH, Pullback, Wanted
from qiskit_loadforecast.quantum.lowering import Lowered
from qiskit_loadforecast.quantum.simulation._blocks import BlockSimulator, Unitaries
from qiskit_loadforecast.quantum.simulation._cones import Cone, tabulate
from qiskit_loadforecast.quantum.simulation._measurement import Readout

_OUTCOMES_AT_A_TIME = 2**20


class BlockProgram:
    """Applies Aer's blocks and each row's own rotations to the states of a batch, cone by cone."""

    def __init__(self, lowered: Lowered, cones: Sequence[Cone], readout: Readout, *, compiled: bool) -> None:
        self._lowered, self._readout = lowered, readout
        # Gradients are those of the mean, so these tables' scores allow for read-out errors.
        self._tables, blocks = tabulate(cones, lowered.offsets, readout.confusion)
        self._scores_as_read = tabulate(cones, lowered.offsets, None)[0].scores
        self._simulator = BlockSimulator(blocks)
        self._latest: tuple[bytes, Unitaries] | None = None
        # Importing numba takes a while, so it waits until a circuit needs it.
        self._kernels = import_module(f"{__package__}._{'compiled' if compiled else 'plain'}_kernels")

    def run(self, inputs: Array, weights: Array) -> Array:
        return self.vjp(inputs, weights)[0]

    def vjp(self, inputs: Array, weights: Array, wanted: Wanted = BOTH) -> tuple[Array, Pullback]:
        blocks = self._unitaries(weights)
        angles = np.ascontiguousarray(self._lowered.data_angles.values(inputs, weights), dtype=float)

        def pullback(upstream: Array) -> tuple[Array, Array]:
            by_angle, by_weight_angle = self._kernels.gradients(
                *self._tables[:4],
                blocks.matrices,
                blocks.slopes,
                blocks.places,
                self._lowered.weight_angles.size,
                angles,
                np.ascontiguousarray(upstream, dtype=float),
            )
            return self._lowered.chain(inputs, weights, by_angle, by_weight_angle)

        if self._readout.shots:
            return self._sample(blocks, angles), pullback
        return self._kernels.expectations(*self._tables, blocks.matrices, angles), pullback

    def _unitaries(self, weights: Array) -> Unitaries:
        # The values themselves are the key, so no way of changing a weight can go unnoticed.
        key, latest = weights.tobytes(), self._latest
        if latest is None or latest[0] != key:
            angles = self._lowered.shared_angles(weights)
            self._latest = latest = key, self._simulator.unitaries(angles)
        return latest[1]

    def _sample(self, blocks: Unitaries, angles: Array) -> Array:
        values = np.tile(self._tables.offsets, (len(angles), 1))
        for cone in self._tables.cones:
            outcomes, readings = 1 << cone[0], self._tables.readings[cone[3] : cone[4]]
            scores = self._scores_as_read[readings[:, 1] + np.arange(outcomes)[:, None]]
            size = _OUTCOMES_AT_A_TIME // outcomes
            for start in range(0, len(angles), size):
                rows = slice(start, start + size)
                chances = self._kernels.probabilities(cone, self._tables.steps, blocks.matrices, angles[rows])
                values[rows, readings[:, 0]] += self._readout.frequencies(chances) @ scores
        return values
