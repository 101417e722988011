"""Compile each distinct circuit once for a device."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._device import Device
from qiskit_loadforecast.hardware._settings import Settings
from qiskit_loadforecast.hardware.packing._template import Template, build_template, fingerprint
from qiskit_loadforecast.hardware.packing._tiles import Tile, Tiling, find_tiles

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Pub


@dataclass(frozen=True, eq=False)
class Task:
    """The rows of one pub, ready to be packed.

    Attributes:
        together: The rows that make up one of the model's circuits as it would run unpacked. That is one
            entangled part, or all the single-qubit parts of a window.
        duration: The seconds that a shot lasts on the slowest tile, averaged over the noise factors.
    """

    template: Template
    tiling: Tiling
    rows: int
    together: int
    duration: float


@dataclass(frozen=True, eq=False)
class Inputs:
    """What one round computes, on whatever device: a fingerprint and rows of values for each circuit."""

    circuits: list[str]
    values: list[Array]


class Compiler:
    """Turns pubs into tasks, keeping each circuit's template and tiles."""

    def __init__(self, device: Device, settings: Settings) -> None:
        self.device = device
        self.settings = settings
        self._compiled: dict[str, tuple[Template, Tiling, float]] = {}

    def compile(self, pubs: Sequence["Pub"]) -> tuple[list[Task], Inputs]:
        """The tasks and inputs of a round."""
        inputs = Inputs(
            [fingerprint(pub.circuit, pub.observables) for pub in pubs],
            [np.asarray(pub.values, dtype=float) for pub in pubs],
        )
        tasks = []
        for pub, key, values in zip(pubs, inputs.circuits, inputs.values, strict=True):
            if not np.isfinite(values).all():
                raise InputError("A gate angle is NaN or infinite, so it was not sent. Check the inputs.")
            if key not in self._compiled:
                self._compiled[key] = self._place(pub)
            template, tiling, duration = self._compiled[key]
            together = pub.parts if pub.circuit.num_qubits == 1 else 1
            rows = len(values) if template.circuits else 0  # A constant needs no circuit.
            tasks.append(Task(template, tiling, rows, together, duration))
        return tasks, inputs

    @cached_property
    def calibration(self) -> Template:
        """One qubit that is prepared as 0 by the value 0, and as 1 by pi."""
        circuit = QuantumCircuit(1)
        circuit.ry(Parameter("flip"), 0)
        return build_template(circuit, [SparsePauliOp("Z")], self.device)

    def _place(self, pub: "Pub") -> tuple[Template, Tiling, float]:
        template = build_template(pub.circuit, pub.observables, self.device)
        if not template.circuits:
            return template, Tiling((), ()), 0.0
        if self.settings.mitigation == "zne" and template.layers == 0:
            log.warning("zne amplifies two-qubit gates, and this circuit has none: readout does as well.")
        tiling = find_tiles(template, self.device, spacing=self.settings.spacing)
        factor = float(np.mean(self.settings.noise_factors))
        duration = max(self._duration(template, tile, factor) for tile in {*tiling.best, *tiling.most})
        return template, tiling, duration + self.device.reset_seconds

    def _duration(self, template: Template, tile: Tile, factor: float) -> float:
        clocks = [0.0] * template.width
        for name, qubits in template.gates():
            length = self.device.duration(name, tuple(tile[qubit] for qubit in qubits))
            end = max(clocks[qubit] for qubit in qubits) + length * (factor if len(qubits) == 2 else 1)
            for qubit in qubits:
                clocks[qubit] = end
        return max(clocks)
