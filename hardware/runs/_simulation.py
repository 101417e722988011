"""Rehearse a job through the Runtime primitives' local mode, a few tiles at a time.

A packed chip is too wide to simulate whole. Aer's device noise has no crosstalk, so nothing is lost.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Kraus, SuperOp
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._errors import HardwareError
from qiskit_loadforecast.hardware.packing import Compiler, PackedCircuit
from qiskit_loadforecast.hardware.pricing import MAX_DENSITY_QUBITS, tiles_per_group
from qiskit_loadforecast.hardware.runs._primitives import PRIMITIVES, build_pubs, read_results
from qiskit_loadforecast.hardware.runs._raw import RawResult, join_tiles
from qiskit_loadforecast.quantum import MAX_QUBITS, SequentialSimulator

_MAX_RANDOMIZATIONS = 4  # Each is a simulation of its own, and Aer's noise has no coherent part to average.


class _GroupSimulator(AerSimulator):
    """A simulator that local mode need not copy, noise model and all, before it sets a seed."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_GroupSimulator":
        return self


class _WideSimulator(_GroupSimulator, SequentialSimulator):
    """For a tile that is too wide for a density matrix."""


def to_kraus(error: QuantumError) -> QuantumError:
    """The same channel in Kraus form. ``error.to_quantumchannel`` converts each instruction many times."""
    identity = SuperOp(np.eye(4**error.num_qubits))
    known: dict[tuple[Any, ...], Array] = {}
    total = np.zeros_like(identity.data)
    for circuit, probability in zip(error.circuits, error.probabilities, strict=True):
        product = identity.data
        for item in circuit.data:
            qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
            key = (item.name, *qubits, np.asarray(item.params).tobytes())
            if key not in known:
                known[key] = identity.compose(SuperOp(item.operation), qubits).data
            product = known[key] @ product
        total += probability * product
    return QuantumError(Kraus(SuperOp(total)))


class LocalJobs:
    """Runs packed circuits with the noise of the qubits that they were placed on."""

    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._simulators: dict[tuple[int, ...], AerSimulator] = {}
        self._channels: dict[tuple[str | int, ...], QuantumError] = {}
        self._is_aer = isinstance(compiler.device.backend, AerSimulator)

    def run(self, circuits: Sequence[PackedCircuit], rng: np.random.Generator) -> list[RawResult]:
        """For each packed circuit, what a job would return."""
        try:
            return [self._run_packed(packed, rng) for packed in circuits]
        except QiskitError as error:
            raise HardwareError(
                f"The rehearsal on {self._compiler.device.name} failed: {error.message} "
                "Try the Sampler without further options, or a narrower circuit."
            ) from error

    def _run_packed(self, packed: PackedCircuit, rng: np.random.Generator) -> RawResult:
        width = packed.template.width
        step = tiles_per_group(packed.template)
        raw_results = []
        for first in range(0, len(packed.tiles), step):
            tiles = packed.tiles[first : first + step]
            if self._compiler.device.has_own_noise:  # That model knows qubits by their place on the chip.
                simulator, target = self._compiler.device.backend, self._compiler.device.target
            else:
                simulator = self._simulator(sum(tiles, ()))
                target = simulator.target
                tiles = tuple(tuple(range(i * width, (i + 1) * width)) for i in range(len(tiles)))
            part = PackedCircuit(packed.template, tiles, packed.values[:, first : first + step])
            raw_results.append(self._run_group(part, simulator, target, rng))
        return join_tiles(raw_results)

    def _run_group(
        self, packed: PackedCircuit, simulator: AerSimulator, target: Target, rng: np.random.Generator
    ) -> RawResult:
        settings = self._compiler.settings
        options = settings.runtime_options(min(settings.randomizations, _MAX_RANDOMIZATIONS))
        results = []
        for pub in build_pubs([packed], self._compiler.calibration, target, settings):
            # Local mode gives every pub of a job the same seed, which would tie a calibration to the data.
            options["simulator"] = {"seed_simulator": int(rng.integers(1, 2**31))}
            results.append(PRIMITIVES[settings.primitive](simulator, options).run([pub]).result()[0])
        return read_results(results, [packed.layout], settings)[0]

    def _simulator(self, qubits: tuple[int, ...]) -> AerSimulator:
        if qubits in self._simulators:
            return self._simulators[qubits]
        narrow, decoupled = len(qubits) <= MAX_DENSITY_QUBITS, self._compiler.settings.dynamical_decoupling
        if decoupled and len(qubits) > MAX_QUBITS:
            raise InputError(
                f"A rehearsal with dynamical decoupling takes at most {MAX_QUBITS} connected qubits, and "
                f"this circuit has {len(qubits)}. Rehearse without that option."
            )
        kind = _GroupSimulator if narrow or decoupled else _WideSimulator
        simulator = kind(target=self._compiler.device.subtarget(qubits))
        if not self._is_aer and not (noise := self._noise(simulator, qubits)).is_ideal():
            simulator.set_options(noise_model=noise)
            if narrow:
                simulator.set_options(method="density_matrix", fusion_threshold=1, fusion_max_qubit=2)
        self._simulators[qubits] = simulator
        return simulator

    def _noise(self, simulator: AerSimulator, qubits: tuple[int, ...]) -> NoiseModel:
        """Aer's noise model of a group of tiles. A sequential ``simulator`` is given the same errors.

        Aer reads the model anew for every run, and a gate's error is a mixture of up to hundreds of circuits.
        Each is therefore turned into the same channel in Kraus form, once for the whole chip.
        """
        target = simulator.target
        if self._compiler.settings.dynamical_decoupling:  # Only the whole model relaxes qubits in a delay.
            return NoiseModel.from_backend(simulator)
        noise = NoiseModel(basis_gates=list(target.operation_names))
        readout_errors, gate_errors = {}, {}
        for on, error in basic_device_readout_errors(target=target):
            readout_errors[on[0]] = error
            noise.add_readout_error(error, on)
        for gate, on, error in basic_device_gate_errors(target=target):
            key = (gate, *(qubits[index] for index in on))
            if key not in self._channels:
                self._channels[key] = to_kraus(error)
            gate_errors[gate, tuple(on)] = self._channels[key]
            noise.add_quantum_error(self._channels[key], gate, on)
        if isinstance(simulator, SequentialSimulator):
            simulator.readout_errors, simulator.gate_errors = readout_errors, gate_errors
        return noise
