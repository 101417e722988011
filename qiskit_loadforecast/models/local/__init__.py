"""A small network for each forecast point (Zhang, 2017)."""

from typing import TYPE_CHECKING

from qiskit_loadforecast._lazy import lazy_names
from qiskit_loadforecast.models.local._names import SPECS

if TYPE_CHECKING:
    from qiskit_loadforecast.models.local._regressors import ClassicalLocalRegressor, QuantumLocalRegressor

__all__ = ["SPECS", "ClassicalLocalRegressor", "QuantumLocalRegressor"]
__getattr__ = lazy_names(__name__, {"_regressors": "ClassicalLocalRegressor QuantumLocalRegressor"})
