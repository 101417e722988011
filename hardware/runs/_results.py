"""A round's values, from the results of its jobs."""

from collections.abc import Callable, Sequence

import numpy as np

from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.packing import Round
from qiskit_loadforecast.hardware.runs._mitigation import Outcome, interpret
from qiskit_loadforecast.hardware.runs._readings import Reading
from qiskit_loadforecast.hardware.runs._records import Record


def outcomes(record: Record, readings: Sequence[Reading], round_: Round, mitigation: str) -> list[Outcome]:
    """The outcome of each piece of a job."""
    return [
        interpret(reading, piece, round_.demands[piece.task].measurement, mitigation, record.readout_errors)
        for piece, reading in zip(record.pieces, readings, strict=True)
    ]


def open_rows(records: Sequence[Record], sizes: Sequence[int], *, spoiled: bool) -> list[Array]:
    """The rows of each task that no job covers; with ``spoiled``, also those that only stuck qubits ran."""
    wanted = [np.ones(size, dtype=bool) for size in sizes]
    for record in records:
        for index, piece in enumerate(record.pieces if record.covers else ()):
            bad = record.spoiled[index] if spoiled and record.spoiled else []
            wanted[piece.task][np.setdiff1d(piece.rows, np.array(bad, dtype=int))] = False
    return [np.flatnonzero(mask) for mask in wanted]


def gather(records: Sequence[Record], round_: Round, results: Callable[[Record], list[Array]]) -> list[Array]:
    """The observables for each pub, from the ``results`` of the finished jobs. It warns of stuck qubits."""
    values = [np.tile(demand.measurement.constants, (demand.rows, 1)) for demand in round_.demands]
    trusted = [np.zeros(demand.rows, dtype=bool) for demand in round_.demands]
    ran = [mask.copy() for mask in trusted]
    done = [record for record in records if record.state == "done"]
    for record in done:
        for index, (piece, result) in enumerate(zip(record.pieces, results(record), strict=True)):
            rows, new = piece.rows, ~trusted[piece.task][piece.rows]
            values[piece.task][rows[new]] = result[new]
            trusted[piece.task][rows] |= ~np.isin(rows, record.spoiled[index] if record.spoiled else [])
            ran[piece.task][rows] = True
    cautions = " ".join(record.caution for record in done if record.caution)
    if spoiled := sum(int((was & ~good).sum()) for was, good in zip(ran, trusted, strict=True)):
        log.warning(
            "%s",
            f"{cautions} The result is unreliable: {spoiled:,} of the round's rows have no sound reading. If "
            "this is the last round, a larger budget lets the same command run them elsewhere.".lstrip(),
        )
    elif cautions:
        log.warning("%s Readings from other qubits were used instead.", cautions)
    return values
