"""scikit-learn regressors over windows of a series. Each class loads on first use."""

from typing import TYPE_CHECKING

from qiskit_loadforecast._lazy import lazy_names
from qiskit_loadforecast.models._contract import (
    Split as Split,
    WindowRegressor,
    prefixed as prefixed,
    run_on as run_on,
    unprefixed as unprefixed,
)
from qiskit_loadforecast.models._table import MODELS as MODELS

if TYPE_CHECKING:
    from qiskit_loadforecast.models._auto import AutoRegressor
    from qiskit_loadforecast.models.baselines import (
        GBMRegressor,
        LinearRegressor,
        NaiveRegressor,
        SVRRegressor,
        TreeRegressor,
    )
    from qiskit_loadforecast.models.local import ClassicalLocalRegressor, QuantumLocalRegressor
    from qiskit_loadforecast.models.networks import (
        GRURegressor,
        HQGRURegressor,
        LQLSTMRegressor,
        LSTMRegressor,
        MLPRegressor,
        NeuralRegressor as NeuralRegressor,
        QCANNRegressor,
    )
    from qiskit_loadforecast.models.tuned_svr import TunedSVRRegressor

__all__ = [
    "AutoRegressor",
    "ClassicalLocalRegressor",
    "GBMRegressor",
    "GRURegressor",
    "HQGRURegressor",
    "LQLSTMRegressor",
    "LSTMRegressor",
    "LinearRegressor",
    "MLPRegressor",
    "NaiveRegressor",
    "QCANNRegressor",
    "QuantumLocalRegressor",
    "SVRRegressor",
    "TreeRegressor",
    "TunedSVRRegressor",
    "WindowRegressor",
    "names",
]


def names() -> list[str]:
    """The model names that ``Forecaster`` and the commands take."""
    return list(MODELS)


__getattr__ = lazy_names(
    __name__,
    {
        "_auto": "AutoRegressor",
        "baselines": "GBMRegressor LinearRegressor NaiveRegressor SVRRegressor TreeRegressor",
        "local": "ClassicalLocalRegressor QuantumLocalRegressor",
        "networks": "GRURegressor HQGRURegressor LQLSTMRegressor LSTMRegressor MLPRegressor NeuralRegressor "
        "QCANNRegressor",
        "tuned_svr": "TunedSVRRegressor",
    },
)
