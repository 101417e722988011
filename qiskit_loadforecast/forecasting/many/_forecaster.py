"""Many series: a model for each, or one for all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self, Unpack

import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.features import Horizon
from qiskit_loadforecast.forecasting._config import ModelConfig
from qiskit_loadforecast.forecasting._forecaster import Forecaster, fitted_model, with_model
from qiskit_loadforecast.forecasting._frames import ManyData, as_fleet, as_frames
from qiskit_loadforecast.forecasting._notes import (
    report_failures,
)
from qiskit_loadforecast.forecasting._request import ForecastRequest
from qiskit_loadforecast.forecasting._storage import Stored, StoredMany, read_model, write_model
from qiskit_loadforecast.forecasting.devices import Device, SavedCall
from qiskit_loadforecast.forecasting.many._fitting import common_horizon, fit_all
from qiskit_loadforecast.forecasting.many._issuing import TOTAL, ManyForecasts
from qiskit_loadforecast.forecasting.many._pool import Pool
from qiskit_loadforecast.forecasting.uncertainty import Levels, QuantileLevels, Summary
from qiskit_loadforecast.models import RunOptions, UnseededRunOptions
from qiskit_loadforecast.reading import Fleet, SeriesSet

_UNKNOWN = "No model was trained for this series. The model pooled forecasts new series too."


class ManyForecaster:
    """A ``Forecaster`` for each series, all with the same arguments. One that fails does not stop the rest.

    The model ``"pooled"`` is fitted once for all the series, and forecasts new ones too.

    Args:
        model: As for :class:`Forecaster`, or ``"pooled"``.
        horizon: Steps to forecast, or a duration such as ``"36h"``. By default a day, or what suits the
            data's step.
        day_ahead: A time such as ``"10:00"``: forecast the next local day from the data up to that time.
        lags: Past steps that the model sees.
        epochs: Epochs of a network, or generations of a search.
        seed: Fixes all that is random in fitting.
        holidays: A country code such as ``"US"``, dates, or a list of those.
        covariates: Columns that are known up to the cutoff.
        future_covariates: Columns that are known for the horizon too.
        preset: ``"paper"`` for the settings of the model's paper.
        **arguments: Settings of the model, which ``qlf models NAME`` lists.

    Attributes:
        forecasters_: The fitted forecasters by id.
        failures_: Why each of the other series has none.

    Example:
        >>> data = qlf.datasets.load("england_wales")
        >>> model = qlf.ManyForecaster("naive").fit({"north": data, "south": 0.4 * data}, jobs=1)
        >>> model.predict(total=True).index.unique("id").tolist()
        ['north', 'south', 'total']
    """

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
        **arguments: Any,
    ) -> None:
        self._template = Forecaster(
            model,
            horizon=horizon,
            day_ahead=day_ahead,
            lags=lags,
            epochs=epochs,
            seed=seed,
            holidays=holidays,
            covariates=covariates,
            future_covariates=future_covariates,
            preset=preset,
            **arguments,
        )
        self.model = self._template.model
        self.forecasters_: Mapping[str, Forecaster] = {}
        self.failures_: dict[str, str] = {}

    @property
    def name(self) -> str:
        """What tables and notes call the model."""
        return self._template.name

    def get_params(self) -> dict[str, Any]:
        """The arguments of each series' forecaster, by name."""
        return self._template.get_params()

    def forecaster(self, series: str) -> Forecaster:
        """The forecaster of one series. If that has none, an ``InputError`` says why.

        Args:
            series: The id of the series.

        Returns:
            The fitted forecaster.
        """
        if series not in self.forecasters_:
            raise InputError(self.failures_.get(series, _UNKNOWN))
        return self.forecasters_[series]

    def fit(
        self,
        series: ManyData,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        store: StrPath | None = None,
        backend: Any = None,
        **run_options: Unpack[RunOptions],
    ) -> Self:
        """Fit in parallel, with the same results as one after another.

        Args:
            series: Data by id, as ``read`` gives them for ``id=`` or ``target="all"``; or a long pandas or
                polars frame with the columns ``unique_id``, ``ds`` and ``y``.
            jobs: Local processes; by default one a core.
            scheduler: The address of a Dask scheduler to use instead.
            store: A folder that keeps each model as it finishes. Fitting again with the same data and
                arguments takes the model from there.
            backend: Where circuits run, as for :meth:`Forecaster.fit`. The series are then fitted in turn, as
                one run with one budget, which resumes from its run directory and not from the store.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            This forecaster.
        """
        template = self._template
        if is_pooled(template):
            return self._fit_pool(series, backend, run_options)
        frames = as_frames(series, future=ModelConfig(self.get_params()).future_covariates)
        if not (template.horizon or template.day_ahead):
            template = template.clone(
                horizon=common_horizon(frames.values(), ModelConfig(self.get_params()).default_horizon)
            )
        config = ModelConfig(template.get_params())
        device = Device([config.regressor()], backend, run_options)
        if device.executor is None or (backend == "aer" and not run_options):
            wanted = {name: (template, frame) for name, frame in frames.items()}
            fitted, failed = fit_all(wanted, jobs=jobs, scheduler=scheduler, store=store)
        elif scheduler is not None:
            raise InputError("A backend is used from one process. Leave out the scheduler.")
        else:
            models, failed = device.fit_many(SavedCall("fit", frames, {self.name: self}, {}), config, frames)
            fitted = {name: with_model(config.arguments, model) for name, model in models.items()}
        failures = frames.failures | failed
        report_failures(failures, survivors=len(fitted))
        for name, forecaster in fitted.items():
            if summary := forecaster.regressor_.summary():
                log.info("%s: %s", name, summary)
        self.forecasters_, self.failures_ = fitted, failures
        return self

    def predict(
        self,
        history: "ManyData | None" = None,
        *,
        level: Levels = None,
        quantiles: Levels = None,
        summary: str | None = None,
        period: str | None = None,
        total: bool = False,
        day_ahead: str | None = None,
        scenarios: bool = False,
        scheduler: str | None = None,
        backend: Any = None,
        **run_options: Unpack[RunOptions],
    ) -> pd.DataFrame:
        """Forecast each series. On a backend, all of them make one run.

        Args:
            history: Newer data by id, in a form that :meth:`fit` takes. By default the training data.
            level: Levels of prediction intervals in percent, such as ``[80, 95]``.
            quantiles: Quantile levels between 0 and 1, such as ``[0.1, 0.5, 0.9]``.
            summary: ``"total"``, ``"mean"`` or ``"peak"``: give one row for each whole ``period``, and not
                for each step.
            period: ``"1d"``, ``"1w"``, ``"1mo"``, ``"1q"`` or ``"1y"``. By default the day, or the next
                period above the data's step.
            total: Add the sum of the series as the id ``"total"``, with quantiles of its own.
            day_ahead: A time such as ``"10:00"``: forecast the next local day from the data up to that time.
                By default the forecaster's own.
            scenarios: Where the future covariates end too early, use those of earlier years.
            scheduler: The address of a Dask scheduler, whose workers then forecast blocks of a pooled model's
                series.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            The columns of :meth:`Forecaster.predict`, by ``id`` and ``timestamp``. ``attrs["failures"]`` says
            why a series is missing. ``attrs["notes"]`` and ``attrs["recent_accuracy"]`` are by id; a pooled
            model leaves the latter empty.
        """
        levels = QuantileLevels.parse(level, quantiles)
        request = ForecastRequest(day_ahead, scenarios, levels, Summary.parse(summary, period), total=total)
        return self._issue(request, history, backend, run_options, scheduler)

    def sample(
        self,
        n: int,
        history: "ManyData | None" = None,
        *,
        seed: int | None = None,
        day_ahead: str | None = None,
        scenarios: bool = False,
        backend: Any = None,
        **run_options: Unpack[UnseededRunOptions],
    ) -> pd.DataFrame:
        """Draw sample paths for each series on its own. Do not add those of different series.

        Args:
            n: How many paths.
            history: Newer data by id, in a form that :meth:`fit` takes. By default the training data.
            seed: Fixes the draw; by default the forecaster's own.
            day_ahead: A time such as ``"10:00"``: forecast the next local day from the data up to that time.
                By default the forecaster's own.
            scenarios: Where the future covariates end too early, use those of earlier years.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            The columns ``sample_1``, ``sample_2`` and so on, by ``id`` and ``timestamp``.
        """
        seed = self._template.seed if seed is None else seed
        request = ForecastRequest.for_samples(n, seed, day_ahead, scenarios)
        return self._issue(request, history, backend, run_options)

    def save(self, path: StrPath) -> None:
        """Write all the fitted models as one file, which ``load`` reads.

        Args:
            path: The file to write.
        """
        if isinstance(pool := self._fitted(), Pool):
            shared = {"": Stored(self.get_params(), pool.model)}
            write_model(path, StoredMany(self.get_params(), shared, self.failures_, pool.fleet))
        else:
            series = {name: Stored(one.get_params(), fitted_model(one)) for name, one in pool.items()}
            write_model(path, StoredMany(self.get_params(), series, self.failures_))

    def _fit_pool(self, series: ManyData, backend: Any, run_options: Mapping[str, Any]) -> Self:
        config = ModelConfig(self.get_params())
        fleet = as_fleet(series, config.future_covariates)
        report_failures(fleet.failures, survivors=len(fleet))
        device, call = (
            Device([config.regressor()], backend, run_options),
            SavedCall("fit", fleet, {self.name: self}, {}),
        )
        self.forecasters_, self.failures_ = (
            device.run(call, partial(Pool.fit, config, fleet)),
            dict(fleet.failures),
        )
        return self

    def _issue(
        self,
        request: ForecastRequest,
        history: "ManyData | None",
        backend: Any,
        run_options: Mapping[str, Any],
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        fitted, data = self._fitted(), self._read(history)
        if request.total and TOTAL in data:
            raise InputError(
                f"A series has the id {TOTAL!r}, which the sum would get too. Rename that series."
            )
        call = SavedCall.forecast(data, self, request)
        issuer = ManyForecasts(call, request, backend, run_options, dict(data.failures), self.failures_)
        if isinstance(fitted, Pool) and isinstance(data, Fleet):
            if not (request.summary or request.samples or request.scenarios):
                report_failures(data.failures if not data else {}, survivors=len(data))
                return issuer.by_blocks(fitted, data, scheduler)
            fitted = {name: fitted.member(frame) for name, frame in data.items()}
        if scheduler is not None:
            raise InputError(
                "Only a pooled model's forecasts, step by step, go to a scheduler. Leave it out."
            )
        issuer.failures |= {name: self.failures_.get(name, _UNKNOWN) for name in data if name not in fitted}
        return issuer.by_series({name: data[name] for name in data if name in fitted}, fitted)

    def _read(self, history: "ManyData | None") -> SeriesSet | Fleet:
        if isinstance(pool := self._fitted(), Pool):
            if history is None:
                return replace(pool.fleet, failures=self.failures_)
            return as_fleet(history, list(pool.model.plan.future_covariates), pool.model)
        models = {name: fitted_model(one) for name, one in pool.items()}
        if history is None:
            return SeriesSet({name: model.history for name, model in models.items()}, self.failures_)
        return as_frames(history, models.get)

    def _fitted(self) -> Mapping[str, Forecaster]:
        if not self.forecasters_:
            raise InputError("This forecaster is not fitted yet. Call fit first.")
        return self.forecasters_


def is_pooled(model: Forecaster | ManyForecaster) -> bool:
    return model.name == "pooled"


def load(path: StrPath) -> Forecaster | ManyForecaster:
    """Read a model file. No code in the file is run.

    Args:
        path: A file that ``save`` or ``qlf train`` wrote.

    Returns:
        The fitted forecaster: a ``ManyForecaster`` if the file is of many series.

    Example:
        >>> qlf.Forecaster("naive").fit(qlf.datasets.load("england_wales")).save("model.qlf")
        >>> qlf.load("model.qlf").is_fitted
        True
    """
    return read_model(path, _restored)


def _restored(stored: Stored | StoredMany) -> Forecaster | ManyForecaster:
    if isinstance(stored, Stored):
        return with_model(stored.arguments, stored.fitted)
    many = ManyForecaster(**stored.arguments)
    many.forecasters_ = {name: with_model(one.arguments, one.fitted) for name, one in stored.series.items()}
    if stored.fleet is not None:
        many.forecasters_ = Pool(stored.arguments, stored.series[""].fitted, stored.fleet)
    many.failures_ = stored.failures
    return many
