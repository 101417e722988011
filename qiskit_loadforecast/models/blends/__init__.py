"""Weighted means of models: the default, and ``auto``."""

from typing import TYPE_CHECKING

from qiskit_loadforecast._lazy import lazy_names

if TYPE_CHECKING:
    from qiskit_loadforecast.models.blends._regressors import AutoRegressor, HybridRegressor

__all__ = ["AutoRegressor", "HybridRegressor"]
__getattr__ = lazy_names(__name__, {"_regressors": "AutoRegressor HybridRegressor"})
