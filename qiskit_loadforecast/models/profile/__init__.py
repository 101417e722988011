"""The profile model: a network for one time step at a time, corrected by its recent errors."""

from typing import TYPE_CHECKING

from qiskit_loadforecast._lazy import lazy_names

if TYPE_CHECKING:
    from qiskit_loadforecast.models.profile._regressor import ProfileRegressor

__all__ = ["ProfileRegressor"]
__getattr__ = lazy_names(__name__, {"_regressor": "ProfileRegressor"})
