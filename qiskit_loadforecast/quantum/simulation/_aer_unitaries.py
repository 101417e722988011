"""One circuit on Aer's unitary method, run again and again with new angles."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from threading import Lock
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from qiskit_loadforecast._errors import LoadForecastError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum.simulation._aer_circuits import simulate


class UnitaryRun:
    """Returns the unitaries that ``circuit`` saves under ``labels``, for a value of each parameter.

    ``AerSimulator.run`` translates the circuit on every call, which takes ten times as long as simulating it.
    So the translation is kept and handed to Aer's controller directly. Should a release of Aer move those
    functions, ``run`` serves instead.
    """

    def __init__(self, circuit: QuantumCircuit, labels: Sequence[str]) -> None:
        # Two qubits gain nothing from threads or fusion, and an idle one must be kept.
        simulator = AerSimulator(
            method="unitary", max_parallel_threads=1, fusion_enable=False, enable_truncation=False
        )
        self._labels = labels
        try:
            self._run = _translate_once(simulator, circuit)
            self(np.zeros(circuit.num_parameters))
        except (ImportError, AttributeError, LookupError, TypeError, ValueError) as error:
            log.debug("Aer's controller cannot be called directly (%r), so training is slower.", error)
            self._run = partial(_run_publicly, simulator, circuit)

    def __call__(self, angles: Array) -> Array:
        saved = self._run(angles)
        return np.array([saved[label] for label in self._labels])


def _run_publicly(simulator: AerSimulator, circuit: QuantumCircuit, angles: Array) -> Mapping[str, Any]:
    return {label: operator.data for label, operator in simulate(simulator, circuit, angles[None])[0].items()}


def _translate_once(simulator: AerSimulator, circuit: QuantumCircuit) -> Callable[[Array], Mapping[str, Any]]:
    from qiskit_aer.backends.aer_compiler import assemble_circuits, generate_aer_config
    from qiskit_aer.backends.backend_utils import cpp_execute_circuits
    from qiskit_aer.backends.controller_wrappers import aer_controller_execute

    translated, (positions,) = assemble_circuits([circuit])
    places = [
        (positions[k], 0) for k, instruction in enumerate(circuit.data) if instruction.is_parameterized()
    ]
    config = generate_aer_config([circuit], simulator.options, shots=1)
    controller, lock = aer_controller_execute(), Lock()

    def run(angles: Array) -> Mapping[str, Any]:
        with lock:
            if places:
                config.parameterizations = [list(zip(places, angles[:, None].tolist(), strict=True))]
            output = cpp_execute_circuits(controller, translated, None, config)
        if not output["success"]:
            raise LoadForecastError(f"Aer could not run the circuit: {output['status']}")
        return output["results"][0]["data"]

    return run
