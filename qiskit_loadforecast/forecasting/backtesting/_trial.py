"""The backtest of one series in three phases: fit, forecast, score. Only the second touches a backend."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.evaluation import HEADINGS, headline_measure, score_model
from qiskit_loadforecast.features import (
    horizon_steps,
    mean_where_known,
    observed_length,
    target_of,
)
from qiskit_loadforecast.forecasting._fitted import Fitted
from qiskit_loadforecast.forecasting._forecaster import Forecaster
from qiskit_loadforecast.forecasting._forecasts import Forecasts
from qiskit_loadforecast.forecasting._frames import Data, as_frame
from qiskit_loadforecast.forecasting._wishes import Bands
from qiskit_loadforecast.forecasting.backtesting._result import Backtest
from qiskit_loadforecast.forecasting.backtesting._schedule import Rules, Schedule
from qiskit_loadforecast.forecasting.backtesting._twins import compare_with_twin, has_twin
from qiskit_loadforecast.models import CLASSICAL

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor


@dataclass
class Run:
    """A model and the cutoffs that it forecasts from."""

    name: str
    forecaster: Forecaster
    cutoffs: Array

    @property
    def fitted(self) -> Fitted:
        return self.forecaster._require_fitted()


Key: TypeAlias = tuple[str, int]
"""A model's name and the number of its repeat; repeats beyond 0 serve the test against a twin."""
_WITHOUT_CIRCUIT = -1
"""In a repeat's place: the model that is left of a hybrid when its circuit is taken out."""


class Trial:
    """The caller fits the models of :meth:`unfitted`, then calls :meth:`forecast` and :meth:`score`."""

    def __init__(
        self, data: Data, models: dict[str, Forecaster], rules: Rules, usual_horizon: int | None = None
    ) -> None:
        self.frame, self.rules = as_frame(data), rules
        self.end = observed_length(self.frame)
        self.schedule = Schedule.of(self.frame, models.values(), rules, usual_horizon)
        self.cutoffs, self.horizon = self.schedule.cutoffs, self.schedule.horizon
        self.cautions: list[str] = []
        self.runs = {key: self._plan_runs(key[0], model) for key, model in self._entrants(models).items()}
        self._separate_checkpoints()

    def unfitted(self) -> list[tuple[Run, pd.DataFrame]]:
        """The runs whose model is still to be fitted, each with the data up to its first cutoff."""
        runs = [run for runs in self.runs.values() for run in runs if run.forecaster._fitted is None]
        return [(run, self.frame.iloc[: run.cutoffs[0] + 1]) for run in runs]

    def check_bands(self) -> None:
        min(self.models(), key=lambda fitted: fitted.calibration.n_independent).check_bands(self.rules.bands)

    def models(self) -> list[Fitted]:
        return [run.fitted for runs in self.runs.values() for run in runs]

    def forecast(self, executor: "Executor | None") -> dict[Key, list[Forecasts]]:
        return {
            key: [run.fitted.forecast(self.frame, run.cutoffs, executor) for run in runs]
            for key, runs in self.runs.items()
        }

    def score(self, forecasts: dict[Key, list[Forecasts]]) -> Backtest:
        ahead, inside = self.schedule.ahead, self.schedule.scored
        origin = np.broadcast_to(self.cutoffs[:, None], ahead.shape)[inside]
        raw, index = target_of(self.frame), self.frame.index
        actual = np.where(inside, raw[ahead.clip(max=self.end - 1)], np.nan)
        naive = pd.Series(raw).ffill().to_numpy()[origin]
        common = {"cutoff": index[origin], "timestamp": index[ahead[inside]], "actual": actual[inside]}
        tables, scores, errors = [], {}, {}
        for key, parts in forecasts.items():
            name, repeat = key
            columns = self._columns(self.runs[key], parts, Bands.of() if repeat else self.rules.bands)
            errors[key] = np.abs(actual - columns["forecast"])
            if not repeat:
                own = {column: values[inside] for column, values in columns.items()}
                tables.append(pd.DataFrame({"model": name, **common, **own}))
                scores[name] = {**score_model(tables[-1], naive), "backend": parts[0].backend}
        metrics = pd.DataFrame.from_dict(scores, orient="index").rename_axis("model")
        twins, verdicts = self._compare_twins(errors)
        return Backtest(
            metrics=metrics,
            predictions=pd.concat(tables, ignore_index=True),
            forecasters={
                name: runs[-1].forecaster for (name, repeat), runs in self.runs.items() if not repeat
            },
            protocol=self.schedule.describe(self.frame, self.rules.refit),
            findings=[
                *_judge(metrics),
                *self._circuit_shares(errors),
                *verdicts,
                *self._cautions(metrics),
                *self._summaries(),
            ],
            twins=twins,
            _target=self.frame.columns[0],
            _data_attrs=self.frame.attrs,
            _last=(self.frame, int(self.cutoffs[inside.sum(axis=1) >= inside.sum(axis=1).max() - 2][-1])),
        )

    def _entrants(self, models: dict[str, Forecaster]) -> dict[Key, Forecaster]:
        entrants = {}
        for name, model in models.items():
            entrants[name, 0] = model
            if self.rules.twins and has_twin(model):
                for repeat in range(self.rules.seeds):
                    again = model._unfitted(seed=model.seed + repeat)
                    entrants.setdefault((name, repeat), again)
                    entrants[f"{name}-twin", repeat] = again._unfitted(classical_twin=True)
            if (plain := model._choice.spec.without_circuit) is not None:
                entrants[name, _WITHOUT_CIRCUIT] = model._with_same_inputs(plain)
        if self.rules.twins and not any(map(has_twin, models.values())):
            raise InputError("None of these models has a classical twin. Add hybrid, qcann, hqgru or lqlstm.")
        return entrants

    def _plan_runs(self, name: str, model: Forecaster) -> list[Run]:
        every = self.rules.refit or len(self.cutoffs)
        runs = []
        for start in range(0, len(self.cutoffs), every):
            cutoffs = self.cutoffs[start : start + every]
            if start == 0 and model._fitted is not None:
                self._check_fitted(name, model)
                runs.append(Run(name, model, cutoffs))
            else:
                time, own = self.schedule.day_ahead, horizon_steps(model.horizon, self.frame.index.freqstr)
                horizon = None if time else max(own or 0, self.horizon)
                runs.append(Run(name, model._unfitted(horizon=horizon, day_ahead=time), cutoffs))
        return runs

    def _separate_checkpoints(self) -> None:
        """A checkpoint belongs to one fit, so fits that share a path get a number after it."""
        seen: Counter[str] = Counter()
        for run, _ in self.unfitted():
            if path := str(run.forecaster.settings.get("checkpoint") or ""):
                seen[path] += 1
                if seen[path] > 1:
                    run.forecaster = run.forecaster._unfitted(checkpoint=f"{path}.{seen[path]}")

    def _check_fitted(self, name: str, model: Forecaster) -> None:
        model._require_fitted().check_frame(self.frame)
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
        trained_to = model._history.index[observed_length(model._history) - 1]
        first_cutoff = self.frame.index[self.cutoffs[0]]
        if (trained_to.tz is None) != (first_cutoff.tz is None):
            trained_to, first_cutoff = trained_to.tz_localize(None), first_cutoff.tz_localize(None)
        if trained_to > first_cutoff:
            self.cautions.append(
                f"{name} was trained on data up to {trained_to}, past the first cutoff: its errors here are "
                "not those of a true forecast."
            )

    def _columns(self, runs: list[Run], parts: list[Forecasts], bands: Bands) -> dict[str, Array]:
        blocks = [run.fitted.columns(self.frame, part, bands) for run, part in zip(runs, parts, strict=True)]
        return {name: np.vstack([block[name][:, : self.horizon] for block in blocks]) for name in blocks[0]}

    def _compare_twins(self, errors: dict[Key, Array]) -> tuple[pd.DataFrame | None, list[str]]:
        if not self.rules.twins:
            return None, []
        rows: dict[str, dict[str, Any]] = {}
        verdicts = []
        for name in [name for name, repeat in errors if not repeat and (f"{name}-twin", 0) in errors]:
            both = [
                np.array([errors[one, r] for r in range(self.rules.seeds)]) for one in (name, f"{name}-twin")
            ]
            rows[name], verdict = compare_with_twin(
                name, *both, overlap=-(-self.horizon // self.schedule.stride)
            )
            verdicts.append(verdict)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"), verdicts

    def _circuit_shares(self, errors: dict[Key, Array]) -> list[str]:
        return [
            f"{name} has an MAE of {mean_where_known(errors[name, 0].ravel()):.4g}. Without its circuit it "
            f"is {runs[0].forecaster.name}, which has {mean_where_known(errors[name, repeat].ravel()):.4g}."
            for (name, repeat), runs in self.runs.items()
            if repeat == _WITHOUT_CIRCUIT
        ]

    def _summaries(self) -> list[str]:
        """What each model's last fit chose."""
        said = {
            name: runs[-1].fitted.regressor.summary()
            for (name, repeat), runs in self.runs.items()
            if not repeat
        }
        return [
            text if text.startswith(f"{name} ") else f"{name}: {text}" for name, text in said.items() if text
        ]

    def _cautions(self, metrics: pd.DataFrame) -> list[str]:
        cautions = list(self.cautions)
        if zeros := metrics["zeros"].iloc[0]:
            cautions.append(
                f"MAPE leaves out {zeros} of {metrics['n'].iloc[0]} actual values, which are zero."
            )
        if future := sorted({name for fitted in self.models() for name in fitted.plan.future_covariates}):
            cautions.append(
                f"Future covariates ({', '.join(future)}) were taken from the data. If they are "
                "observations, errors will be larger with forecasts of them."
            )
        return cautions


def _judge(metrics: pd.DataFrame) -> list[str]:
    """Name the winner, and say so when it is not a hybrid model."""
    measure = headline_measure(metrics)
    measure = measure if metrics[measure].notna().all() else "mae"
    errors = metrics[measure].dropna().sort_values(kind="stable")
    if len(errors) < 2:
        return []
    if errors.iloc[0] == errors.iloc[1]:
        return [f"{errors.index[0]} and {errors.index[1]} tie for the lowest error."]
    heading = HEADINGS[measure].removesuffix(" %")
    hybrid = errors[metrics["backend"].reindex(errors.index) != CLASSICAL]
    if len(hybrid) and hybrid.index[0] != errors.index[0]:
        return [
            f"The classical model {errors.index[0]} has the lowest {heading}, "
            f"ahead of {hybrid.index[0]}, the best with a circuit."
        ]
    return [f"{errors.index[0]} has the lowest {heading}."]
