"""Turn sheets into the pubs of a Runtime primitive, and its results back into Pauli strings.

Both primitives measure the same bases, so they cost the same and their results are read alike. Decoding needs
only the sheets' tiles, not the device's present calibration.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.transpiler import Target
from qiskit_ibm_runtime.executor_estimator import Estimator
from qiskit_ibm_runtime.executor_sampler import Sampler

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._settings import Settings
from qiskit_loadforecast.hardware.packing import REGISTER, Sheet, Template, check_isa, pack_circuit
from qiskit_loadforecast.hardware.runs._mitigation import calibrate_readout, expect_strings, extrapolate

PRIMITIVES = {"sampler": Sampler, "estimator": Estimator}


def build_pubs(
    sheets: Sequence[Sheet], calibration: Template, target: Target, settings: Settings
) -> list[Any]:
    """The pubs of one job, each checked against ``target``."""
    if settings.primitive == "estimator":
        pubs = [pub for sheet in sheets for pub in _estimator_pubs(sheet, target.num_qubits)]
    else:
        pubs = [pub for s in sheets for pub in _sampler_pubs(s, target.num_qubits, settings.noise_factors)]
        if settings.mitigation != "none":
            tiles = tuple((qubit,) for qubit in _calibrated_qubits(sheets))
            flips = np.broadcast_to(np.reshape([0.0, np.pi], (2, 1, 1)), (2, len(tiles), 1))
            pubs += _sampler_pubs(Sheet(calibration, tiles, flips), target.num_qubits, (1,))
    for circuit, *_ in pubs:
        check_isa(circuit, target)
    return pubs


def read_results(results: Sequence[Any], sheets: Sequence[Sheet], settings: Settings) -> list[Array]:
    """For each sheet, the values of its Pauli strings, shape ``(packed rows, tiles, strings)``."""
    if settings.primitive == "estimator":
        return _read_estimator(results, sheets)
    return _read_sampler(results, sheets, settings)


def _calibrated_qubits(sheets: Sequence[Sheet]) -> list[int]:
    return sorted({qubit for sheet in sheets for qubit in sheet.measured_qubits})


def _sampler_pubs(sheet: Sheet, width: int, factors: Sequence[int]) -> list[Any]:
    angles = sheet.angles()
    return [
        (pack_circuit(sheet.template, sheet.tiles, width, basis=basis, factor=factor, measure=True), angles)
        for basis in range(len(sheet.template.circuits))
        for factor in factors
    ]


def _estimator_pubs(sheet: Sheet, width: int) -> list[Any]:
    """One pub a basis, since observables share their shots only within a pub."""
    pubs, angles = [], sheet.angles()
    for index, basis in enumerate(sheet.template.measurement.bases):
        supports = [{tile[q] for q in np.flatnonzero(mask)} for tile in sheet.tiles for mask in basis.masks]
        labels = [["".join("IZ"[q in support] for q in reversed(range(width)))] for support in supports]
        circuit = pack_circuit(sheet.template, sheet.tiles, width, basis=index, factor=1, measure=False)
        pubs.append((circuit, labels, angles))
    return pubs


def _read_estimator(results: Sequence[Any], sheets: Sequence[Sheet]) -> list[Array]:
    remaining, values = iter(results), []
    for sheet in sheets:
        shape = (len(sheet.values), len(sheet.tiles), -1)
        strings = [next(remaining).data.evs.T.reshape(shape) for _ in sheet.template.circuits]
        values.append(np.concatenate(strings, axis=2))
    return values


def _read_sampler(results: Sequence[Any], sheets: Sequence[Sheet], settings: Settings) -> list[Array]:
    qubits = _calibrated_qubits(sheets)
    contrast, bias = np.ones(len(qubits)), np.zeros(len(qubits))
    if settings.mitigation != "none":
        contrast, bias = calibrate_readout(results[-1].data[REGISTER])
    remaining, values = iter(results), []
    for sheet in sheets:
        at = np.searchsorted(qubits, sheet.measured_qubits)
        strings = []
        for basis in sheet.template.measurement.bases:
            noisy = [
                expect_strings(next(remaining).data[REGISTER], basis.masks, contrast[at], bias[at])
                for _ in settings.noise_factors
            ]
            strings.append(extrapolate(noisy, settings.noise_factors))
        values.append(np.concatenate(strings, axis=2))
    return values
