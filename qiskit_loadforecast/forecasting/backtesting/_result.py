"""What a backtest returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast._files import write_atomically
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.evaluation import (
    Plot,
    Section,
    Significance,
    absolute_errors,
    for_display,
    friedman,
    plot_backtest,
    plot_calibration,
    plot_cumulative_error,
    plot_error_profiles,
    quantile_columns,
    render_report,
    wilcoxon,
)
from qiskit_loadforecast.forecasting._explanation import plot_explanation
from qiskit_loadforecast.forecasting._forecaster import Forecaster, fitted_model
from qiskit_loadforecast.forecasting._origin import ForecastOrigin, known_at
from qiskit_loadforecast.forecasting._pipeline import Pipeline
from qiskit_loadforecast.forecasting.backtesting._drawing import draw_circuit

_PLOTTED_STEPS = 336
_PLOTTED_MODELS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Forecasts of a held-out period beside what happened.

    Attributes:
        metrics: A row a model: ``mae``, ``rmse``, ``r2``, ``nmae``, ``mape``, ``max_relative_error``,
            ``skill`` against the last value, ``peak_error``, any ``coverage_80`` and ``pinball``, the counts
            ``n`` and ``zeros`` of actual values, and the ``backend``.
        predictions: ``model, cutoff, timestamp, actual, forecast`` and any intervals and quantiles.
            ``actual`` is as read.
        forecasters: The fitted models, by the names in the tables.
        protocol: A sentence on what was forecast from when.
        findings: Plain sentences: who won, what flatters the figures, whether a circuit helped.
        twins: With ``twins=True``, a row a hybrid model: its MAE and its twin's, and their test.
        seeds: With ``seeds``, a row a model: how many ``seeds`` it had, and over those the ``mae_median``,
            ``mae_min`` and ``mae_max``. The other tables are those of the first seed.
    """

    metrics: pd.DataFrame
    predictions: pd.DataFrame
    forecasters: dict[str, Forecaster]
    protocol: str
    findings: list[str]
    twins: pd.DataFrame | None
    _target: str
    _data_attrs: Mapping[str, Any]
    _last: tuple[pd.DataFrame, int] | None = None
    """The data, and the last cutoff with a whole forecast."""
    seeds: pd.DataFrame | None = None

    def __repr__(self) -> str:
        table = for_display(self.metrics).reset_index().to_string(index=False)
        return "\n".join([self.protocol, "", table, "", *self.findings])

    def plot(self, models: list[str] | None = None, *, steps: int | None = _PLOTTED_STEPS) -> Plot:
        """Draw the end of the test period, with the forecasts.

        Args:
            models: The names of the models to draw; by default the first three.
            steps: How many of the last steps to draw; ``None`` draws all.

        Returns:
            The figure.
        """
        shown = list(self.metrics.index[:_PLOTTED_MODELS]) if models is None else models
        rows = [self.predictions[self.predictions["model"] == self._known(model)] for model in shown]
        return plot_backtest(pd.concat(rows), self._target, steps=steps)

    def plot_errors(self) -> Plot:
        """Mean absolute error by steps ahead and by hour of the day."""
        return plot_error_profiles(self.predictions, self._target)

    def plot_cumulative_error(self) -> Plot:
        """Each model's absolute error, summed over time."""
        return plot_cumulative_error(self.predictions, self._target)

    def plot_calibration(self) -> Plot:
        """How often the actual value lay below each quantile and interval bound."""
        if not quantile_columns(self.predictions):
            raise InputError("This backtest has no quantiles. Run it with quantiles or a level.")
        return plot_calibration(self.predictions)

    def wilcoxon(self, reference: str | None = None) -> pd.DataFrame:
        """Test each model's absolute errors against one model's, by Wilcoxon's signed-rank test.

        Args:
            reference: The name of that model; by default the first.

        Returns:
            The ``statistic`` and the two-sided ``p_value`` for each other model.
        """
        errors = absolute_errors(self.predictions)
        own = errors.pop(errors.columns[0] if reference is None else self._known(reference))
        tests = [wilcoxon(own, errors[model]) for model in errors]
        return pd.DataFrame(tests, index=errors.columns, columns=list(Significance._fields))

    def friedman(self) -> Significance:
        """Friedman's test that all models' absolute errors rank alike."""
        return friedman(*absolute_errors(self.predictions).to_numpy().T)

    def report(self, path: StrPath) -> None:
        """Write one self-contained HTML page.

        Args:
            path: The file to write.
        """
        source = self._data_attrs.get("source")
        title = f"Backtest of {self._target}" + (f" in {source}" if source else "")
        write_atomically(path, render_report(title, [self._section(self._target)], {}))

    def _known(self, model: str) -> str:
        return check_choice("model", model, list(self.metrics.index))

    def _explanation(self) -> dict[str, Plot]:
        """Of the last forecast by the first model that has a profile."""
        for name, forecaster in self.forecasters.items():
            fitted = fitted_model(forecaster)
            if self._last is not None and fitted.regressor.get_profile() is not None:
                frame, cutoff = self._last
                known = known_at(frame, cutoff, fitted.plan.horizon, fitted.plan.future_covariates)
                rows = self.predictions[self.predictions["cutoff"] == frame.index[cutoff]]
                wanted = known.index[cutoff + 1 :].isin(rows["timestamp"])
                return {
                    f"Why {name} gave its last forecast": plot_explanation(
                        ForecastOrigin(Pipeline(fitted, known, np.array([cutoff])), wanted, frame), name
                    )
                }
        return {}

    def _section(self, title: str) -> Section:
        attrs = self._data_attrs
        notes = [*attrs.get("notes", ()), *filter(None, [attrs.get("credit")])]
        notes.append(
            "Lags: " + ", ".join(f"{name} {one.lags_}" for name, one in self.forecasters.items()) + "."
        )
        circuits: dict[str, list[str]] = {}
        for name, forecaster in self.forecasters.items():
            if (circuit := forecaster.regressor_.get_circuit()) is not None:
                backend = self.metrics.loc[name, "backend"]
                caption = f"{name}: {circuit.num_qubits} qubits, depth {circuit.depth()}, run on {backend}."
                circuits.setdefault(draw_circuit(circuit), []).append(caption)
        plots = {"Forecasts": self.plot(), "Errors": self.plot_errors()}
        if quantile_columns(self.predictions):
            plots["Calibration of the quantiles"] = self.plot_calibration()
        plots |= self._explanation()
        return Section(title, self.protocol, self.findings, for_display(self.metrics), plots, notes, circuits)


@dataclass(frozen=True, eq=False, repr=False)
class ManyBacktests:
    """Backtests of many series.

    Attributes:
        results: Each series' own backtest, by id.
        failures: Why each of the other series has none.
    """

    results: dict[str, Backtest]
    failures: dict[str, str]

    @property
    def metrics(self) -> pd.DataFrame:
        """The results' tables, by ``id`` and ``model``."""
        return pd.concat({name: result.metrics for name, result in self.results.items()}, names=["id"])

    @property
    def predictions(self) -> pd.DataFrame:
        """The results' predictions, with ``id`` as the first column."""
        tables = {name: result.predictions for name, result in self.results.items()}
        return pd.concat(tables, names=["id"]).reset_index("id").reset_index(drop=True)

    def __repr__(self) -> str:
        table = for_display(self.metrics).reset_index().to_string(index=False)
        findings = [
            f"{name}: {finding}" for name, result in self.results.items() for finding in result.findings
        ]
        return "\n".join([table, "", *findings])

    def report(self, path: StrPath) -> None:
        """Write one self-contained HTML page, with a section for each series.

        Args:
            path: The file to write.
        """
        sections = [result._section(name) for name, result in self.results.items()]
        write_atomically(path, render_report(f"Backtest of {len(sections)} series", sections, self.failures))
