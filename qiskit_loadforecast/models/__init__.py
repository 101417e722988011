"""scikit-learn regressors over windows of a series. Each class loads on first use."""

from typing import TYPE_CHECKING

from qiskit_loadforecast._lazy import lazy_names
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._choice import (
    ModelChoice as ModelChoice,
    choose_model as choose_model,
    is_model as is_model,
)
from qiskit_loadforecast.models._contract import (
    CLASSICAL as CLASSICAL,
    MEDIAN as MEDIAN,
    SHAPE_QUANTILES as SHAPE_QUANTILES,
    FineTunable as FineTunable,
    Split,
    WindowRegressor,
    executor_of as executor_of,
    prefixed as prefixed,
    run_on as run_on,
    unprefixed as unprefixed,
)
from qiskit_loadforecast.models._rounds import EVERY_CIRCUIT as EVERY_CIRCUIT, in_one_round as in_one_round
from qiskit_loadforecast.models._run_options import (
    RunOptions as RunOptions,
    UnseededRunOptions as UnseededRunOptions,
)
from qiskit_loadforecast.models._storing import (
    from_json as from_json,
    pack_regressor as pack_regressor,
    to_json as to_json,
    unpack_regressor as unpack_regressor,
)
from qiskit_loadforecast.models._table import MODELS as MODELS

if TYPE_CHECKING:
    from qiskit_loadforecast.models._kernel import QuantumKernelRegressor
    from qiskit_loadforecast.models._reservoir import ReservoirRegressor
    from qiskit_loadforecast.models.baselines import (
        GBMRegressor,
        LinearRegressor,
        NaiveRegressor,
        SeasonalRegressor,
        SVRRegressor,
        TreeRegressor,
    )
    from qiskit_loadforecast.models.blends import AutoRegressor, HybridRegressor
    from qiskit_loadforecast.models.local import ClassicalLocalRegressor, QuantumLocalRegressor
    from qiskit_loadforecast.models.networks import (
        CircuitRegressor,
        GRURegressor,
        HQGRURegressor,
        LQLSTMRegressor,
        LSTMRegressor,
        MLPRegressor,
        NeuralRegressor as NeuralRegressor,
        QCANNRegressor,
    )
    from qiskit_loadforecast.models.pretrained import PooledRegressor, PretrainedRegressor
    from qiskit_loadforecast.models.profile import ProfileRegressor
    from qiskit_loadforecast.models.tuned_svr import TunedSVRRegressor

__all__ = [
    "AutoRegressor",
    "CircuitRegressor",
    "ClassicalLocalRegressor",
    "GBMRegressor",
    "GRURegressor",
    "HQGRURegressor",
    "HybridRegressor",
    "LQLSTMRegressor",
    "LSTMRegressor",
    "LinearRegressor",
    "MLPRegressor",
    "NaiveRegressor",
    "PooledRegressor",
    "PretrainedRegressor",
    "ProfileRegressor",
    "QCANNRegressor",
    "QuantumKernelRegressor",
    "QuantumLocalRegressor",
    "ReservoirRegressor",
    "SVRRegressor",
    "SeasonalRegressor",
    "Split",
    "TreeRegressor",
    "TunedSVRRegressor",
    "WindowRegressor",
    "Windows",
    "names",
]


def names() -> list[str]:
    """The model names that ``Forecaster`` and the commands take."""
    return list(MODELS)


def __dir__() -> list[str]:
    return sorted(__all__)


__getattr__ = lazy_names(
    __name__,
    {
        "blends": "AutoRegressor HybridRegressor",
        "_kernel": "QuantumKernelRegressor",
        "_reservoir": "ReservoirRegressor",
        "baselines": "GBMRegressor LinearRegressor NaiveRegressor SeasonalRegressor "
        "SVRRegressor TreeRegressor",
        "local": "ClassicalLocalRegressor QuantumLocalRegressor",
        "networks": "CircuitRegressor GRURegressor HQGRURegressor LQLSTMRegressor LSTMRegressor "
        "MLPRegressor NeuralRegressor QCANNRegressor",
        "pretrained": "PooledRegressor PretrainedRegressor",
        "profile": "ProfileRegressor",
        "tuned_svr": "TunedSVRRegressor",
    },
)
