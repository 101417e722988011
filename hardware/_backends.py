"""List the devices on which a run could go."""

from dataclasses import dataclass
from typing import Any

from qiskit.providers import BackendV2

from qiskit_loadforecast.hardware._client import backend_states
from qiskit_loadforecast.hardware._device import fake_backends, read_clops
from qiskit_loadforecast.hardware._service import connect


@dataclass(frozen=True)
class BackendInfo:
    """A device.

    Attributes:
        name: What ``backend=`` takes.
        qubits: How many qubits it has.
        clops: Its circuit layer operations per second, if they are published.
        state: What the service says of it, such as ``active``; or ``simulated``.
        queue: The number of jobs that wait for a real device.
    """

    name: str
    qubits: int
    clops: float | None
    state: str
    queue: int | None


def list_backends(*, fake: bool = False, service: Any = None) -> list[BackendInfo]:
    """List the account's devices.

    Args:
        fake: List the fake devices instead, which need no account.
        service: A ``QiskitRuntimeService``; by default that of the saved account.

    Returns:
        The devices, the largest first.
    """
    if fake:
        found = [_describe(backend, "simulated", None) for backend in fake_backends().values()]
    else:
        states = backend_states(connect(service))
        found = [_describe(backend, state.status_msg, state.pending_jobs) for backend, state in states]
    return sorted(found, key=lambda info: (-info.qubits, info.name))


def _describe(backend: BackendV2, state: str, queue: int | None) -> BackendInfo:
    configuration = backend.configuration()
    return BackendInfo(backend.name, configuration.n_qubits, read_clops(configuration)[0], state, queue)
