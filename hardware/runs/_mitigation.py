"""Expectation values from the Sampler's bits, with corrections that Runtime gives only the Estimator."""

from collections.abc import Sequence

import numpy as np
from qiskit.primitives import BitArray

from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array

_MIN_CONTRAST = 0.2


def calibrate_readout(bits: BitArray) -> tuple[Array, Array]:
    """The ``contrast`` and ``bias`` of each qubit, from one row prepared as all 0 and one as all 1.

    A qubit whose true Z is ``z`` reads ``contrast * z + bias`` on average.
    """
    zero, one = 1 - 2 * bits.to_bool_array(order="little").mean(axis=1)
    contrast, bias = (zero - one) / 2, (zero + one) / 2
    blind = contrast < _MIN_CONTRAST  # Dividing by nearly nothing would only magnify shot noise.
    if blind.any():
        log.warning("%d qubits could hardly tell 0 from 1; their results stay uncorrected.", blind.sum())
    return np.where(blind, 1.0, contrast), np.where(blind, 0.0, bias)


def expect_strings(bits: BitArray, masks: Array, contrast: Array, bias: Array) -> Array:
    """The Z strings ``masks`` on each tile, shape ``(rows, tiles, strings)``.

    Each shot's reading is corrected before the product is taken, which inverts read-out errors that are
    independent between qubits.
    """
    width = masks.shape[1]
    values = np.empty((bits.shape[0], bits.num_bits // width, len(masks)))
    for row in range(len(values)):
        read = 1.0 - 2.0 * bits[row].to_bool_array(order="little")
        spins = ((read - bias) / contrast).reshape(len(read), -1, width)
        for string, mask in enumerate(masks):
            values[row, :, string] = spins[:, :, mask].prod(axis=2).mean(axis=0)
    return values


def extrapolate(values: Sequence[Array], factors: Sequence[int]) -> Array:
    """The straight line through the ``values`` at each noise factor, at zero noise; or the one value."""
    if len(factors) == 1:
        return values[0]
    intercept = np.linalg.pinv(np.vander(factors, 2))[1]
    return np.tensordot(intercept, values, axes=1)
