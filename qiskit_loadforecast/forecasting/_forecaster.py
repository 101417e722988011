"""The forecaster: a model, fitted on a series with dates."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, Unpack

import pandas as pd

from qiskit_loadforecast._compat import Migrated
from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.evaluation import Plot
from qiskit_loadforecast.features import DayAhead, Horizon, check_holidays, check_horizon, observed_length
from qiskit_loadforecast.forecasting._config import ARGUMENTS, ModelConfig, default_model
from qiskit_loadforecast.forecasting._explanation import explain, plot_explanation
from qiskit_loadforecast.forecasting._frames import Data, as_frame
from qiskit_loadforecast.forecasting._model import FittedModel, training_windows
from qiskit_loadforecast.forecasting._notes import keeping_warnings, log_warnings
from qiskit_loadforecast.forecasting._origin import ForecastOrigin
from qiskit_loadforecast.forecasting._pipeline import Pipeline
from qiskit_loadforecast.forecasting._request import ForecastRequest
from qiskit_loadforecast.forecasting._storage import Stored, write_model
from qiskit_loadforecast.forecasting.devices import Device, SavedCall
from qiskit_loadforecast.forecasting.uncertainty import Levels, QuantileLevels, Summary
from qiskit_loadforecast.models import (
    FineTunable,
    RunOptions,
    UnseededRunOptions,
    WindowRegressor,
    choose_model,
)


class Forecaster(Migrated):
    """Forecasts the next ``horizon`` steps of a series.

    Args:
        model: A name from ``qiskit_loadforecast.models.names()``, a regressor from there or from
            scikit-learn, or a torch module. A copy of it is fitted. By default ``"hybrid"``; with a preset or
            a setting that only the window model has, ``"qcann"``.
        horizon: Steps to forecast, or a duration such as ``"36h"``. By default a day, or what suits the
            data's step.
        day_ahead: A time such as ``"10:00"``, in a horizon's place: forecast the next local calendar day from
            the data up to that time.
        lags: Past steps that the model sees. By default they follow from the data's step.
        epochs: Epochs of a network or generations of a search. Models that have neither ignore it.
        seed: Fixes all that is random in fitting. By default the regressor's own, or 0.
        holidays: A country code such as ``"US"`` or ``"AU-VIC"``; dates; spans such as
            ``"2024-08-05..2024-08-16"``; or a list of any of those.
        covariates: Columns known up to the cutoff. By default, all beyond the first that are not future ones.
        future_covariates: Columns known for the horizon too. By default, those that ``read`` was told of.
        preset: ``"paper"`` for the settings of the model's paper.
        **settings: Settings of the model, which ``qlf models NAME`` lists. Every model also has ``relative``,
            ``scale_range``, ``calendar``, ``clean`` and ``validation``, which shape its inputs.

    Example:
        >>> data = qlf.datasets.load("england_wales")
        >>> model = qlf.Forecaster("linear", horizon="1d").fit(data)
        >>> forecast = model.predict(level=80)
        >>> len(forecast), list(forecast.columns)
        (48, ['forecast', 'lower_80', 'upper_80'])
    """

    day_ahead: str | None = None

    def __init__(
        self,
        model: Any = None,
        *,
        horizon: Horizon = None,
        day_ahead: str | None = None,
        lags: int | None = None,
        epochs: int | None = None,
        seed: int | None = None,
        holidays: Any = None,
        covariates: Sequence[str] | None = None,
        future_covariates: Sequence[str] | None = None,
        preset: str | None = None,
        **settings: Any,
    ) -> None:
        self.model = default_model(preset, settings) if model is None else model
        self.horizon = check_horizon(horizon)
        self.day_ahead = None if day_ahead is None else str(DayAhead.parse(day_ahead))
        if self.horizon and self.day_ahead:
            raise InputError("A day-ahead forecast has its own horizon. Give one of the two.")
        self.lags = lags
        self.epochs = None if epochs is None else check_count("epochs", epochs)
        own_seed = choose_model(self.model).template.get_params(deep=False).get("seed") or 0
        self.seed = check_count("seed", own_seed if seed is None else seed, minimum=0)
        self.holidays = check_holidays(holidays)
        self.covariates = covariates
        self.future_covariates = future_covariates
        self.preset = preset
        self.settings = settings
        self._fitted: FittedModel | None = None
        ModelConfig(self.get_params())  # Refuses a wrong setting at once.

    def __repr__(self) -> str:
        defaults = Forecaster("naive").get_params()
        given = {
            name: value
            for name, value in self.get_params().items()
            if name not in defaults or value != defaults[name]
        }
        given.pop("model", None)
        keywords = "".join(f", {name}={value!r}" for name, value in given.items())
        return f"Forecaster({self.model!r}{keywords})"

    @property
    def name(self) -> str:
        """What tables and notes call the model."""
        return choose_model(self.model).name

    @property
    def regressor_(self) -> WindowRegressor:
        """The fitted regressor, for its learned attributes."""
        return fitted_model(self).regressor

    @property
    def horizon_(self) -> int:
        """The horizon that was fitted."""
        return fitted_model(self).plan.horizon

    @property
    def lags_(self) -> int:
        """The lags that were fitted."""
        return fitted_model(self).plan.lags

    @property
    def is_fitted(self) -> bool:
        """Whether the forecaster has been fitted or loaded."""
        return self._fitted is not None

    def get_params(self) -> dict[str, Any]:
        """The forecaster's arguments by name, its settings included."""
        return {**{name: getattr(self, name) for name in ARGUMENTS}, **self.settings}

    def clone(self, **changes: Any) -> "Forecaster":
        """Copy the forecaster without what it has learned.

        Args:
            **changes: Arguments that the copy gets in the place of this one's.

        Returns:
            An unfitted forecaster.
        """
        return Forecaster(**{**self.get_params(), **changes})

    def fit(self, data: Data, *, backend: Any = None, **run_options: Unpack[RunOptions]) -> Self:
        """Fit the model. On a device, the whole fit is priced before anything is sent.

        Args:
            data: A Series, or a pandas or polars frame with dates whose first column is the target. In a
                frame with the columns ``ds`` and ``y``, the target is ``y``.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            This forecaster.
        """
        config = ModelConfig(self.get_params())
        frame = as_frame(data, future=config.future_covariates)
        device = Device([config.regressor()], backend, run_options)
        self._fitted = device.fit(SavedCall("fit", frame, {self.name: self}, {}), config, frame)
        if summary := self.regressor_.summary():
            log.info("%s", summary)
        return self

    def predict(
        self,
        history: "Data | None" = None,
        *,
        level: Levels = None,
        quantiles: Levels = None,
        summary: str | None = None,
        period: str | None = None,
        day_ahead: str | None = None,
        scenarios: bool = False,
        backend: Any = None,
        **run_options: Unpack[RunOptions],
    ) -> pd.DataFrame:
        """Forecast the steps after the last value of ``history``, or of the training data.

        Args:
            history: Newer data with the same step and covariates, which are found by name. Future covariates
                stand in rows that run past the target's last value.
            level: Levels of prediction intervals in percent, such as ``[80, 95]``.
            quantiles: Quantile levels between 0 and 1, such as ``[0.1, 0.5, 0.9]``.
            summary: ``"total"``, ``"mean"`` or ``"peak"``: give a row for each whole local ``period`` of the
                horizon, by its first time stamp. A peak has its most likely time in ``peak_time``.
            period: ``"1d"``, ``"1w"`` (from Monday), ``"1mo"``, ``"1q"`` or ``"1y"``. By default the day, or
                the next above the data's step.
            day_ahead: A time such as ``"10:00"``: forecast the next local day from the data up to that time.
                By default the forecaster's own.
            scenarios: Where the future covariates end too early, use those of earlier years.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            The columns ``forecast``, ``lower_80``, ``upper_80``, ``q0.1`` and so on, by time stamp.
            ``attrs["backend"]`` says where they were computed, and ``attrs["weights"]`` what a blend chose.
            ``attrs["recent_accuracy"]`` is a sentence on how the model has done lately. Any warnings are in
            ``attrs["notes"]``.

        Example:
            >>> data = qlf.datasets.load("england_wales")
            >>> model = qlf.Forecaster("linear").fit(data[:"2000-08-20"])
            >>> model.predict(data, quantiles=[0.1, 0.9]).index[0]
            Timestamp('2000-08-28 00:00:00')
            >>> model.predict(data, summary="peak").columns.tolist()
            ['forecast', 'peak_time']
        """
        levels = QuantileLevels.parse(level, quantiles)
        request = ForecastRequest(day_ahead, scenarios, levels, Summary.parse(summary, period))
        return self._issue(request, history, backend, run_options)

    def sample(
        self,
        n: int,
        history: "Data | None" = None,
        *,
        seed: int | None = None,
        day_ahead: str | None = None,
        scenarios: bool = False,
        backend: Any = None,
        **run_options: Unpack[UnseededRunOptions],
    ) -> pd.DataFrame:
        """Draw sample paths. At each step they have the quantiles of :meth:`predict`.

        Args:
            n: How many paths.
            history: Newer data, with the step and the covariates of the training data. By default the
                training data.
            seed: Fixes the draw; by default the forecaster's own.
            day_ahead: A time such as ``"10:00"``: forecast the next local day from the data up to that time.
                By default the forecaster's own.
            scenarios: Where the future covariates end too early, use those of earlier years.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            The columns ``sample_1``, ``sample_2`` and so on, by time stamp, with the ``attrs`` of a forecast.
        """
        request = ForecastRequest.for_samples(n, self.seed if seed is None else seed, day_ahead, scenarios)
        return self._issue(request, history, backend, run_options)

    def explain(
        self,
        history: "Data | None" = None,
        *,
        day_ahead: str | None = None,
        scenarios: bool = False,
        forecast: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """The parts that add up to the forecast of :meth:`predict`. The model needs a profile.

        Args:
            history: Newer data, with the step and the covariates of the training data. By default the
                training data.
            day_ahead: A time such as ``"10:00"``: forecast the next local day from the data up to that time.
                By default the forecaster's own.
            scenarios: Where the future covariates end too early, use those of earlier years.
            forecast: A result of :meth:`predict` on a device or with shots, to explain in the place of the
                exact one.

        Returns:
            ``calendar``: the profile, averaged over the training data's weather. ``weather``: what the
            expected weather adds to that. ``correction``: what the recent load adds, through the profile's
            errors and any window model. With a ``forecast`` that :meth:`predict` made on a device or with
            shots, also ``noise``: what that added to the exact forecast.
        """
        return explain(self._origin(history, day_ahead, scenarios), self.name, forecast)

    def plot_explanation(
        self,
        history: "Data | None" = None,
        *,
        day_ahead: str | None = None,
        scenarios: bool = False,
        forecast: pd.DataFrame | None = None,
    ) -> Plot:
        """Draw the parts of :meth:`explain`, and the load against temperature.

        Args:
            history: Newer data, with the step and the covariates of the training data. By default the
                training data.
            day_ahead: A time such as ``"10:00"``: forecast the next local day from the data up to that time.
                By default the forecaster's own.
            scenarios: Where the future covariates end too early, use those of earlier years.
            forecast: A result of :meth:`predict` on a device or with shots, to explain in the place of the
                exact one.

        Returns:
            The figure.
        """
        return plot_explanation(self._origin(history, day_ahead, scenarios), self.name, forecast)

    def fine_tune(
        self,
        data: Data,
        *,
        epochs: int = 5,
        windows: int = 32,
        learning_rate: float = 1e-3,
        backend: Any = None,
        **run_options: Unpack[RunOptions],
    ) -> Self:
        """Train a network further on the latest ``windows`` of ``data``, with its circuits on ``backend``.

        An epoch is one Adam step on all those windows, and the whole run is priced before any is sent.
        Afterwards, a forecast without a history starts from the end of ``data``, if that is newer.

        Args:
            data: The series, as for :meth:`fit`.
            epochs: The number of Adam steps.
            windows: How many of the latest windows each step learns from.
            learning_rate: The learning rate of Adam.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            This forecaster.
        """
        model = fitted_model(self)
        regressor = model.regressor
        if not isinstance(regressor, FineTunable):
            raise InputError(
                f"{self.name} is not trained by gradients, so it cannot be fine-tuned. Fit it again."
            )
        frame = model.as_frame(data)
        model.check_frame(frame)
        every, y, cutoffs = training_windows(model.plan, regressor, frame.iloc[: observed_length(frame)])
        latest = slice(-check_count("windows", windows), None)
        keywords = {"epochs": epochs, "windows": windows, "learning_rate": learning_rate}
        tuned = Device([regressor], backend, run_options).run(
            SavedCall("fine_tune", frame, {self.name: self}, keywords),
            lambda executor: regressor.fine_tuned(
                every[latest], y[latest], executor, epochs=epochs, learning_rate=learning_rate
            ),
            [Pipeline(model, frame, cutoffs[latest])],
        )
        model.regressor.__dict__.update(vars(tuned))
        model.advance_history(frame)
        return self

    def save(self, path: StrPath) -> None:
        """Write the fitted model as JSON and arrays, with the end of the series that it was trained on.

        Args:
            path: The file to write. :func:`load` reads it.
        """
        write_model(path, Stored(self.get_params(), fitted_model(self)))

    def _issue(
        self, request: ForecastRequest, history: "Data | None", backend: Any, run_options: Mapping[str, Any]
    ) -> pd.DataFrame:
        model = fitted_model(self)
        with keeping_warnings() as notes:
            origin = self._origin(history, request.day_ahead, request.scenarios)
        log_warnings(notes)
        origin.check(request)
        device = Device([model.regressor], backend, run_options)
        (forecasts,) = device.forecast(SavedCall.forecast(origin.history, self, request), [origin.pipeline])
        with keeping_warnings() as later:
            table = origin.table(forecasts, request)
        log_warnings(later)
        for name in ("recent_accuracy", "summary"):
            if name in table.attrs:
                log.info("%s", table.attrs[name])
        table.attrs = {"model": self.name, "backend": device.name_for(model), **table.attrs, **device.attrs()}
        if notes or later:
            table.attrs["notes"] = notes + later
        return table

    def _origin(self, history: "Data | None", day_ahead: str | None, scenarios: bool) -> ForecastOrigin:
        model = fitted_model(self)
        frame = model.history if history is None else model.as_frame(history)
        time = self.day_ahead if day_ahead is None else day_ahead
        return ForecastOrigin.from_history(model, frame, time, scenarios=scenarios)


# The rest of the package reaches a forecaster's fitted model through these two, which are not public.


def fitted_model(forecaster: Forecaster) -> FittedModel:
    if (model := forecaster._fitted) is None:
        raise InputError("This forecaster is not fitted yet. Call fit first.")
    return model


def with_model(arguments: Mapping[str, Any], model: FittedModel) -> Forecaster:
    forecaster = Forecaster(**arguments)
    forecaster._fitted = model
    return forecaster
