"""Exact and sampled values of a lowered circuit, from Aer."""

from qiskit_loadforecast.quantum.simulation._aer_circuits import MAX_QUBITS, check_width, evaluate_pub
from qiskit_loadforecast.quantum.simulation._measurement import Readout, confusion_matrix
from qiskit_loadforecast.quantum.simulation._sinusoids import SinusoidProgram, are_sinusoids
from qiskit_loadforecast.quantum.simulation._state_program import StateProgram, TooWide

__all__ = [
    "MAX_QUBITS",
    "Readout",
    "SinusoidProgram",
    "StateProgram",
    "TooWide",
    "are_sinusoids",
    "check_width",
    "confusion_matrix",
    "evaluate_pub",
]
