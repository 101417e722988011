"""Find a backend by name, and read from it what packing and pricing need."""

import warnings
from collections.abc import Sequence
from datetime import UTC
from itertools import permutations, product
from numbers import Real
from statistics import median
from typing import Any

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend
from qiskit_ibm_runtime.fake_provider import FakeProviderForBackendV2
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast.hardware._client import find_backend, read_properties
from qiskit_loadforecast.hardware._client_internals import instance_of
from qiskit_loadforecast.hardware._formulas import DEFAULT_REP_DELAY
from qiskit_loadforecast.hardware._instances import select_instance
from qiskit_loadforecast.hardware._service import connect, try_request, with_retries

LEAST_BUSY = "least_busy"
_STANDARD_GATES = get_standard_gate_name_mapping()
TWO_QUBIT_GATES = ("cz", "ecr", "cx")
"""Each is its own inverse. Fractional gates are left out: they limit angles and cannot be twirled."""


class Device:
    """A backend with its native gates, calibration and speed.

    Attributes:
        service: The account through which jobs are sent, or ``None`` if the device is simulated.
        target: The backend's target, cut down to the gates that circuits are compiled to.
        uniform: The same with one kind of two-qubit gate, even if the couplers are of several kinds.
        has_own_noise: Whether it is a user's simulator with a noise model, which then runs circuits itself.
        dead_qubits: Those that are not operational.
        clops: The published circuit layer operations per second, if any.
        gates_per_layer: The two-qubit depth of a layer of the benchmark behind ``clops``.
    """

    def __init__(self, backend: BackendV2) -> None:
        self.backend = backend
        self.service: Any = backend.service if isinstance(backend, IBMBackend) else None
        # Runtime simulates any backend that is not IBM's, and results must not hide that.
        plain = isinstance(backend, IBMBackend | FakeBackendV2 | GenericBackendV2 | AerSimulator)
        self.name: str = backend.name if plain else f"simulated {backend.name}"
        self._calibration = None if self.service is None else read_properties(self.service, backend)
        noise = backend.options.noise_model if isinstance(backend, AerSimulator) else None
        self.has_own_noise = noise is not None
        self.target = _native_target(backend, noise.noise_instructions if noise else ())
        self.uniform = _uniform_target(self.target)
        self.dead_qubits = [q for q in range(backend.num_qubits) if (q,) not in self.target["measure"]]
        self.reset_seconds = max(_durations(backend.target, "reset"), default=0.0)

        configuration = backend.configuration() if hasattr(backend, "configuration") else None
        self._configuration = configuration
        self.clops, self.gates_per_layer = read_clops(configuration)

    def recalibrated(self) -> "Device":
        """The device as the service describes it now; this very object if nothing has changed."""
        if self.service is None:
            return self
        if read_properties(self.service, self.backend, refresh=True) == self._calibration:
            return self
        with_retries(self.service, f"read the calibration of {self.name}", self.backend.refresh)
        return Device(self.backend)

    def outage(self) -> str | None:
        """A warning, if the device takes no jobs from its queue now."""
        status = self.service and try_request(self.backend.status)
        if not status or (status.operational and status.status_msg == "active"):
            return None
        state = f"not active ({status.status_msg})" if status.operational else "offline"
        return f"{self.name} is {state}, so jobs wait until it is back. `qlf hardware backends` lists others."

    def calibration(self, tiles: Sequence[Sequence[int]]) -> dict[str, Any]:
        """The published figures of the qubits and couplers of ``tiles``, as JSON can hold them."""
        qubits, couplers, times = {}, {}, self.target.qubit_properties
        one_qubit_gate = "sx" if "sx" in self.target else "u2"
        for tile in tiles:
            for qubit in tile:
                qubits[str(qubit)] = {
                    "t1": getattr(times and times[qubit], "t1", None),
                    "t2": getattr(times and times[qubit], "t2", None),
                    "readout_error": self.error("measure", (qubit,)),
                    "gate_error": self.error(one_qubit_gate, (qubit,)),
                }
            for gate, pair in product(TWO_QUBIT_GATES, permutations(tile, 2)):
                if gate in self.uniform and pair in self.uniform[gate]:
                    couplers[f"{min(pair)}-{max(pair)}"] = self.error(gate, pair)
        published = (
            self.backend.properties() if isinstance(self.backend, FakeBackendV2) else self._calibration
        )
        date = published and published.last_update_date.astimezone(UTC).isoformat(timespec="seconds")
        return {"date": date, "qubits": qubits, "couplers": couplers}

    def rep_delay(self, wanted: float | None) -> float:
        """The seconds between two shots: ``wanted`` if the device allows that, or else by default its own."""
        if wanted is None:
            return default_rep_delay(self._configuration)
        span = getattr(self._configuration, "rep_delay_range", None)
        if not getattr(self._configuration, "dynamic_reprate_enabled", True):
            raise InputError(
                f"{self.name} has a fixed pause between shots. Leave out rep_delay (--rep-delay)."
            )
        if span and not span[0] - 1e-12 <= wanted <= span[1] + 1e-12:
            raise InputError(
                f"rep_delay (--rep-delay) is in seconds, and {self.name} takes {span[0]:g} to {span[1]:g}, "
                f"not {wanted:g}."
            )
        return wanted

    def error(self, gate: str, qubits: tuple[int, ...]) -> float:
        """The calibrated error of ``gate`` on ``qubits``: 0 if none is given, 1 if the gate is missing."""
        if qubits not in self.uniform[gate]:
            return 1.0
        return getattr(self.uniform[gate][qubits], "error", None) or 0.0

    @property
    def median_readout_error(self) -> float:
        return median(self.error("measure", qubits) for qubits in self.target["measure"])

    def duration(self, gate: str, qubits: tuple[int, ...]) -> float:
        """The seconds that ``gate`` takes on ``qubits``."""
        return getattr(self.uniform[gate].get(qubits), "duration", None) or 0.0

    def subtarget(self, qubits: Sequence[int]) -> Target:
        """A target of ``qubits`` alone, numbered from 0, with their calibration."""
        place = {qubit: index for index, qubit in enumerate(qubits)}
        part = _empty_target(self.target, qubits)
        for name, table in self.target.items():
            kept = {tuple(place[q] for q in on): p for on, p in table.items() if all(q in place for q in on)}
            if kept:
                part.add_instruction(self.target.operation_from_name(name), kept)
        return part


def default_rep_delay(configuration: object) -> float:
    """A backend's usual seconds between two shots."""
    return _number(configuration, "default_rep_delay") or DEFAULT_REP_DELAY


def read_clops(configuration: object) -> tuple[float | None, int]:
    """A backend's CLOPS, and the two-qubit depth of the layers that it counts."""
    if clops := _number(configuration, "clops_h"):
        return clops, 1
    # The older figure counts quantum-volume layers, each three two-qubit gates deep.
    return _number(configuration, "clops_v") or _number(configuration, "clops"), 3


def fake_backends() -> dict[str, BackendV2]:
    """The snapshots of devices that come with the Runtime client, by name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # One snapshot warns of its own figures whenever it is listed.
        return {backend.name: backend for backend in FakeProviderForBackendV2().backends()}


def find_device(backend: str | BackendV2, service: Any = None) -> Device:
    """The device that ``backend`` names. A misspelt name is refused without signing in."""
    if isinstance(backend, IBMBackend):
        select_instance(backend.service, instance_of(backend))
    if isinstance(backend, BackendV2):
        return Device(backend)
    if not isinstance(backend, str):
        raise InputError(f"backend must be a name or a Qiskit BackendV2, not {backend!r}.")
    if backend.startswith("fake"):
        fakes = fake_backends()
        return Device(fakes[check_choice("fake backend", backend, fakes)])
    if service is None and not backend.startswith("ibm_"):
        raise InputError(
            f"Unknown backend {backend!r}. Choose aer, a fake device such as fake_fez, a real one such as "
            f"ibm_fez, or {LEAST_BUSY}; `qlf hardware backends` lists them."
        )
    return Device(find_backend(connect(service), backend))


def _native_target(backend: BackendV2, with_errors: Sequence[str]) -> Target:
    """``with_errors`` are the instructions that have any in a simulator's own noise model."""
    source, qubits = backend.target, range(backend.num_qubits)
    single = ("rz", "sx", "x") if "rz" in source and "sx" in source else ("u1", "u2", "u3")
    noisy = (_STANDARD_GATES.keys() & with_errors) - {"measure", "reset", "delay", "id"}
    double = [name for name in TWO_QUBIT_GATES if name in source]
    double = [name for name in double if name in noisy] or double
    if single[0] not in source or "measure" not in source:
        raise InputError(f"{backend.name} lacks the gates of an IBM device: rz, sx and measure. Use another.")
    for width, native in enumerate((single, double), 1):
        asked = {name for name in noisy if _STANDARD_GATES[name].num_qubits == width}
        if asked and asked.isdisjoint(native):
            raise InputError(
                f"The noise on {', '.join(sorted(asked))} would have no effect: this simulator stands for a "
                f"device, so circuits are compiled to {', '.join((*single, *double))}. Put the noise on "
                "those gates, or give the simulator without a coupling map and without a device's options."
            )
    target = _empty_target(source, qubits)
    for name in (*single, *double, "measure", "delay"):
        if name not in source:
            continue
        table = dict(source[name])
        if None in table:  # A simulator offers its gates on any qubits.
            table = dict.fromkeys(permutations(qubits, 2 if name in double else 1))
            if name in double[1:]:
                continue
        if table:
            target.add_instruction(_STANDARD_GATES[name], table)
    return target


def _uniform_target(native: Target) -> Target:
    """Where couplers differ, give each a CX in both directions: they are all CX up to one-qubit gates."""
    kinds = [name for name in TWO_QUBIT_GATES if name in native]
    if len(kinds) < 2:
        return native
    target = _empty_target(native, range(native.num_qubits))
    for name in native:
        if name not in kinds:
            target.add_instruction(_STANDARD_GATES[name], dict(native[name]))
    couplers = {pair: properties for name in kinds for pair, properties in native[name].items()}
    target.add_instruction(_STANDARD_GATES["cx"], {pair[::-1]: p for pair, p in couplers.items()} | couplers)
    return target


def _empty_target(source: Target, qubits: Sequence[int]) -> Target:
    properties = source.qubit_properties
    return Target(
        num_qubits=len(qubits),
        dt=source.dt,
        qubit_properties=[properties[qubit] for qubit in qubits] if properties else None,
    )


def _durations(target: Target, gate: str) -> list[float]:
    table = target[gate].values() if gate in target else ()
    return [getattr(properties, "duration", None) or 0.0 for properties in table]


def _number(configuration: object, name: str) -> float | None:
    value = getattr(configuration, name, None)  # A missing figure may be absent, None or the text "None".
    return float(value) if isinstance(value, Real) and float(value) > 0 else None
