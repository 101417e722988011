"""From the name of a backend to its executor."""

from inspect import signature
from pkgutil import resolve_name
from typing import Any

from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast.quantum._aer import AerExecutor
from qiskit_loadforecast.quantum._executor import Executor
from qiskit_loadforecast.quantum._simulator import SimulatorExecutor

AER_NAMES = ("aer", "aer-circuits", "aer-mps")
"""The backends that give exact values unless they are asked for noise."""
_MAX_BOND_DIMENSION = 64
"""Exact for six layers of CX or CZ on a chain. A gate's cost grows with the cube of it."""
_HARDWARE = "qiskit_loadforecast.hardware"
"""A plug-in that is built on this package, so it is known here by name alone."""


def get_executor(
    backend: str | BackendV2 | Executor = "aer",
    *,
    shots: int | str | None = None,
    seed: int | None = None,
    **options: Any,
) -> Executor:
    """Choose where circuits run.

    Args:
        backend: ``"aer"``; ``"aer-circuits"``, which is Aer without the fast path; ``"aer-mps"``, Aer's
            matrix product states; an ``AerSimulator`` of your own; a fake device such as ``"fake_fez"``; an
            IBM device, by name or as a ``BackendV2``; or an executor, which is returned.
        shots: Runs of each circuit. On Aer, ``None`` gives exact values. ``"auto"`` takes the fewest that add
            about 1% to a forecaster's error.
        seed: For simulated noise.
        **options: Those of :class:`AerExecutor` or of ``hardware.HardwareExecutor``. ``sweeps`` serves on Aer
            and on an executor of your own too.

    Returns:
        The executor for ``backend``.

    Example:
        >>> qlf.quantum.get_executor("aer-mps", shots=1024).name
        'aer-mps'
    """
    if isinstance(backend, Executor):
        given = [name for name, value in {"shots": shots, **options}.items() if value is not None]
        if given == ["sweeps"] and not type(backend).__module__.startswith(_HARDWARE):
            return resolve_name(f"{_HARDWARE}:AssistedSimulator")(
                lambda _: backend, None, sweeps=options["sweeps"]
            )
        if given:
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
        return _aer_executor(check_choice("simulator", backend, AER_NAMES), shots, seed, options)
    # A simulator with a chip's couplers, or with a device's options, stands for a device.
    plain = not isinstance(shots, str) and all(value is None for value in options.values())
    if plain and isinstance(backend, AerSimulator) and backend.coupling_map is None:
        return SimulatorExecutor(backend, shots=shots, seed=seed)  # type: ignore[arg-type]
    return resolve_name(f"{_HARDWARE}:HardwareExecutor")(backend, shots=shots, seed=seed, **options)


def _aer_executor(name: str, shots: Any, seed: int | None, options: dict[str, Any]) -> Executor:
    assistance = {option: options.pop(option, None) for option in ("sweeps", "held_out_error")}
    known = signature(AerExecutor).parameters
    if foreign := [option for option in options if option not in known]:
        raise InputError(
            f"The Aer simulator has no option {', '.join(foreign)}; it takes {', '.join(known)}. "
            "For a device's options, choose a device as the backend, such as fake_fez."
        )
    if name != "aer" and options.setdefault("fast_path", False):
        raise InputError(f"The backend {name} has no fast path. Leave out fast_path, or use aer.")
    if options.get("max_bond_dimension") is None:
        options["max_bond_dimension"] = _MAX_BOND_DIMENSION if name == "aer-mps" else None
    elif name != "aer-mps":
        raise InputError(f"The backend {name} has no max_bond_dimension. Leave it out, or use aer-mps.")
    if not isinstance(shots, str) and assistance["sweeps"] is None:
        return AerExecutor(shots=shots, seed=seed, **options)
    return resolve_name(f"{_HARDWARE}:AssistedSimulator")(
        lambda count: AerExecutor(shots=count, seed=seed, **options),
        shots,
        gradient=options.get("gradient", "parameter-shift"),
        **assistance,
    )
