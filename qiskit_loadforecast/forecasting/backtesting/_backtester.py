"""The backtest of one series in three phases: fit, forecast, score. Only the second touches a backend."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeAlias

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._progress import warning_once
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.evaluation import score_model
from qiskit_loadforecast.features import (
    RecurringGaps,
    horizon_steps,
    missing_weather,
    nanmean,
    observed_length,
    steps_ahead,
    target_of,
)
from qiskit_loadforecast.forecasting._config import ARGUMENTS, ModelConfig
from qiskit_loadforecast.forecasting._forecaster import Forecaster, fitted_model
from qiskit_loadforecast.forecasting._forecasts import Forecasts
from qiskit_loadforecast.forecasting._paths import summarise
from qiskit_loadforecast.forecasting._pipeline import Pipeline
from qiskit_loadforecast.forecasting.backtesting._findings import (
    caveats,
    fit_summaries,
    name_winner,
    poor_coverage,
)
from qiskit_loadforecast.forecasting.backtesting._result import Backtest
from qiskit_loadforecast.forecasting.backtesting._schedule import BacktestConfig, Schedule, common_zone
from qiskit_loadforecast.forecasting.backtesting._twins import (
    compare_with_twins,
    has_twin,
    summarise_seeds,
    with_repeats,
)
from qiskit_loadforecast.forecasting.devices import Device
from qiskit_loadforecast.forecasting.uncertainty import QuantileLevels


@dataclass
class Fold:
    """A model and the cutoffs that it forecasts from."""

    name: str
    forecaster: Forecaster
    cutoffs: Array
    zone: str | None = None
    """That in which a new fit sees the data, if not their own."""
    number: int = 0


Key: TypeAlias = tuple[str, int]
"""A model's name and the number of its repeat; repeats beyond 0 have other seeds."""
_WITHOUT_CIRCUIT = -1
"""In a repeat's place: the model that is left of a hybrid when its circuit is taken out."""


class Backtester:
    """The caller fits the models of :meth:`unfitted`, runs the :meth:`pipelines` and calls :meth:`score`."""

    def __init__(
        self,
        frame: pd.DataFrame,
        models: dict[str, Forecaster],
        config: BacktestConfig,
        usual_horizon: int | None = None,
    ) -> None:
        self.frame, self.config, self.end = frame, config, observed_length(frame)
        self.caveats: list[str] = []
        for model in models.values():
            if model.is_fitted:
                fitted_model(model).check_frame(frame)
        self.future_covariates = sorted(
            {name for model in models.values() for name in _future_covariates(model, frame)}
        )
        self.schedule = self._with_weather(
            Schedule.from_config(frame, models.values(), config, usual_horizon)
        )
        self.cutoffs, self.horizon = self.schedule.cutoffs, self.schedule.horizon
        self.periods = None
        if config.summary:
            zone = self.schedule.zone or common_zone(frame, list(models.values()))
            self.periods = config.summary.periods(frame, zone, self.cutoffs, self.schedule.scored)
        self.folds = {
            key: self._plan_folds(key[0], model) for key, model in self._with_controls(models).items()
        }
        self._separate_checkpoints()

    def unfitted(self) -> list[tuple[Fold, pd.DataFrame]]:
        """The folds whose model is still to be fitted, each with the data up to its first cutoff."""
        folds = [fold for folds in self.folds.values() for fold in folds if not fold.forecaster.is_fitted]
        pairs = [(fold, self.frame.iloc[: fold.cutoffs[0] + 1]) for fold in folds]
        return [(fold, frame.tz_convert(fold.zone) if fold.zone else frame) for fold, frame in pairs]

    def first_fit(self, name: str) -> Forecaster:
        """The model of the first fold."""
        return self.folds[name, 0][0].forecaster

    def later_fits(self) -> dict[tuple[str, int, int], Fold]:
        """The folds of refits and twins, by the model's name, its repeat and the fold's number."""
        folds = {(*key, fold.number): fold for key, folds in self.folds.items() for fold in folds}
        return {key: fold for key, fold in folds.items() if key[1:] != (0, 0)}

    def pipelines(self) -> list[Pipeline]:
        """One for each fold. Quantiles that cannot be given are refused before any circuit is paid for."""
        levels = self.config.levels
        pipelines = [
            Pipeline(
                fitted_model(fold.forecaster),
                self.frame,
                fold.cutoffs,
                looks_back=(bool(levels) and not repeat) or self.periods is not None,
            )
            for (_, repeat), folds in self.folds.items()
            for fold in folds
        ]
        min((one.model.calibration for one in pipelines), key=lambda one: one.n_independent).check(levels)
        return pipelines

    @warning_once(by_kind=False)
    def score(self, results: Iterator[tuple[Pipeline, Forecasts]], device: Device) -> Backtest:
        """Take from ``results`` each of the :meth:`pipelines` with what it gave on ``device``."""
        index, inside, leads = self.frame.index, self.schedule.scored, np.arange(self.horizon)
        if self.periods is not None:
            inside, leads = self.periods.exist, self.periods.start
        origin = np.broadcast_to(self.cutoffs[:, None], inside.shape)[inside]
        times = {"cutoff": index[origin], "timestamp": index[(self.cutoffs[:, None] + 1 + leads)[inside]]}
        tables, scores, errors = [], {}, {}
        for key, folds in self.folds.items():
            (name, repeat), parts = key, list(islice(results, len(folds)))
            blocks = [
                self._columns(*part, QuantileLevels() if repeat else self.config.levels) for part in parts
            ]
            columns = {column: np.vstack([block[column] for block in blocks]) for column in blocks[0]}
            errors[key] = np.abs(columns["actual"] - columns["forecast"])
            if repeat:
                continue
            if moved := sum(int((pipeline.fallback.weight > 0.5).sum()) for pipeline, _ in parts):
                self.caveats.append(
                    f"After a change, {moved} of {name}'s forecasts are mostly a repeat of the last day."
                )
            own = {column: values[inside] for column, values in columns.items()}
            naive = own.pop("naive")
            if "peak_time" in own:
                own["peak_time"] = index[origin + 1 + own["peak_time"].astype(int)]
            tables.append(pd.DataFrame({"model": name, **times, **own}))
            scores[name] = {
                **score_model(_forecast_rows(tables[-1]), naive),
                "backend": device.name_for(*(pipeline.model for pipeline, _ in parts)),
            }
        protocol, target = self.schedule.describe(self.frame, self.config.refit), self.frame.columns[0]
        last = (self.frame, int(self.cutoffs[inside.sum(axis=1) >= inside.sum(axis=1).max() - 2][-1]))
        if summary := self.config.summary:
            protocol += f" {summary.describe(index.freqstr)}"
            target = summary.label(self.frame)
        metrics = pd.DataFrame.from_dict(scores, orient="index").rename_axis("model")
        twins, verdicts = None, list[str]()
        if self.config.twins:
            overlap = -(-self.horizon // self.schedule.stride)
            twins, verdicts = compare_with_twins(errors, self.config.repeats, overlap)
        last_fits = {name: folds[-1].forecaster for (name, repeat), folds in self.folds.items() if not repeat}
        seeds, spreads = summarise_seeds(errors) if self.config.seeds else (None, [])
        return Backtest(
            metrics=metrics,
            predictions=pd.concat(tables, ignore_index=True),
            forecasters=last_fits,
            protocol=protocol,
            findings=[
                *name_winner(metrics),
                *poor_coverage(metrics),
                *self._circuit_shares(errors),
                *spreads,
                *verdicts,
                *self.caveats,
                *caveats(metrics, self.future_covariates),
                *fit_summaries(last_fits),
            ],
            twins=twins,
            seeds=seeds,
            _target=target,
            _data_attrs=self.frame.attrs,
            _last=None if summary else last,
        )

    def _columns(self, pipeline: Pipeline, forecasts: Forecasts, levels: QuantileLevels) -> dict[str, Array]:
        """A fold's columns by step or by period, with the ``actual`` values and the ``naive`` forecast."""
        rows, steps = np.searchsorted(self.cutoffs, pipeline.cutoffs), slice(self.horizon)
        raw, summary = target_of(self.frame), self.config.summary
        actual = np.where(
            self.schedule.scored[rows], steps_ahead(raw, pipeline.cutoffs, self.horizon), np.nan
        )
        naive = pd.Series(raw).ffill().to_numpy()[pipeline.cutoffs, None].repeat(self.horizon, axis=1)
        if summary is None or self.periods is None:
            columns = pipeline.columns(forecasts, levels)
            return {"actual": actual, "naive": naive} | {name: one[:, steps] for name, one in columns.items()}
        periods = self.periods[rows]
        # A gap leaves a period's value unknown, unless it is a night or a time that never has a value.
        gaps = np.isnan(actual) & (forecasts.low < forecasts.high)[:, steps]
        whole = summary.by_period(gaps.astype(float), periods) == 0
        return {
            "actual": np.where(whole, summary.by_period(actual, periods), np.nan),
            "naive": summary.by_period(np.where(np.isnan(actual), np.nan, naive), periods),
            **summarise(pipeline, forecasts, levels, summary, periods),
        }

    def _with_weather(self, schedule: Schedule) -> Schedule:
        """Without the cutoffs from which ``predict`` would refuse, for lack of future covariates."""
        frame, names = self.frame, self.future_covariates
        lacking = (
            frame[names].isna().any(axis=1).to_numpy()[schedule.ahead.clip(max=self.end - 1)].any(axis=1)
        )
        if not lacking.any():
            return schedule
        gaps = RecurringGaps.fit(frame.iloc[: schedule.cutoffs[0] + 1, 0])
        steps = schedule.horizon - schedule.scored[:, ::-1].argmax(axis=1)
        reasons = {
            row: reason
            for row in np.flatnonzero(lacking)
            if (reason := missing_weather(frame, names, schedule.cutoffs[row], steps[row], gaps, None))
        }
        if not reasons:
            return schedule
        first, kept = next(iter(reasons.values())), np.delete(np.arange(len(lacking)), list(reasons))
        if not len(kept):
            raise InputError(f"No forecast of the test period has its future covariates. {first}")
        self.caveats.append(
            f"{len(reasons)} of {len(lacking)} cutoffs are left out, as predict would refuse them. {first}"
        )
        return replace(schedule, cutoffs=schedule.cutoffs[kept], scored=schedule.scored[kept])

    def _with_controls(self, models: dict[str, Forecaster]) -> dict[Key, Forecaster]:
        forecasters: dict[Key, Forecaster] = {}
        for name, model in models.items():
            forecasters |= with_repeats(name, model, self.config)
            if (plain := _without_circuit(model)) is not None:
                forecasters[name, _WITHOUT_CIRCUIT] = plain
        if self.config.twins and not any(map(has_twin, models.values())):
            raise InputError(
                "None of these models has a classical twin. Add hybrid, qcann, qkernel or hqgru."
            )
        return forecasters

    def _plan_folds(self, name: str, model: Forecaster) -> list[Fold]:
        every = self.config.refit or len(self.cutoffs)
        folds, zone = [], self.schedule.zone
        if model.is_fitted and self.frame.index.tz is not None:
            zone = fitted_model(model).plan.zone
        for start in range(0, len(self.cutoffs), every):
            cutoffs = self.cutoffs[start : start + every]
            if start == 0 and model.is_fitted:
                self._check_fitted(name, model)
                folds.append(Fold(name, model, cutoffs))
            else:
                time, own = self.schedule.day_ahead, horizon_steps(model.horizon, self.frame.index.freqstr)
                horizon = None if time else max(own or 0, self.horizon)
                folds.append(
                    Fold(name, model.clone(horizon=horizon, day_ahead=time), cutoffs, zone, len(folds))
                )
        return folds

    def _separate_checkpoints(self) -> None:
        """A checkpoint belongs to one fit, so fits that share a path get a number after it."""
        seen: Counter[str] = Counter()
        for fold, _ in self.unfitted():
            if path := str(fold.forecaster.settings.get("checkpoint") or ""):
                seen[path] += 1
                if seen[path] > 1:
                    fold.forecaster = fold.forecaster.clone(checkpoint=f"{path}.{seen[path]}")

    def _check_fitted(self, name: str, model: Forecaster) -> None:
        if model.horizon_ < self.horizon:
            raise InputError(
                f"{name} was trained to forecast {model.horizon_} steps, not {self.horizon}. "
                "Lower the horizon."
            )
        if self.cutoffs[0] + 1 < model.lags_:
            raise InputError(
                f"{name} looks back {model.lags_} steps, and only {self.cutoffs[0] + 1} precede the test. "
                "Lower the test steps."
            )
        trained_to = fitted_model(model).history_end
        if fitted_model(model).position(self.frame, trained_to) > self.cutoffs[0]:
            self.caveats.append(
                f"{name} was trained on data up to {trained_to}, past the first cutoff: its errors here are "
                "not those of a true forecast."
            )

    def _circuit_shares(self, errors: dict[Key, Array]) -> list[str]:
        return [
            f"{name} has an MAE of {rounded(nanmean(errors[name, 0].ravel()), 4)}. Without its circuit it "
            f"is {folds[0].forecaster.name}, which has {rounded(nanmean(errors[name, repeat].ravel()), 4)}."
            for (name, repeat), folds in self.folds.items()
            if repeat == _WITHOUT_CIRCUIT
        ]


def _forecast_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A stray value at a time that seldom has one, and so got no forecast, is not scored."""
    return table.assign(actual=table["actual"].where(table["forecast"].notna()))


def _future_covariates(model: Forecaster, frame: pd.DataFrame) -> list[str]:
    if model.is_fitted:
        return list(fitted_model(model).plan.future_covariates)
    return ModelConfig(model.get_params()).covariates(frame)[1]


def _without_circuit(model: Forecaster) -> Forecaster | None:
    """What is left of ``model`` without its circuit, if that is a model. It has the same inputs."""
    config = ModelConfig(model.get_params())
    if config.choice.spec.without_circuit is None:
        return None
    arguments = {name: config.arguments[name] for name in ARGUMENTS} | vars(config.inputs)
    horizon = model.horizon_ if model.is_fitted and not model.day_ahead else model.horizon
    return Forecaster(**arguments | {"model": config.choice.spec.without_circuit, "horizon": horizon})
