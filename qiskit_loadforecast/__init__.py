"""Electric load and PV forecasting with hybrid quantum models on Qiskit.

Names load on first use, so that reading a file imports neither torch nor qiskit.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qiskit_loadforecast._errors import InputError, LoadForecastError
from qiskit_loadforecast._moved import keep_old_paths

if TYPE_CHECKING:
    from qiskit_loadforecast.data import read
    from qiskit_loadforecast.forecasting import Forecaster, backtest, load
    from qiskit_loadforecast.quantum import QuantumLayer

__version__ = "0.1.0"
__all__ = ["Forecaster", "InputError", "LoadForecastError", "QuantumLayer", "backtest", "load", "read"]

_HOMES = {
    "Forecaster": "forecasting",
    "QuantumLayer": "quantum",
    "backtest": "forecasting",
    "load": "forecasting",
    "read": "data",
}
_SUBPACKAGES = (
    "circuits",
    "data",
    "datasets",
    "evaluation",
    "forecasting",
    "hardware",
    "models",
    "nn",
    "optimize",
    "phase_space",
    "quantum",
    "studies",
)


keep_old_paths()


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBPACKAGES})
