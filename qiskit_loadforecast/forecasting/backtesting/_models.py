"""From what a user gives a backtest as its models to a forecaster for each name and series."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast.features import choose_season
from qiskit_loadforecast.forecasting._config import setting_defaults
from qiskit_loadforecast.forecasting._forecaster import Forecaster
from qiskit_loadforecast.forecasting.backtesting._backtester import Backtester, Fold
from qiskit_loadforecast.forecasting.many import ManyForecaster, Pool, is_pooled
from qiskit_loadforecast.models import ModelChoice, choose_model, is_model

Models: TypeAlias = Any
"""A forecaster or whatever one takes as its model; several of those; or a mapping to them from names."""

_FOR_EVERY_MODEL = ("seed", "epochs", "holidays", "covariates", "future_covariates")


def default_models(frames: Iterable[pd.DataFrame]) -> list[str]:
    """The seasonal naive forecast joins only where there are seasons, and several of them."""
    seasonal = any(1 < choose_season(frame, None) <= len(frame) / 3 for frame in frames)
    return ["hybrid", "qcann", "linear", *(["seasonal-naive"] if seasonal else []), "naive"]


def fit_pools(backtesters: Mapping[str, Backtester]) -> None:
    """Fit a pooled model once for the same fold of all series, on what was known at the earliest cutoff."""
    groups: defaultdict[Any, dict[str, tuple[Fold, pd.DataFrame]]] = defaultdict(dict)
    for name, backtester in backtesters.items():
        for fold, frame in backtester.unfitted():
            if is_pooled(fold.forecaster):
                groups[fold.name, fold.forecaster.seed, fold.number, frame.index.freqstr][name] = fold, frame
    for pairs in groups.values():
        earliest = min(frame.index[-1].to_datetime64() for _, frame in pairs.values())
        known = {
            name: frame[frame.index.to_numpy("M8[us]") <= earliest] for name, (_, frame) in pairs.items()
        }
        first, _ = next(iter(pairs.values()))
        log.info("Fitting %s on %d series.", first.name, len(known))
        many = ManyForecaster(**first.forecaster.get_params())
        many.fit({name: frame for name, frame in known.items() if frame.iloc[:, 0].count() > 1})
        for name, (fold, frame) in pairs.items():
            fold.forecaster = for_series(many, name, frame)


def for_series(model: Forecaster | ManyForecaster, series: str, frame: pd.DataFrame) -> Forecaster:
    if isinstance(model, Forecaster):
        return model
    if isinstance(pool := model.forecasters_, Pool):
        seen = frame.index.to_numpy("M8[us]") <= pool.model.history_end.to_datetime64()
        return pool.member(frame.iloc[: max(int(seen.sum()), 2)])
    return model.forecaster(series) if model.forecasters_ else Forecaster(**model.get_params())


def named_models(models: Models, settings: Mapping[str, Any]) -> dict[str, Forecaster | ManyForecaster]:
    if isinstance(models, Mapping):
        pairs = [(str(name), model) for name, model in models.items()]
    else:
        # A torch Sequential and a scikit-learn ensemble can be iterated too.
        several = isinstance(models, Iterable) and not (isinstance(models, str) or is_model(models))
        pairs = [(_name_of(model), model) for model in (models if several else [models])]
    names = [name for name, _ in pairs]
    if not pairs or len(set(names)) < len(names):
        raise InputError(
            "Name at least one model, and none twice. A mapping gives two of one kind their own names."
        )
    given = {name: model for name, model in pairs if isinstance(model, Forecaster | ManyForecaster)}
    taken = {name: _settings_for(choose_model(model), settings) for name, model in pairs if name not in given}
    left = {key: value for key, value in settings.items() if not any(key in own for own in taken.values())}
    unused = set(left) - {"lags", *_FOR_EVERY_MODEL}
    for name, model in given.items():
        arguments = model.get_params()
        own = _settings_for(choose_model(arguments["model"]), settings)
        fitted = model.is_fitted if isinstance(model, Forecaster) else model.forecasters_
        unset = [key for key in left if arguments.get(key) is None or (key, arguments[key]) == ("seed", 0)]
        if new := {key: own[key] for key in unset if key in own and not fitted}:
            given[name] = type(model)(**(arguments | new))
        if kept := [key for key in own if key not in new and repr(own[key]) != repr(arguments.get(key))]:
            log.warning(
                "The forecaster %s keeps its own %s. Give it the setting when you make it.",
                name,
                ", ".join(kept),
            )
        unused -= set(new)
    if unused:
        raise InputError(
            f"No model that is still to be set up has the setting {', '.join(sorted(unused))}. Leave it out."
        )
    return {name: given[name] if name in given else Forecaster(model, **taken[name]) for name, model in pairs}


def _name_of(model: Any) -> str:
    return (model if isinstance(model, Forecaster | ManyForecaster) else choose_model(model)).name


def _settings_for(model: ModelChoice, settings: Mapping[str, Any]) -> dict[str, Any]:
    accepted = {*_FOR_EVERY_MODEL, *setting_defaults(model), *(["preset"] if model.spec.paper else [])}
    if not model.template.learns:  # The naive forecasts are yardsticks: others' settings leave them alone.
        accepted = {*_FOR_EVERY_MODEL, "validation", *(["season"] if model.spec.memory == "season" else [])}
    return {name: value for name, value in settings.items() if name in accepted}
