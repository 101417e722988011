"""SVR tuned by quantum-inspired searches (Lee and Lin, 2017)."""

from typing import TYPE_CHECKING

from qiskit_loadforecast._lazy import lazy_names
from qiskit_loadforecast.models.tuned_svr._names import SPECS

if TYPE_CHECKING:
    from qiskit_loadforecast.models.tuned_svr._regressor import TunedSVRRegressor

__all__ = ["SPECS", "TunedSVRRegressor"]
__getattr__ = lazy_names(__name__, {"_regressor": "TunedSVRRegressor"})
