"""Backtests: fit on the past, forecast a held-out period cutoff by cutoff, and score."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.features import Horizon, check_horizon, choose_season
from qiskit_loadforecast.forecasting._forecaster import Forecaster
from qiskit_loadforecast.forecasting._frames import Data, as_frame
from qiskit_loadforecast.forecasting._many import (
    ManyForecaster,
    checked_series,
    common_horizon,
    fit_all,
    noting_failure,
    report_failures,
)
from qiskit_loadforecast.forecasting._running import executor_for
from qiskit_loadforecast.forecasting._settings import setting_defaults
from qiskit_loadforecast.forecasting._wishes import Bands, Levels
from qiskit_loadforecast.forecasting.backtesting._result import Backtest, ManyBacktests
from qiskit_loadforecast.forecasting.backtesting._running import (
    announce_backtest,
    announce_backtests,
    forecast_trial,
)
from qiskit_loadforecast.forecasting.backtesting._schedule import Rules
from qiskit_loadforecast.forecasting.backtesting._trial import Trial
from qiskit_loadforecast.models import Choice, choose_model, run_on

Models: TypeAlias = Any
"""A forecaster or whatever one takes as its model; several of those; or a mapping to them from names."""

_FOR_EVERY_MODEL = ("seed", "epochs", "holidays", "covariates", "future_covariates")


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
    twins: bool = False,
    seeds: int = 3,
    backend: Any = None,
    shots: int | str | None = None,
    run_options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Backtest:
    """Fit on all but the last ``test_steps`` steps, then forecast them, ``horizon`` steps at a time.

    Args:
        data: A Series, or a DataFrame whose first column is the target.
        models: Names, regressors, torch modules or forecasters, or a mapping to them from the names to show.
            A fitted forecaster is used as it is. By default ``hybrid``, ``qcann`` and the linear and naive
            baselines.
        horizon: Steps ahead, or a duration. By default the forecasters' own, or what suits the data's step.
        day_ahead: A time such as ``"10:00"``: forecast each local calendar day from that time the day before.
        test_steps: By default 28 horizons or 500 steps, but at most a fifth of the series.
        stride: Steps between cutoffs; by default the horizon.
        refit: Fit again after this many cutoffs; by default never.
        level: Interval levels in percent. The intervals adapt to the errors known at each cutoff.
        quantiles: Such as ``[0.1, 0.5, 0.9]``. They adapt likewise.
        twins: Add each hybrid network's classical twin, and test whether the two differ.
        seeds: How many seeds that test averages over.
        backend: Where the hybrid models' circuits run. All forecasts share one run and one budget.
        shots: Shots a circuit, or ``"auto"``.
        run_options: The executor's other options, such as ``mitigation``.
        **settings: Arguments of ``Forecaster`` for the other models. Each takes those that it has.
    """
    rules = Rules(
        check_horizon(horizon), day_ahead, test_steps, stride, refit, Bands.of(level, quantiles), twins, seeds
    )
    entrants = _named_models(_default_models([as_frame(data)]) if models is None else models, settings)
    single = {name: model for name, model in entrants.items() if isinstance(model, Forecaster)}
    if len(single) < len(entrants):
        raise InputError("These models are of many series. Give many series too, with --id or --target all.")
    trial = Trial(data, single, rules)
    for run, frame in trial.unfitted():
        log.info("Fitting %s on %d steps.", run.name, len(frame))
        run.forecaster.fit(frame)
    trial.check_bands()
    executor = executor_for(trial.models(), backend, {"shots": shots, **(run_options or {})})
    announce_backtest(executor, trial, single)
    return trial.score(run_on(executor, partial(forecast_trial, trial)))


def backtest_many(
    series: Mapping[str, Data],
    models: Models = None,
    *,
    horizon: Horizon = None,
    day_ahead: str | None = None,
    test_steps: int | None = None,
    stride: int | None = None,
    refit: int | None = None,
    level: Levels = None,
    quantiles: Levels = None,
    twins: bool = False,
    seeds: int = 3,
    backend: Any = None,
    shots: int | str | None = None,
    run_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: StrPath | None = None,
    **settings: Any,
) -> ManyBacktests:
    """:func:`backtest` each of many series, fitting in parallel as ``ManyForecaster.fit`` does."""
    rules = Rules(
        check_horizon(horizon), day_ahead, test_steps, stride, refit, Bands.of(level, quantiles), twins, seeds
    )
    frames, failures = checked_series(series)
    entrants = _named_models(_default_models(frames.values()) if models is None else models, settings)
    trials, usual_horizon = {}, common_horizon(frames.values())
    for name, frame in frames.items():
        with noting_failure(failures, name):
            own = {label: _own(model, name) for label, model in entrants.items()}
            trials[name] = Trial(frame, own, rules, usual_horizon)
    runs = {(name, n): pair for name, trial in trials.items() for n, pair in enumerate(trial.unfitted())}
    wanted = {key: (run.forecaster, frame) for key, (run, frame) in runs.items()}
    done, failed = fit_all(wanted, jobs=jobs, scheduler=scheduler, store=store)
    for key, forecaster in done.items():
        runs[key][0].forecaster = forecaster
    failures.update({name: reason for (name, _), reason in failed.items()})
    for name in trials.keys() - failures.keys():
        with noting_failure(failures, name):
            trials[name].check_bands()
    trials = {name: trial for name, trial in trials.items() if name not in failures}
    report_failures(failures, survivors=len(trials))
    fitted = [model for trial in trials.values() for model in trial.models()]
    executor = executor_for(fitted, backend, {"shots": shots, **(run_options or {})})
    announce_backtests(executor, trials, entrants)
    forecasts = run_on(
        executor, lambda chosen: {name: forecast_trial(trial, chosen) for name, trial in trials.items()}
    )
    return ManyBacktests({name: trial.score(forecasts[name]) for name, trial in trials.items()}, failures)


def _default_models(frames: Iterable[pd.DataFrame]) -> list[str]:
    """The seasonal naive forecast joins only where there are seasons, and several of them."""
    seasonal = any(1 < choose_season(frame, None) <= len(frame) / 3 for frame in frames)
    return ["hybrid", "qcann", "linear", *["seasonal-naive"] * seasonal, "naive"]


def _own(model: Forecaster | ManyForecaster, series: str) -> Forecaster:
    if isinstance(model, Forecaster):
        return model
    return model._forecaster(series) if model.forecasters_ else model._template


def _named_models(models: Models, settings: Mapping[str, Any]) -> dict[str, Forecaster | ManyForecaster]:
    if isinstance(models, Mapping):
        pairs = [(str(name), model) for name, model in models.items()]
    else:
        # A torch Sequential and a scikit-learn ensemble can be iterated too.
        several = isinstance(models, Iterable) and not (
            isinstance(models, str) or hasattr(models, "fit") or hasattr(models, "forward")
        )
        pairs = [(_name_of(model), model) for model in (models if several else [models])]
    names = [name for name, _ in pairs]
    if not pairs or len(set(names)) < len(names):
        raise InputError(
            "Name at least one model, and none twice. A mapping gives two of one kind their own names."
        )
    unused = set(settings) - {"lags", *_FOR_EVERY_MODEL}
    named: dict[str, Forecaster | ManyForecaster] = {}
    for name, model in pairs:
        if isinstance(model, Forecaster | ManyForecaster):
            named[name] = model
            continue
        own = _settings_for(choose_model(model), settings)
        unused -= set(own)
        named[name] = Forecaster(model, **own)
    if unused:
        raise InputError(
            f"None of the models given by name has the setting {', '.join(sorted(unused))}. Leave it out."
        )
    return named


def _name_of(model: Any) -> str:
    return (model if isinstance(model, Forecaster | ManyForecaster) else choose_model(model)).name


def _settings_for(model: Choice, settings: Mapping[str, Any]) -> dict[str, Any]:
    accepted = {*_FOR_EVERY_MODEL, *setting_defaults(model), *(["preset"] if model.spec.paper else [])}
    if not model.template.learns:  # The naive forecasts are yardsticks: others' settings leave them alone.
        accepted = {*_FOR_EVERY_MODEL, "validation", *(["season"] if model.spec.memory == "season" else [])}
    return {name: value for name, value in settings.items() if name in accepted}
