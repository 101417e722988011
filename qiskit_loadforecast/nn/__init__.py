"""The hybrid networks, as torch modules."""

from qiskit_loadforecast.nn._neurons import (
    ChaoticNeurons,
    QuantumNeurons,
    fire_chaotic as fire_chaotic,
    fire_quantum as fire_quantum,
    measure_quantum as measure_quantum,
)
from qiskit_loadforecast.nn._qcann import QCANN
from qiskit_loadforecast.nn._recurrent import HQGRU, LQLSTM

__all__ = ["HQGRU", "LQLSTM", "QCANN", "ChaoticNeurons", "QuantumNeurons"]
