"""A fitted model: forecasts and intervals at any cutoffs of a frame."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from threadpoolctl import threadpool_limits

from qiskit_loadforecast._errors import InputError, LoadForecastError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import (
    CHUNK_CELLS,
    InputPlan,
    Limits,
    seasons_of,
    step_seconds,
    steps_per_day,
    target_of,
)
from qiskit_loadforecast.forecasting import _intervals
from qiskit_loadforecast.models import CLASSICAL, Split, WindowRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_MAX_SCORES = 120_000


@dataclass(frozen=True)
class Forecasts:
    """Point forecasts ``(cutoffs, horizon)``, the bounds that they obey, and where they were computed."""

    cutoffs: Array
    point: Array
    low: Array
    high: Array
    backend: str


@dataclass
class Fitted:
    """All that fitting learned.

    Attributes:
        season: The season over which changes are measured for the intervals, if any.
        usual_change: The training part's mean absolute change over it.
        scores: ``(n, horizon)``: held-out absolute errors over the series' restlessness, or NaN.
        n_independent: How many horizons fit into the held-out part.
        backend: Where the circuits ran in fitting, if a backend was named.
    """

    plan: InputPlan
    regressor: WindowRegressor
    limits: Limits
    season: int | None
    usual_change: float
    scores: Array
    n_independent: float
    backend: str | None = None

    @classmethod
    def learn(
        cls,
        frame: pd.DataFrame,
        plan: InputPlan,
        regressor: WindowRegressor,
        validation: float,
        executor: "Executor | None",
    ) -> Self:
        raw = target_of(frame)
        cleaned = plan.cleaned(raw)
        windows, y, cutoffs = plan.training_windows(frame, across_gaps=not regressor.learns)
        wanted = min(regressor.max_held_out, max(_MAX_SCORES // plan.horizon, 200))
        split = Split.chronological(len(y), plan.horizon, validation, probes=wanted)
        probe = split.probe
        with threadpool_limits(1):  # Threads gain little here, and spin for minutes on a busy machine.
            held_out = windows[probe].unscaled(
                _checked(regressor.fit_held_out(windows, y, split, executor), len(probe), plan)
            )
        regressor.horizon_ = plan.horizon

        limits = Limits.learn(cleaned, steps_per_day(plan.freq) if "day" in plan.cycles else None)
        season = next((length for length in seasons_of(plan.freq) if 3 * length <= len(raw)), None)
        usual = _intervals.usual_change(cleaned, season)
        fitted = cls(
            plan, regressor, limits, season, usual, y[:0], min(len(split.valid) / plan.horizon, len(probe))
        )
        fitted.backend = None if executor is None else executor.name
        if len(probe):
            lowest = np.concatenate(
                [part.history[part.rows, :, 0].min(axis=1) for part in windows[probe].chunks(64)]
            )
            low, high = limits.bounds(raw, cutoffs[probe], lowest, plan.horizon)
            fitted.scores = fitted._scores(
                raw, Forecasts(cutoffs[probe], held_out.clip(low, high), low, high, "")
            )
        return fitted

    @property
    def uses_circuits(self) -> bool:
        return self.regressor.runs_circuits()

    def check_frame(self, frame: pd.DataFrame) -> None:
        """Refuse a frame with another step or without the covariates."""
        given, wanted = frame.index.freqstr, self.plan.freq
        if step_seconds(given) != step_seconds(wanted):
            raise InputError(
                f"The model was trained on steps of {_step_name(wanted)}, and the data have steps of "
                f"{_step_name(given)}. Read them with --freq {wanted}, or train a new model."
            )
        if missing := [name for name in self.plan.covariates if name not in frame.columns[1:]]:
            raise InputError(f"The model needs the covariates {', '.join(missing)}, which the data lack.")

    def check_levels(self, levels: list[float]) -> None:
        """Refuse intervals that cannot be given, before any circuit is paid for."""
        if levels:
            _intervals.check_scores(self.scores, self.n_independent, max(levels))

    def note_other_backend(self, executor: "Executor | None") -> None:
        """A model that was fitted on a device has learned that device's errors."""
        here = "aer" if executor is None else executor.name
        if self.backend not in (None, here, "aer", "aer-circuits"):
            log.warning("This model learned the errors of %s, and now runs on %s.", self.backend, here)

    def forecast(self, frame: pd.DataFrame, cutoffs: Array, executor: "Executor | None") -> Forecasts:
        """Forecast from each cutoff, using the target and the past covariates up to it alone."""
        executor = executor if self.uses_circuits else None
        together = executor is not None and executor.max_rows is None
        count = 1 if together else min(len(cutoffs) * self.plan.lags // CHUNK_CELLS + 1, len(cutoffs))
        points, lowest = [], []
        for part in np.array_split(cutoffs, count):
            windows = self.plan.forecast_windows(frame, part)
            recent = windows.history[:, :, 0]
            points.append(
                recent[:, -1:].repeat(self.plan.horizon, axis=1)
                if self.limits.constant
                else windows.unscaled(
                    _checked(self.regressor.predict_windows(windows, executor), len(part), self.plan)
                )
            )
            lowest.append(recent.min(axis=1))
        point = np.vstack(points)
        if not np.isfinite(point).all():
            raise LoadForecastError(
                "The model gave forecasts that are not finite. Look for extreme values in the data."
            )
        low, high = self.limits.bounds(target_of(frame), cutoffs, np.concatenate(lowest), self.plan.horizon)
        backend = CLASSICAL if self.limits.constant else self.regressor.backend_name(executor)
        return Forecasts(cutoffs, point.clip(low, high), low, high, backend)

    def columns(self, frame: pd.DataFrame, forecasts: Forecasts, levels: list[float]) -> dict[str, Array]:
        """``forecast`` and the bounds of each level, adapted to the outcomes known at each cutoff."""
        columns = {"forecast": forecasts.point}
        if not levels:
            return columns
        raw = target_of(frame)
        unit, outcomes = self._restlessness(raw, forecasts.cutoffs), self._scores(raw, forecasts)
        half = np.zeros_like(forecasts.point)
        for level in levels:
            reach = _intervals.score_quantiles(self.scores, self.n_independent, level)
            stretch = _intervals.adaptive_stretch(outcomes, reach, forecasts.cutoffs, level)
            # A higher level's interval holds the lower one's.
            half = np.maximum(half, unit * stretch * reach)
            columns[f"lower_{level:g}"] = (forecasts.point - half).clip(forecasts.low, forecasts.high)
            columns[f"upper_{level:g}"] = (forecasts.point + half).clip(forecasts.low, forecasts.high)
        return columns

    def rows_needed(self) -> int:
        """How much of a history, at most, has a part in the forecast from its end."""
        day = self.limits.day or 0
        remembered = (self.season or 0) * (_intervals.SEASONS_REMEMBERED + 1)
        return max(2 * self.plan.lags + 16, remembered, 8 * day, _intervals.STEPS_REMEMBERED + 1)

    def _restlessness(self, raw: Array, cutoffs: Array) -> Array:
        return _intervals.restlessness(raw, cutoffs, self.plan.horizon, self.season, self.usual_change)

    def _scores(self, raw: Array, forecasts: Forecasts) -> Array:
        ahead = forecasts.cutoffs[:, None] + np.arange(1, self.plan.horizon + 1)
        actual = np.append(raw, np.nan)[ahead.clip(max=len(raw))]
        scores = np.abs(actual - forecasts.point) / self._restlessness(raw, forecasts.cutoffs)
        # The night is known for certain, and would flatter the intervals of the day.
        return np.where(forecasts.low == forecasts.high, np.nan, scores)


def _checked(forecasts: Any, n: int, plan: InputPlan) -> Array:
    """A user's model may give anything."""
    if np.shape(forecasts) != (n, plan.horizon):
        raise InputError(
            f"The model gave forecasts of shape {np.shape(forecasts)} for {n} windows. It must give "
            f"{(n, plan.horizon)}: a row for each window, and a column for each step ahead."
        )
    return np.asarray(forecasts)


def _step_name(freq: str) -> str:
    offset = to_offset(freq)
    return f"{offset.n}{offset.rule_code}"
