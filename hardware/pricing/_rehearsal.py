"""How a fake device's job is simulated, and roughly how long that takes."""

from math import ceil

from qiskit_loadforecast.hardware.packing import Template
from qiskit_loadforecast.quantum import MAX_QUBITS, sequential_seconds

MAX_DENSITY_QUBITS = 11
"""Wider circuits are simulated qubit by qubit if they are shallow, and else shot by shot."""

_GROUP_QUBITS = 6  # Narrow tiles are simulated together, since Aer's cost is mostly per shot.

# CPU seconds on fake_fez, fitted to circuits of 1 to 13 qubits. They hold within a factor of about two.
_A_GROUP, _A_SHOT, _A_GATE, _AN_ENTRY, _AN_AMPLITUDE = 0.1, 2e-6, 2e-4, 2e-8, 4e-8


def tiles_per_group(template: Template) -> int:
    """How many copies of ``template`` are simulated as one circuit."""
    return max(1, _GROUP_QUBITS // template.width)


def rehearsal_seconds(
    template: Template, tiles: int, circuits: int, shots: int, *, decoupled: bool, own_noise: bool
) -> float:
    """The time to simulate ``circuits`` packed circuits, each with ``template`` on ``tiles`` tiles.

    It is 0 for a circuit that cannot be simulated, because the simulator refuses that at once.
    """
    copies = min(tiles_per_group(template), tiles)
    qubits, gates = copies * template.width, copies * len(template.circuits[0])
    if qubits <= MAX_DENSITY_QUBITS:
        a_circuit = gates * (_A_GATE + _AN_ENTRY * 4**qubits)
    elif not (decoupled or own_noise) and (seconds := sequential_seconds(template.circuits[0], shots)):
        a_circuit = seconds
    elif qubits <= MAX_QUBITS or own_noise:
        a_circuit = gates * _AN_AMPLITUDE * 2**qubits * shots
    else:
        return 0.0
    return ceil(tiles / copies) * (_A_GROUP + circuits * (a_circuit + shots * _A_SHOT))
