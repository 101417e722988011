"""Electric load and PV forecasting with hybrid quantum models on Qiskit.

Names load on first use, so that reading a file imports neither torch nor qiskit.
"""

from typing import TYPE_CHECKING

from qiskit_loadforecast._compat import install_old_modules
from qiskit_loadforecast._errors import InputError, LoadForecastError
from qiskit_loadforecast._lazy import lazy_names

if TYPE_CHECKING:
    from qiskit_loadforecast import (
        circuits as circuits,
        data as data,
        datasets as datasets,
        evaluation as evaluation,
        forecasting as forecasting,
        hardware as hardware,
        models as models,
        nn as nn,
        optimize as optimize,
        phase_space as phase_space,
        quantum as quantum,
        studies as studies,
    )
    from qiskit_loadforecast.data import read
    from qiskit_loadforecast.forecasting import Forecaster, ManyForecaster, backtest, load
    from qiskit_loadforecast.quantum import QuantumLayer

__version__ = "0.2.0"
__all__ = [
    "Forecaster",
    "InputError",
    "LoadForecastError",
    "ManyForecaster",
    "QuantumLayer",
    "backtest",
    "load",
    "read",
]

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

__getattr__ = lazy_names(
    __name__,
    {"data": "read", "forecasting": "Forecaster ManyForecaster backtest load", "quantum": "QuantumLayer"},
    _SUBPACKAGES,
)

install_old_modules()


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBPACKAGES})
