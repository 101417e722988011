"""Exact and sampled values of a lowered circuit, from Aer."""

from qiskit_loadforecast.quantum.simulation._aer_circuits import check_width, evaluate_pub
from qiskit_loadforecast.quantum.simulation._block_program import BlockProgram
from qiskit_loadforecast.quantum.simulation._cones import find_cones
from qiskit_loadforecast.quantum.simulation._measurement import Readout, confusion_matrix
from qiskit_loadforecast.quantum.simulation._sinusoids import SinusoidProgram, are_sinusoids

__all__ = [
    "BlockProgram",
    "Readout",
    "SinusoidProgram",
    "are_sinusoids",
    "check_width",
    "confusion_matrix",
    "evaluate_pub",
    "find_cones",
]
