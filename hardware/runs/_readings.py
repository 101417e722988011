"""What a device returns for one sheet, before any mitigation of ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from qiskit_loadforecast._typing import Array

_TILE_AXES = {"bits": 3, "calibration": 1, "strings": 1}


@dataclass(frozen=True, eq=False)
class Reading:
    """The Sampler's bits, eight shots to a byte, or the Estimator's values.

    Attributes:
        shots: Their number, as an array without axes.
        bits: ``(bases, noise factors, packed rows, qubits, bytes)``; each tile's measured qubits in turn.
        calibration: ``(2, qubits, bytes)``: the same qubits, prepared as 0 and as 1.
        strings: ``(packed rows, tiles, Pauli strings)``, as the Estimator mitigated them.
    """

    shots: Array | None = None
    bits: Array | None = None
    calibration: Array | None = None
    strings: Array | None = None


def side_by_side(readings: Sequence[Reading]) -> Reading:
    """One reading from those of a sheet's tiles, a few at a time."""
    joined = {
        name: np.concatenate([getattr(reading, name) for reading in readings], axis=axis)
        for name, axis in _TILE_AXES.items()
        if getattr(readings[0], name) is not None
    }
    return Reading(readings[0].shots, **joined)


def to_arrays(readings: Sequence[Reading]) -> dict[str, Array]:
    """The arrays of ``readings``, named as a ledger stores them."""
    return {
        f"{name}.{index}": array
        for index, reading in enumerate(readings)
        for name, array in vars(reading).items()
        if array is not None
    }


def from_arrays(arrays: Mapping[str, Array], count: int) -> list[Reading]:
    """The inverse of :func:`to_arrays`."""
    return [Reading(*(arrays.get(f"{f.name}.{index}") for f in fields(Reading))) for index in range(count)]
