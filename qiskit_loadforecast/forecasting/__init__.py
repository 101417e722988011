"""Forecasters over series with dates, backtests, and model files."""

from qiskit_loadforecast.forecasting._collecting import collect
from qiskit_loadforecast.forecasting._config import (
    ModelConfig as ModelConfig,
    describe_settings as describe_settings,
    setting_defaults as setting_defaults,
)
from qiskit_loadforecast.forecasting._explanation import check_explainable as check_explainable
from qiskit_loadforecast.forecasting._forecaster import Forecaster, fitted_model as fitted_model
from qiskit_loadforecast.forecasting._frames import Data as Data, as_frame as as_frame
from qiskit_loadforecast.forecasting._request import ForecastRequest as ForecastRequest
from qiskit_loadforecast.forecasting.backtesting import Backtest, ManyBacktests, backtest, backtest_many
from qiskit_loadforecast.forecasting.devices import SavedCall as SavedCall
from qiskit_loadforecast.forecasting.many import ManyForecaster, is_pooled as is_pooled, load
from qiskit_loadforecast.forecasting.uncertainty import QuantileLevels as QuantileLevels, Summary as Summary
from qiskit_loadforecast.models import RunOptions

__all__ = [
    "Backtest",
    "Forecaster",
    "ManyBacktests",
    "ManyForecaster",
    "RunOptions",
    "backtest",
    "backtest_many",
    "collect",
    "load",
]
