"""The forecaster: a model, fitted on a series with dates."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.features import (
    InputSettings,
    check_future_covariates,
    choose_covariates,
    choose_season,
    default_horizon,
    extended_index,
    observed_length,
    plan_inputs,
)
from qiskit_loadforecast.forecasting._fitted import Fitted
from qiskit_loadforecast.forecasting._frames import Data, as_frame
from qiskit_loadforecast.forecasting._intervals import Levels, check_levels
from qiskit_loadforecast.forecasting._requests import Request
from qiskit_loadforecast.forecasting._running import executor_for, run_notes, weigh_fit_noise, weigh_noise
from qiskit_loadforecast.forecasting._settings import resolve_settings, setting_defaults
from qiskit_loadforecast.forecasting._storage import Stored, write_model
from qiskit_loadforecast.models import Choice, WindowRegressor, choose_model, executor_of, run_on

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor


class Forecaster:
    """Forecasts the next ``horizon`` steps of a series.

    Args:
        model: A name from ``qiskit_loadforecast.models.names()``, a regressor from there or from
            scikit-learn, or a torch module. A copy of it is fitted.
        horizon: Steps to forecast. By default a day, or what suits the data's step.
        lags: Past steps that the model sees. By default they follow from the data's step.
        epochs: Epochs of a network or generations of a search. Models that have neither ignore it.
        seed: Fixes all that is random in fitting. By default the regressor's own, or 0.
        holidays: A country code such as ``"US"`` or ``"AU-VIC"``, whose holidays become inputs.
        covariates: Columns known up to the cutoff. By default, all beyond the first that are not future ones.
        future_covariates: Columns known for the horizon too. By default, those that ``read`` was told of.
        preset: ``"paper"`` for the settings of the model's paper.
        **settings: Parameters of the model's regressor, and these of its inputs. ``relative``: take each
            window relative to its last value; otherwise min-max scale to ``scale_range``. ``calendar``: use
            the time of day, week and year. ``clean``: replace spikes and dropouts. ``validation``: the latest
            share of the data that is held out at first, for early stopping and intervals.
    """

    def __init__(
        self,
        model: Any = "qcann",
        *,
        horizon: int | None = None,
        lags: int | None = None,
        epochs: int | None = None,
        seed: int | None = None,
        holidays: str | None = None,
        covariates: Sequence[str] | None = None,
        future_covariates: Sequence[str] | None = None,
        preset: str | None = None,
        **settings: Any,
    ) -> None:
        self.model = model
        self.horizon = None if horizon is None else check_count("horizon", horizon)
        self.lags = lags
        self.epochs = None if epochs is None else check_count("epochs", epochs)
        own_seed = getattr(self._choice.template, "seed", None) or 0
        self.seed = check_count("seed", own_seed if seed is None else seed, minimum=0)
        self.holidays = holidays
        self.covariates = covariates
        self.future_covariates = future_covariates
        self.preset = preset
        self.settings = settings
        self._fitted: Fitted | None = None
        self._history = pd.DataFrame()
        self._resolve()

    def __repr__(self) -> str:
        defaults = Forecaster("naive")._arguments()
        given = {
            name: value
            for name, value in self._arguments().items()
            if name not in defaults or value != defaults[name]
        }
        given.pop("model", None)
        keywords = "".join(f", {name}={value!r}" for name, value in given.items())
        return f"Forecaster({self.model!r}{keywords})"

    @property
    def name(self) -> str:
        """What tables and notes call the model."""
        return self._choice.name

    @property
    def regressor_(self) -> WindowRegressor:
        """The fitted regressor, for its learned attributes."""
        return self._require_fitted().regressor

    @property
    def horizon_(self) -> int:
        """The horizon that was fitted."""
        return self._require_fitted().plan.horizon

    @property
    def lags_(self) -> int:
        """The lags that were fitted."""
        return self._require_fitted().plan.lags

    def fit(self, data: Data, *, backend: Any = None, **run_options: Any) -> Self:
        """Fit on a Series, or on a DataFrame whose first column is the target.

        ``backend`` and ``run_options`` are as for :meth:`predict`. On a device the whole fit is priced first.
        """
        frame = as_frame(data)
        executor = self._fitting_executor(backend, run_options)
        Request("fit", frame, {self.name: self}, {}).announce(executor)
        self._fitted, self._history = run_on(executor, lambda chosen: self._learn(frame, chosen))
        if summary := self.regressor_.summary():
            log.info("%s", summary)
        return self

    def _fitting_executor(self, backend: Any, run_options: Mapping[str, Any]) -> "Executor | None":
        return executor_of(self._choice.build(self._resolve()[1]), backend, run_options)

    def _learn(self, frame: pd.DataFrame, executor: "Executor | None") -> tuple[Fitted, pd.DataFrame]:
        """The fitted model, and the end of the series. Nothing is kept, since this may be a rehearsal."""
        weigh_fit_noise(executor, frame, lambda exact: self._without_checkpoint()._learn(frame, exact)[0])
        end = observed_length(frame)
        training = frame.iloc[:end]
        spec = self._choice.spec
        inputs, parameters = self._resolve()
        season = None
        if spec.memory == "season":
            season = parameters["season"] = choose_season(training, parameters["season"])
        past, future = choose_covariates(frame, self.covariates, self.future_covariates)
        plan = plan_inputs(
            training,
            inputs,
            memory=spec.memory,
            season=season,
            horizon=self.horizon or default_horizon(frame.index.freqstr, end),
            past=past,
            future=future,
            holidays=self.holidays,
        )
        fitted = Fitted.learn(training, plan, self._choice.build(parameters), inputs.validation, executor)
        kept = frame.iloc[max(end - fitted.rows_needed(), 0) : end + plan.horizon]
        return fitted, kept[[frame.columns[0], *plan.covariates]].copy()

    def predict(
        self, history: Data | None = None, *, level: Levels = None, backend: Any = None, **run_options: Any
    ) -> pd.DataFrame:
        """Forecast the steps after the last value of ``history``, or of the training data.

        Args:
            history: Newer data with the same step and covariates. Future covariates stand in rows that run
                past the target's last value.
            level: Interval levels in percent, such as ``[80, 95]``.
            backend: Where circuits run: ``"aer"``, a ``fake_*`` or ``ibm_*`` name, a backend or an executor.
            **run_options: ``shots`` (a number or ``"auto"``), ``sweeps``, ``max_qpu_seconds`` and the
                executor's other options.

        Returns:
            The columns ``forecast``, ``lower_80``, ``upper_80`` and so on, by time stamp.
            ``attrs["backend"]`` says where they were computed.
        """
        levels = check_levels(level)
        frame = self._forecast_frame(history, levels)
        executor = executor_for([self._require_fitted()], backend, run_options)
        self._require_fitted().note_other_backend(executor)
        Request("predict", frame, {self.name: self}, {"level": levels}).announce(executor)
        result = run_on(executor, lambda chosen: self._predict(frame, levels, chosen))
        result.attrs |= run_notes(executor)
        return result

    def fine_tune(
        self,
        data: Data,
        *,
        epochs: int = 5,
        windows: int = 32,
        learning_rate: float = 1e-3,
        backend: Any = None,
        **run_options: Any,
    ) -> Self:
        """Train a network further on the latest ``windows`` of ``data``, with its circuits on ``backend``.

        An epoch is one Adam step on all those windows, and the whole run is priced before any is sent.
        """
        from qiskit_loadforecast.models import NeuralRegressor

        fitted = self._require_fitted()
        regressor = fitted.regressor
        if not isinstance(regressor, NeuralRegressor):
            raise InputError(
                f"{self.name} is not trained by gradients, so it cannot be fine-tuned. Fit it again."
            )
        frame = as_frame(data)
        fitted.check_frame(frame)
        every, y, cutoffs = fitted.plan.training_windows(frame.iloc[: observed_length(frame)])
        latest = slice(-check_count("windows", windows), None)

        def tune(chosen: "Executor | None") -> Any:
            weigh_noise(chosen, fitted, frame, cutoffs[latest])
            return regressor.fine_tuned(
                every[latest], y[latest], chosen, epochs=epochs, learning_rate=learning_rate
            )

        executor = executor_for([fitted], backend, run_options)
        keywords = {"epochs": epochs, "windows": windows, "learning_rate": learning_rate}
        Request("fine_tune", frame, {self.name: self}, keywords).announce(executor)
        regressor.network_ = run_on(executor, tune)
        return self

    def save(self, path: StrPath) -> None:
        """Write the fitted model as JSON and arrays, with the end of the series that it was trained on."""
        write_model(path, self._stored())

    def _stored(self) -> Stored:
        return Stored(self._arguments(), self._require_fitted(), self._history)

    @classmethod
    def _restored(cls, stored: Stored) -> Self:
        forecaster = cls(**stored.arguments)
        forecaster._fitted, forecaster._history = stored.fitted, stored.history
        return forecaster

    @property
    def _choice(self) -> Choice:
        return choose_model(self.model)

    def _arguments(self) -> dict[str, Any]:
        names = (
            "model",
            "horizon",
            "lags",
            "epochs",
            "seed",
            "holidays",
            "covariates",
            "future_covariates",
            "preset",
        )
        return {**{name: getattr(self, name) for name in names}, **self.settings}

    def _unfitted(self, **changes: Any) -> "Forecaster":
        return Forecaster(**{**self._arguments(), **changes})

    def _without_checkpoint(self) -> "Forecaster":
        return self._unfitted(checkpoint=None) if self.settings.get("checkpoint") else self

    def _with_same_inputs(self, model: str) -> "Forecaster":
        """Another model, which sees the series as this one does."""
        arguments = {name: value for name, value in self._arguments().items() if name not in self.settings}
        horizon = self.horizon if self._fitted is None else self.horizon_
        return Forecaster(**{**arguments, **vars(self._resolve()[0]), "model": model, "horizon": horizon})

    def _resolve(self) -> tuple[InputSettings, dict[str, Any]]:
        given = self.settings if self.lags is None else {**self.settings, "lags": self.lags}
        if self.epochs is not None and "epochs" in setting_defaults(self._choice):
            given = {**given, "epochs": self.epochs}
        return resolve_settings(self._choice, self.preset, self.seed, given)

    def _require_fitted(self) -> Fitted:
        if self._fitted is None:
            raise InputError("This forecaster is not fitted yet. Call fit first.")
        return self._fitted

    def _forecast_frame(self, history: Data | None, levels: list[float]) -> pd.DataFrame:
        """The history to forecast from, refused unless it has all that the model needs."""
        fitted = self._require_fitted()
        frame = self._history if history is None else as_frame(history)
        fitted.check_frame(frame)
        fitted.check_levels(levels)
        end, plan = observed_length(frame), fitted.plan
        if end < plan.lags:
            raise InputError(
                f"The history has {end} steps, and the model looks back {plan.lags}. Give a longer one."
            )
        check_future_covariates(frame, plan.future_covariates, plan.horizon)
        recent = frame.iloc[max(end - fitted.rows_needed(), 0) : end, 0]
        if plan.outliers is not None and plan.outliers.find(recent.to_numpy())[-1]:
            log.warning(
                "The last value of %s, %g, looks like a fault. If it is real, train with clean=False.",
                recent.name,
                recent.iloc[-1],
            )
        return frame

    def _predict(self, frame: pd.DataFrame, levels: list[float], executor: "Executor | None") -> pd.DataFrame:
        fitted = self._require_fitted()
        end = observed_length(frame)
        weigh_noise(executor, fitted, frame, np.array([end - 1]))
        forecasts = fitted.forecast(frame, np.array([end - 1]), executor)
        columns = {name: values[0] for name, values in fitted.columns(frame, forecasts, levels).items()}
        result = pd.DataFrame(columns, index=extended_index(frame, end + fitted.plan.horizon)[end:])
        result.attrs = {"model": self.name, "backend": forecasts.backend}
        return result
