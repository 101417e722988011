"""Expectation values from the Sampler's bits, with corrections that Runtime gives only the Estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._settings import NOISE_FACTORS
from qiskit_loadforecast.hardware.packing import Measurement
from qiskit_loadforecast.hardware.pricing import PubSlice
from qiskit_loadforecast.hardware.runs._raw import RawResult

_MIN_CONTRAST = 0.2
_MIN_SHOTS_FOR_STUCK = 16
_OUTLIER_SIGMAS, _TILE_SPREAD = 4.0, 0.05


@dataclass(frozen=True)
class MitigatedResult:
    """The observables ``(rows, observables)`` of a slice, its stuck qubits, and the rows only they ran."""

    values: Array
    stuck: list[int]
    invalid_rows: list[int]


def mitigate(
    raw: RawResult, part: PubSlice, measurement: Measurement, mitigation: str, published: Mapping[str, float]
) -> MitigatedResult:
    """Mitigate ``raw`` and combine each row's replicas.

    Args:
        raw: What the device returned for one slice.
        part: That slice, with its tiles.
        measurement: How its observables are read from the bits.
        mitigation: ``"none"``, ``"readout"`` or ``"zne"``.
        published: The device's own read-out error of each qubit. It serves where the job measured none.
    """
    qubits = np.array([tile[: len(measurement.qubits)] for tile in part.tiles])
    if raw.strings is not None:
        strings, shots = raw.strings, None
        masks = np.concatenate([basis.masks for basis in measurement.bases])
        stuck = ~np.isfinite(strings).any(axis=0) @ masks
    else:
        assert raw.shots is not None and raw.bits is not None
        shots = int(raw.shots)
        contrast, bias = np.ones(qubits.size), np.zeros(qubits.size)
        if raw.calibration is not None:
            contrast, bias = calibrate_readout(raw.calibration, shots)
        elif mitigation != "none":
            contrast = 1 - 2 * np.array([published[str(qubit)] for qubit in qubits.flat])
        # Dividing by nearly nothing would only magnify shot noise.
        faint = contrast < min(_MIN_CONTRAST + 1.5 / sqrt(shots), 0.5)
        stuck = faint.reshape(qubits.shape) & (shots >= _MIN_SHOTS_FOR_STUCK)
        uncorrected = faint | (mitigation == "none")
        contrast, bias = np.where(uncorrected, 1.0, contrast), np.where(uncorrected, 0.0, bias)
        strings = _strings(raw.bits, shots, measurement, mitigation, contrast, bias)
    usable = np.isfinite(strings).all(axis=2) & ~stuck.any(axis=1)
    shape, slots = (part.replicas, len(part.rows)), part.replicas * len(part.rows)
    usable = usable.ravel()[:slots].reshape(shape)
    replicas = np.nan_to_num(strings.reshape(-1, strings.shape[2])[:slots], posinf=0, neginf=0)
    values = measurement.combine(combine_replicas(replicas.reshape(*shape, -1), usable, shots))
    return MitigatedResult(values, sorted(qubits[stuck].tolist()), part.rows[~usable.any(axis=0)].tolist())


def calibrate_readout(bits: Array, shots: int) -> tuple[Array, Array]:
    """The ``contrast`` and ``bias`` of each qubit, from one row prepared as all 0 and one as all 1.

    A qubit whose true Z is ``z`` reads ``contrast * z + bias`` on average.
    """
    zero, one = 1 - 2 * np.unpackbits(bits, axis=-1, count=shots).mean(axis=-1)
    return (zero - one) / 2, (zero + one) / 2


def expect_strings(bits: Array, shots: int, masks: Array, contrast: Array, bias: Array) -> Array:
    """The Z strings ``masks`` on each tile, shape ``(rows, tiles, strings)``.

    Each shot's reading is corrected before the product is taken, which inverts read-out errors that are
    independent between qubits.
    """
    width = masks.shape[1]
    values = np.empty((len(bits), bits.shape[1] // width, len(masks)))
    for row in range(len(values)):
        read = 1.0 - 2.0 * np.unpackbits(bits[row], axis=-1, count=shots)
        spins = ((read - bias[:, None]) / contrast[:, None]).reshape(-1, width, shots)
        for string, mask in enumerate(masks):
            values[row, :, string] = spins[:, mask].prod(axis=1).mean(axis=1)
    return values


def extrapolate(values: Sequence[Array], factors: Sequence[int]) -> Array:
    """The straight line through the ``values`` at each noise factor, at zero noise; or the one value."""
    if len(factors) == 1:
        return values[0]
    intercept = np.linalg.pinv(np.vander(factors, 2))[1]
    return np.tensordot(intercept, values, axes=1)


def combine_replicas(replicas: Array, usable: Array, shots: int | None) -> Array:
    """The mean of ``replicas`` ``(replicas, rows, strings)``, less those that lie far from their median.

    Those that are not ``usable`` ``(replicas, rows)`` count only in a row that has no other.
    """
    if len(replicas) == 1:
        return replicas[0]
    counted = np.where((usable | ~usable.any(axis=0))[:, :, None], replicas, np.nan)
    median = np.nanmedian(counted, axis=0)
    gaps = np.abs(counted - median)
    # The Estimator does not say how many shots a value has, so there the replicas' own scatter stands in.
    sigma = 1.5 * np.nanmedian(gaps, axis=0) if shots is None else 1 / sqrt(shots)
    near = gaps <= _OUTLIER_SIGMAS * sigma + _TILE_SPREAD
    total, count = np.where(near, counted, 0.0).sum(axis=0), near.sum(axis=0)
    return np.where(count > 0, total / np.maximum(count, 1), median)


def _strings(
    bits: Array, shots: int, measurement: Measurement, mitigation: str, contrast: Array, bias: Array
) -> Array:
    factors = NOISE_FACTORS if mitigation == "zne" else (1,)
    if bits.shape[1] < len(factors):
        raise InputError(
            "zne needs circuits with amplified noise, and this run sent none. Use readout or none."
        )
    strings = []
    for basis, measured in zip(measurement.bases, bits, strict=True):
        noisy = [
            expect_strings(rows, shots, basis.masks, contrast, bias) for rows in measured[: len(factors)]
        ]
        strings.append(extrapolate(noisy, factors))
    return np.concatenate(strings, axis=2)
