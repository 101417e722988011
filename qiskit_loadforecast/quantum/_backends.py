"""From the name of a backend to its executor."""

from inspect import signature
from pkgutil import resolve_name
from typing import Any

from qiskit.providers import BackendV2

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast.quantum._aer import AerExecutor
from qiskit_loadforecast.quantum._executor import Executor

_AER_NAMES = ("aer", "aer-circuits")
_DEVICE_EXECUTOR = "qiskit_loadforecast.hardware:HardwareExecutor"
"""A plug-in that is built on this package, so it is known here by name alone."""


def get_executor(
    backend: str | BackendV2 | Executor = "aer",
    *,
    shots: int | None = None,
    seed: int | None = None,
    **options: Any,
) -> Executor:
    """Return the executor that runs circuits on ``backend``.

    Args:
        backend: ``"aer"``; ``"aer-circuits"``, which is Aer without the fast path; a fake device such as
            ``"fake_fez"``; an IBM device, by name or as a ``BackendV2``; or an executor, which is returned.
        shots: Runs of each circuit. On Aer, ``None`` gives exact values.
        seed: For simulated noise.
        **options: Those of :class:`AerExecutor` or of ``hardware.HardwareExecutor``.
    """
    if isinstance(backend, Executor):
        if given := [name for name, value in {"shots": shots, **options}.items() if value is not None]:
            raise InputError(
                f"The backend is a ready executor, so {', '.join(given)} would have no effect. "
                "Set options where the executor is made."
            )
        return backend
    if not isinstance(backend, str | BackendV2):
        raise InputError(
            f"backend must be a name such as 'aer', a BackendV2 or an executor, not {backend!r}."
        )
    if isinstance(backend, str) and backend.lower().startswith("aer"):
        return _aer_executor(check_choice("simulator", backend, _AER_NAMES), shots, seed, options)
    return resolve_name(_DEVICE_EXECUTOR)(backend, shots=shots, seed=seed, **options)


def _aer_executor(name: str, shots: int | None, seed: int | None, options: dict[str, Any]) -> AerExecutor:
    known = signature(AerExecutor).parameters
    if foreign := [option for option in options if option not in known]:
        raise InputError(
            f"The Aer simulator has no option {', '.join(foreign)}; it takes {', '.join(known)}. "
            "For a device's options, choose a device as the backend, such as fake_fez."
        )
    if name == "aer-circuits" and options.setdefault("fast_path", False):
        raise InputError("The backend aer-circuits has no fast path. Leave out fast_path, or use aer.")
    return AerExecutor(shots=shots, seed=seed, **options)
