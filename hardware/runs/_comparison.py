"""Compare what a device measured with exact simulation, and with what shots alone would explain."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, sqrt

import numpy as np
from qiskit.exceptions import QiskitError

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._settings import JobSettings
from qiskit_loadforecast.hardware.packing import CircuitRequest, Measurement, Round
from qiskit_loadforecast.hardware.pricing import PubSlice
from qiskit_loadforecast.hardware.runs._mitigation import extrapolate, mitigate
from qiskit_loadforecast.hardware.runs._raw import RawResult
from qiskit_loadforecast.hardware.runs._records import JobRecord
from qiskit_loadforecast.quantum import AerExecutor, CircuitSpec, Pub

_MAX_ROWS = 256  # Of a slice. That gives a root mean square within about 5%, and meets every tile.
_NARROW, _WIDE_ROWS = 14, 8  # Up to that many qubits, Aer takes some milliseconds a row.
_RESAMPLES = 24  # That gives one value's standard error within 15%.
_FEWEST_TO_RESAMPLE = 32  # A bootstrap of n shots misses 1/n of the variance, and all of it for one shot.
_LOST_SHARE = 0.5  # Coin flips give 1.
_USUAL_BIAS = 0.1  # Read-out errors of 5% give this much, so where the signal is as small it shows nothing.
_SIGMAS = 4


@dataclass(frozen=True)
class ExactComparison:
    """Measured expectation values beside exact ones: root mean squares, on a scale from -1 to 1.

    Attributes:
        values: How many were compared.
        distance: Of the mitigated values from the exact ones.
        shot_noise: The distance that shots alone explain.
        signal: The size of the exact values, which is the distance that coin flips would give.
        signal_lost: Whether any circuit's distance beyond shot noise is more than half its signal.
    """

    values: int
    distance: float
    shot_noise: float
    signal: float
    signal_lost: bool

    def __str__(self) -> str:
        return (
            f"{self.values:,} measured values lie {self.distance:.3f} from exact simulation (root mean "
            f"square). Shots alone explain {self.shot_noise:.3f}; coin flips would give {self.signal:.3f}."
        )


def pool(parts: Sequence[ExactComparison]) -> ExactComparison | None:
    """The comparison of all the values of ``parts``."""
    if not parts:
        return None
    counts = [part.values for part in parts]
    squares = np.square([(part.distance, part.shot_noise, part.signal) for part in parts])
    distance, noise, signal = np.sqrt(np.average(squares, axis=0, weights=counts)).tolist()
    return ExactComparison(sum(counts), distance, noise, signal, any(part.signal_lost for part in parts))


def comparisons(records: Sequence[JobRecord]) -> list[ExactComparison]:
    """Those of each slice of the finished jobs, unless all its rows were run again."""
    done = [record for record in records if record.state == "done"]
    reruns, found = [record for record in done if record.rerun], []
    for record in done:
        again = any(
            r.round == record.round and r.number > record.number and r.overlaps(record) for r in reruns
        )
        for index, figures in enumerate(record.comparisons):
            if figures and not (again and not record.valid_rows(index).any()):
                found.append(ExactComparison(**figures))
    return found


def lost_signal(records: Sequence[JobRecord]) -> str | None:
    """A warning, if a circuit of ``records`` has lost its signal."""
    if (lost := pool([part for part in comparisons(records) if part.signal_lost])) is None:
        return None
    return (
        f"The signal is lost, so the result is unreliable: {lost} Try a shallower circuit, mitigation, or "
        "another device."
    )


def compare_slice(
    record: JobRecord, index: int, round_: Round, raw: RawResult, measured: Array, settings: JobSettings
) -> Array | None:
    """The exact values, the ``measured`` ones and their standard errors, shape ``(3, values)``.

    They are scaled to lie from -1 to 1, and are those of the first rows of the job's slice ``index``.
    """
    part = record.slices[index]
    request, rows = round_.requests[part.pub], part.rows
    count = min(_MAX_ROWS if request.circuit.num_qubits <= _NARROW else _WIDE_ROWS, len(rows))
    if (exact := _simulate(request, round_.values[part.pub][rows[:count]])) is None:
        return None
    measurement = request.measurement
    if raw.bits is None or settings.shots < _FEWEST_TO_RESAMPLE:
        errors = _binomial_errors(measurement, exact, settings.shots * part.replicas, settings.noise_factors)
    else:
        errors = _bootstrap_errors(raw, part, count, measurement, settings.mitigation, record.readout_errors)
    valid = record.valid_rows(index)[:count]  # The others have a warning of their own, and may run again.
    if not valid.any():
        valid = ~valid
    kept = valid[:, None] & (measurement.half_width > 0)
    table = np.array([exact - measurement.constants, measured[:count] - measurement.constants, errors])
    return table[:, kept] / np.broadcast_to(measurement.half_width, kept.shape)[kept] if kept.any() else None


def summarise_slice(table: Array) -> ExactComparison:
    """The figures of what :func:`compare_slice` gave."""
    exact, measured, errors = table
    distance, noise, signal = np.sqrt(np.mean(np.square([measured - exact, errors, exact]), axis=1)).tolist()
    unexplained = distance**2 - noise**2 * (1 + _SIGMAS * sqrt(2 / len(exact)))
    return ExactComparison(
        len(exact), distance, noise, signal, unexplained > max(_LOST_SHARE * signal, _USUAL_BIAS) ** 2
    )


def _simulate(request: CircuitRequest, values: Array) -> Array | None:
    """The exact values, or ``None`` if the circuit is too wide. A paid result must be kept in any case."""
    circuit, observables = request.circuit, request.observables
    try:
        if circuit.num_qubits <= _NARROW:
            return AerExecutor().evaluate([Pub(circuit, observables, values)])[0]
        with warnings.catch_warnings():  # The fast path needs only each observable's light cone.
            warnings.simplefilter("error", RuntimeWarning)  # It warns before it gives way to a slow one.
            program = AerExecutor().prepare(CircuitSpec(circuit, observables, tuple(circuit.parameters), ()))
        return program.run(values, np.empty(0))
    except (InputError, QiskitError, MemoryError, RuntimeWarning):
        return None


def _bootstrap_errors(
    raw: RawResult,
    part: PubSlice,
    count: int,
    measurement: Measurement,
    mitigation: str,
    published: dict[str, float],
) -> Array:
    if part.replicas == 1:  # A slice with replicas has one packed row.
        raw, part = raw.head(ceil(count / len(part.tiles))), replace(part, only=tuple(part.rows[:count]))
    rng = np.random.default_rng(0)
    draws = [mitigate(raw.resample(rng), part, measurement, mitigation, published) for _ in range(_RESAMPLES)]
    return np.std([draw.values[:count] for draw in draws], axis=0, ddof=1)


def _binomial_errors(measurement: Measurement, exact: Array, shots: int, factors: Sequence[int]) -> Array:
    """For the Estimator, which returns no bits, and for too few shots to resample."""
    gain = np.linalg.norm(extrapolate(list(np.eye(len(factors))), factors))
    return gain * np.sqrt(measurement.variance(exact) / shots)
