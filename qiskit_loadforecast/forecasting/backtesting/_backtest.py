"""Backtests: fit on the past, forecast a held-out period cutoff by cutoff, and score."""

from collections.abc import Mapping
from typing import Any

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.features import Horizon, check_horizon
from qiskit_loadforecast.forecasting._config import ModelConfig
from qiskit_loadforecast.forecasting._forecaster import Forecaster, fitted_model
from qiskit_loadforecast.forecasting._frames import Data, ManyData, as_frame, as_frames
from qiskit_loadforecast.forecasting._notes import noting_failure, report_failures
from qiskit_loadforecast.forecasting.backtesting._backtester import Backtester, Fold
from qiskit_loadforecast.forecasting.backtesting._models import (
    Models,
    default_models,
    fit_pools,
    for_series,
    named_models,
)
from qiskit_loadforecast.forecasting.backtesting._result import Backtest, ManyBacktests
from qiskit_loadforecast.forecasting.backtesting._schedule import BacktestConfig
from qiskit_loadforecast.forecasting.devices import Device, SavedCall, SavedModels
from qiskit_loadforecast.forecasting.many import ManyForecaster, common_horizon, fit_all
from qiskit_loadforecast.forecasting.uncertainty import Levels, QuantileLevels, Summary


def backtest(
    data: Data,
    models: Models = None,
    *,
    horizon: Horizon = None,
    day_ahead: str | None = None,
    test_steps: int | None = None,
    stride: int | None = None,
    refit: int | None = None,
    level: Levels = None,
    quantiles: Levels = None,
    summary: str | None = None,
    period: str | None = None,
    twins: bool = False,
    seeds: int | None = None,
    backend: Any = None,
    shots: int | str | None = None,
    run_options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Backtest:
    """Fit on all but the last ``test_steps`` steps, then forecast them, ``horizon`` steps at a time.

    Args:
        data: A Series, or a pandas or polars frame with dates whose first column is the target. In a frame
            with the columns ``ds`` and ``y``, the target is ``y``.
        models: Names, regressors, torch modules or forecasters, or a mapping to them from the names to show.
            A fitted forecaster is used as it is. By default ``hybrid``, ``qcann`` and the linear and naive
            baselines.
        horizon: Steps ahead, or a duration. By default the forecasters' own, or what suits the data's step.
        day_ahead: A time such as ``"10:00"``: forecast each local calendar day from that time the day before.
        test_steps: The length of the test period. By default 28 horizons or 500 steps, but at most a fifth of
            the series.
        stride: Steps between cutoffs; by default the horizon.
        refit: Fit again after this many cutoffs; by default never.
        level: Interval levels in percent. The intervals adapt to the errors known at each cutoff.
        quantiles: Quantile levels between 0 and 1, such as ``[0.1, 0.5, 0.9]``.
        summary: ``"total"``, ``"mean"`` or ``"peak"``: score that of each ``period``, and not each step.
            Without a stride or a day-ahead time, the cutoffs then lie at the ends of periods.
        period: ``"1d"``, ``"1w"``, ``"1mo"``, ``"1q"`` or ``"1y"``. By default the day, or the next period
            above the data's step.
        twins: Add each hybrid network's classical twin, and test whether the two differ.
        seeds: Fit each model with this many seeds, and give the median and range of its errors. Without it,
            the test against twins takes three.
        backend: Where the hybrid models' circuits run. All forecasts share one run and one budget.
        shots: Shots a circuit, or ``"auto"``.
        run_options: The executor's other options, such as ``mitigation``.
        **settings: Arguments of ``Forecaster``. Each model that is not a forecaster yet takes those that it
            has. Any that are left go to the unfitted forecasters.

    Returns:
        The errors, the forecasts and the findings. ``print`` shows them as a table.

    Example:
        >>> data = qlf.datasets.load("england_wales")
        >>> result = qlf.backtest(data, ["linear", "naive"], test_steps=336)
        >>> result.findings[0]
        'linear has the lowest MAPE.'
    """
    config = BacktestConfig(
        check_horizon(horizon),
        day_ahead,
        test_steps,
        stride,
        refit,
        QuantileLevels.parse(level, quantiles),
        twins,
        seeds,
        Summary.parse(summary, period),
    )
    forecasters = named_models(default_models([as_frame(data)]) if models is None else models, settings)
    single = {name: model for name, model in forecasters.items() if isinstance(model, Forecaster)}
    if len(single) < len(forecasters):
        raise InputError("These models are of many series. Give many series too, with --id or --target all.")
    fitted = next((fitted_model(model) for model in single.values() if model.is_fitted), None)
    backtester = Backtester(
        as_frame(data, future=_future_covariates(single)) if fitted is None else fitted.as_frame(data),
        single,
        config,
    )
    later = backtester.later_fits()
    _restore_fits(models, later)
    for fold, frame in backtester.unfitted():
        log.info("Fitting %s on %d steps.", fold.name, len(frame))
        fold.forecaster.fit(frame)
    pipelines = backtester.pipelines()
    device = Device(
        [one.model.regressor for one in pipelines], backend, {"shots": shots, **(run_options or {})}
    )
    first_fits = {name: backtester.first_fit(name) for name in single}
    call = SavedCall("backtest", backtester.frame, first_fits, config.keywords(), later_fits=_fits(later))
    return backtester.score(zip(pipelines, device.forecast(call, pipelines), strict=True), device)


def backtest_many(
    series: ManyData,
    models: Models = None,
    *,
    horizon: Horizon = None,
    day_ahead: str | None = None,
    test_steps: int | None = None,
    stride: int | None = None,
    refit: int | None = None,
    level: Levels = None,
    quantiles: Levels = None,
    summary: str | None = None,
    period: str | None = None,
    twins: bool = False,
    seeds: int | None = None,
    backend: Any = None,
    shots: int | str | None = None,
    run_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: StrPath | None = None,
    **settings: Any,
) -> ManyBacktests:
    """Run :func:`backtest` on each of many series. One that fails does not stop the rest.

    Args:
        series: Data by id, as ``read`` gives them for ``id=`` or ``target="all"``; or a long pandas or polars
            frame with the columns ``unique_id``, ``ds`` and ``y``.
        models: As for :func:`backtest`. ``"pooled"`` is fitted once for all series.
        horizon: Steps ahead, or a duration.
        day_ahead: A time such as ``"10:00"``: forecast each local day from that time the day before.
        test_steps: The length of the test period.
        stride: Steps between cutoffs; by default the horizon.
        refit: Fit again after this many cutoffs; by default never.
        level: Levels of prediction intervals in percent, such as ``[80, 95]``.
        quantiles: Quantile levels between 0 and 1, such as ``[0.1, 0.5, 0.9]``.
        summary: ``"total"``, ``"mean"`` or ``"peak"``: give one row for each whole ``period``, and not for
            each step.
        period: ``"1d"``, ``"1w"``, ``"1mo"``, ``"1q"`` or ``"1y"``. By default the day, or the next period
            above the data's step.
        twins: Add each hybrid network's classical twin, and test whether the two differ.
        seeds: Fit each model with this many seeds.
        backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
            ``"ibm_fez"``, a Qiskit backend, or an executor.
        shots: Shots a circuit, or ``"auto"``.
        run_options: The backend's other options, such as ``mitigation``.
        jobs: Local processes that fit the models; by default one a core.
        scheduler: The address of a Dask scheduler to use instead.
        store: A folder that keeps each fitted model, so that a second call can skip it.
        **settings: Arguments of ``Forecaster``, for the models that have them.

    Returns:
        A backtest for each series, and the reason for each failure.
    """
    config = BacktestConfig(
        check_horizon(horizon),
        day_ahead,
        test_steps,
        stride,
        refit,
        QuantileLevels.parse(level, quantiles),
        twins,
        seeds,
        Summary.parse(summary, period),
    )
    forecasters = named_models(
        default_models(as_frames(series).values()) if models is None else models, settings
    )
    fitted = {
        name: fitted_model(one)
        for model in forecasters.values()
        if isinstance(model, ManyForecaster)
        for name, one in model.forecasters_.items()
    }
    frames = as_frames(series, fitted.get, _future_covariates(forecasters))
    failures = frames.failures
    backtesters, usual_horizon = {}, common_horizon(frames.values())
    for name, frame in frames.items():
        with noting_failure(failures, name):
            own = {label: for_series(model, name, frame) for label, model in forecasters.items()}
            backtesters[name] = Backtester(frame, own, config, usual_horizon)
    later = {
        (name, *key): fold for name, one in backtesters.items() for key, fold in one.later_fits().items()
    }
    _restore_fits(models, later)
    fit_pools(backtesters)
    folds = {
        (name, n): pair
        for name, backtester in backtesters.items()
        for n, pair in enumerate(backtester.unfitted())
    }
    wanted = {key: (fold.forecaster, frame) for key, (fold, frame) in folds.items()}
    done, failed = fit_all(wanted, jobs=jobs, scheduler=scheduler, store=store)
    for key, forecaster in done.items():
        folds[key][0].forecaster = forecaster
    failures.update({name: reason for (name, _), reason in failed.items()})
    pipelines = {}
    for name in [name for name in backtesters if name not in failures]:
        with noting_failure(failures, name):
            pipelines[name] = backtesters[name].pipelines()
    report_failures(failures, survivors=len(pipelines))
    every = [one for own in pipelines.values() for one in own]
    device = Device([one.model.regressor for one in every], backend, {"shots": shots, **(run_options or {})})
    first_fits = {
        label: _as_many({name: backtesters[name].first_fit(label) for name in pipelines})
        for label in forecasters
    }
    kept = {name: frames[name] for name in pipelines}
    call = SavedCall("backtest_many", kept, first_fits, config.keywords(), later_fits=_fits(later))
    results = zip(every, device.forecast(call, every), strict=True)
    return ManyBacktests({name: backtesters[name].score(results, device) for name in pipelines}, failures)


def _future_covariates(forecasters: Mapping[str, Forecaster | ManyForecaster]) -> list[str] | None:
    named = (ModelConfig(model.get_params()).future_covariates or () for model in forecasters.values())
    return [name for names in named for name in names] or None


def _fits(folds: Mapping[Any, Fold]) -> dict[Any, Forecaster]:
    return {key: fold.forecaster for key, fold in folds.items() if fold.forecaster.is_fitted}


def _restore_fits(models: Models, folds: Mapping[Any, Fold]) -> None:
    """Take the fits that a run directory kept: on another processor, a new fit gives other circuits."""
    if isinstance(models, SavedModels):
        for key, fold in folds.items():
            fold.forecaster = models.later_fits.get(key, fold.forecaster)


def _as_many(forecasters: dict[str, Forecaster]) -> ManyForecaster:
    many = ManyForecaster(**next(iter(forecasters.values())).get_params())
    many.forecasters_ = forecasters
    return many
