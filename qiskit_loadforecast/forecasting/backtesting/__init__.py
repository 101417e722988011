"""Backtests: fit on the past, forecast what followed, and score."""

from qiskit_loadforecast.forecasting.backtesting._backtest import backtest, backtest_many
from qiskit_loadforecast.forecasting.backtesting._result import Backtest, ManyBacktests

__all__ = ["Backtest", "ManyBacktests", "backtest", "backtest_many"]
