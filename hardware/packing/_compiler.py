"""Compile each distinct circuit once for a device."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_loadforecast._progress import log
from qiskit_loadforecast.hardware._device import Device
from qiskit_loadforecast.hardware._settings import Settings
from qiskit_loadforecast.hardware.packing._demands import Demand
from qiskit_loadforecast.hardware.packing._template import Template, build_template
from qiskit_loadforecast.hardware.packing._tiles import Tile, Tiling, find_tiles


@dataclass(frozen=True, eq=False)
class Task:
    """The rows of one pub, ready to be packed.

    Attributes:
        together: As in the demand: one entangled part, or all the single-qubit parts of a window.
        duration: The seconds that a shot lasts on the slowest tile, averaged over the noise factors.
    """

    template: Template
    tiling: Tiling
    rows: int
    together: int
    duration: float


class Compiler:
    """Turns demands into tasks, keeping each circuit's template and tiles while the device stays the same.

    Attributes:
        wanted: The settings to use as far as the device allows.
    """

    def __init__(self, device: Device, settings: Settings) -> None:
        device.rep_delay(settings.rep_delay)
        self.device, self.wanted = device, settings
        self._avoided: frozenset[int] = frozenset()
        self._compiled: dict[str, tuple[Template, Tiling, float]] = {}

    @property
    def settings(self) -> Settings:
        """Those in force. The Estimator acts on every qubit of a chip, so it needs them all to work."""
        return replace(self.wanted, primitive="sampler") if self.device.dead_qubits else self.wanted

    def compile(self, demands: Sequence[Demand]) -> list[Task]:
        """The tasks of a round."""
        tasks = []
        for demand in demands:
            if demand.key not in self._compiled:
                self._compiled[demand.key] = self._place(demand)
            template, tiling, duration = self._compiled[demand.key]
            rows = demand.rows if template.circuits else 0  # A constant needs no circuit.
            tasks.append(Task(template, tiling, rows, demand.together, duration))
        return tasks

    def update(self, device: Device, stuck: Iterable[int]) -> bool:
        """Follow a new calibration and keep off the ``stuck`` qubits; return whether either is news."""
        avoided = frozenset(stuck)
        if device is self.device and avoided == self._avoided:
            return False
        self.device, self._avoided, self._compiled = device, avoided, {}
        return True

    @cached_property
    def calibration(self) -> Template:
        """One qubit that is prepared as 0 by the value 0, and as 1 by pi."""
        circuit = QuantumCircuit(1)
        circuit.ry(Parameter("flip"), 0)
        return build_template(circuit, [SparsePauliOp("Z")], self.device)

    def _place(self, demand: Demand) -> tuple[Template, Tiling, float]:
        template = build_template(demand.circuit, demand.observables, self.device)
        if not template.circuits:
            return template, Tiling((), ()), 0.0
        if self.settings.mitigation == "zne" and template.layers == 0:
            log.warning("zne amplifies two-qubit gates, and this circuit has none: readout does as well.")
        tiling = find_tiles(template, self.device, spacing=self.settings.spacing, avoid=self._avoided)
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
