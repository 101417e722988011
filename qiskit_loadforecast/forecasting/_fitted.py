"""A fitted model: forecasts and quantiles at any cutoffs of a frame."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from qiskit_loadforecast._errors import InputError, LoadForecastError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import (
    CHUNK_CELLS,
    Envelope,
    InputPlan,
    Limits,
    Windows,
    seasons_of,
    step_offset,
    step_seconds,
    steps_per_day,
)
from qiskit_loadforecast.forecasting import _intervals
from qiskit_loadforecast.forecasting._calibration import Calibration, Ruler
from qiskit_loadforecast.forecasting._forecasts import Forecasts, warn_of
from qiskit_loadforecast.forecasting._wishes import Bands
from qiskit_loadforecast.models import CLASSICAL, Split, WindowRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_MAX_SCORES = 120_000
_MAX_TARGETS = 30_000_000
_RECURRING_DAYS = 28


@dataclass
class Fitted:
    """All that fitting learned. ``backend`` is where its circuits ran, if one was named."""

    plan: InputPlan
    regressor: WindowRegressor
    limits: Limits
    calibration: Calibration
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
        raw = plan.target(frame)
        cleaned = plan.cleaned(raw)
        windows, y, _ = training_windows(plan, regressor, frame)
        wanted = min(regressor.max_held_out, max(_MAX_SCORES // plan.horizon, 200))
        split = Split.chronological(len(y), plan.horizon, validation, probes=wanted)
        probe = windows[split.probe]
        with threadpool_limits(1):  # Threads gain little here, and spin for minutes on a busy machine.
            held_out = _checked(regressor.fit_held_out(windows, y, split, executor), len(probe), plan)
        regressor.horizon_ = plan.horizon

        limits = Limits.learn(cleaned, steps_per_day(plan.freq) if "day" in plan.cycles else None)
        season = next((length for length in seasons_of(plan.freq) if 3 * length <= len(raw)), None)
        blank = Calibration(season, _intervals.usual_change(cleaned, season), y[:0].copy(), 0)
        fitted = cls(plan, regressor, limits, blank, None if executor is None else executor.name)
        if len(probe):
            lowest = np.concatenate([part.history[part.rows, :, 0].min(axis=1) for part in probe.chunks(64)])
            low, high = limits.bounds(raw, probe.cutoffs, lowest, plan.horizon)
            point = probe.unscaled(held_out).clip(low, high)
            errors = fitted._errors(raw, Forecasts(probe.cutoffs, point, low, high, ""))
            shape = regressor.error_shape(probe)
            fitted.calibration = blank.learned(raw, probe.cutoffs, errors, shape, len(split.valid))
        return fitted

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "calibration" not in state:  # Pickled by the first release.
            names = ("season", "usual_change", "scores", "n_independent")
            state["calibration"] = Calibration(*(state.pop(name) for name in names))
        vars(self).update(state)

    @property
    def uses_circuits(self) -> bool:
        return self.regressor.runs_circuits()

    def check_frame(self, frame: pd.DataFrame) -> None:
        """Refuse a frame with another step or without the covariates."""
        given, wanted = frame.index.freqstr, self.plan.freq
        if step_seconds(given) != step_seconds(wanted):
            option = wanted if wanted[0].isalnum() else _step_name(wanted)
            raise InputError(
                f"The model was trained on steps of {_step_name(wanted)}, and the data have steps of "
                f"{_step_name(given)}. Read them with --freq {option}, or train a new model."
            )
        if missing := [name for name in self.plan.covariates if name not in frame.columns[1:]]:
            raise InputError(f"The model needs the covariates {', '.join(missing)}, which the data lack.")

    def check_bands(self, bands: Bands) -> None:
        """Refuse quantiles that cannot be given, before any circuit is paid for."""
        if bands:
            self.calibration.check(max(bands.levels()))

    def note_backend(self, executor: "Executor | None") -> None:
        """Say so before circuits run elsewhere than in fitting, or run to no effect."""
        here = "aer" if executor is None else executor.name
        if self.backend not in (None, here, "aer", "aer-circuits"):
            log.warning("This model learned the errors of %s, and now runs on %s.", self.backend, here)
        if executor is not None and list(getattr(self.regressor, "verdict_", ()))[:1] == [0]:
            log.warning("%s Its circuits cannot change this forecast.", self.regressor.summary())

    def forecast(self, frame: pd.DataFrame, cutoffs: Array, executor: "Executor | None") -> Forecasts:
        """Forecast from each cutoff, using the target and the past covariates up to it alone."""
        executor = executor if self.uses_circuits else None
        together = executor is not None and executor.max_rows is None
        count = 1 if together else min(len(cutoffs) * self.plan.lags // CHUNK_CELLS + 1, len(cutoffs))
        raw, blocks = self.plan.target(frame), []
        envelope = self.plan.envelope or self._envelope_before(frame, cutoffs[0])
        weather = frame[list(self.plan.future_covariates)].to_numpy(dtype=float)
        for part in np.array_split(cutoffs, count):
            windows = self.plan.forecast_windows(frame, part)
            recent = windows.history[:, :, 0]
            point = (
                recent[:, -1:].repeat(self.plan.horizon, axis=1)
                if self.limits.constant
                else windows.unscaled(
                    _checked(self.regressor.predict_windows(windows, executor), len(part), self.plan)
                )
            )
            if not np.isfinite(point).all():
                raise LoadForecastError(
                    "The model gave forecasts that are not finite. Look for extreme values in the data."
                )
            low, high = self.limits.bounds(raw, part, recent.min(axis=1), self.plan.horizon)
            vacant = self.plan.vacant(frame, part)
            low[vacant] = high[vacant] = np.nan
            point = point.clip(low, high)
            ahead = weather[(part[:, None] + np.arange(1, self.plan.horizon + 1)).clip(max=len(raw) - 1)]
            held, wild = envelope.hold(point, recent, ahead, by_mean=self.regressor.learns)
            blocks.append((held.clip(low, high) if self.plan.envelope else point, low, high, wild))
        point, low, high, wild = map(np.concatenate, zip(*blocks, strict=True))
        backend = CLASSICAL if self.limits.constant else self.regressor.backend_name(executor)
        return Forecasts(cutoffs, point, low, high, backend, wild=wild)

    def columns(self, frame: pd.DataFrame, forecasts: Forecasts, bands: Bands) -> dict[str, Array]:
        """``forecast`` and each band's columns, adapted to the outcomes known at each cutoff."""
        columns, shares = {"forecast": forecasts.point}, bands.columns()
        warn_of(forecasts, frame, self.plan, self.limits, type(self.regressor).__name__)
        if not shares:
            return columns
        raw, cutoffs, point = self.plan.target(frame), forecasts.cutoffs, forecasts.point
        ruler, wanted = self.ruler(frame, cutoffs), np.array(list(shares.values()))
        offsets = self.calibration.offsets(ruler, cutoffs, self._errors(raw, forecasts), wanted)
        if forecasts.scenarios is not None:
            offsets = self.calibration.widened(offsets, ruler, wanted, forecasts.scenarios - point)
        for (name, share), offset in zip(shares.items(), offsets, strict=True):
            if not name.startswith("q"):  # An interval holds its forecast.
                offset = offset.clip(max=0) if share < 0.5 else offset.clip(min=0)
            columns[name] = (point + offset).clip(forecasts.low, forecasts.high)
        return columns

    def ruler(self, frame: pd.DataFrame, cutoffs: Array) -> Ruler:
        shape = None
        if self.calibration.shape_share:
            shape = self.regressor.error_shape(self.plan.forecast_windows(frame, cutoffs))
        return self.calibration.ruler(self.plan.target(frame), cutoffs, shape)

    def rows_needed(self) -> int:
        """How much of a history, at most, has a part in the forecast from its end."""
        day = self.limits.day or 0
        remembered = (self.calibration.season or 0) * (_intervals.SEASONS_REMEMBERED + 1)
        own = self.regressor.rows_needed() + self.plan.lags + 16
        needed = max(2 * self.plan.lags + 16, own, remembered, 8 * day, _intervals.STEPS_REMEMBERED + 1)
        recurring = self.plan.nights or self.plan.vacancy
        return needed + (_RECURRING_DAYS * (steps_per_day(self.plan.freq) or 1) if recurring else 0)

    def _envelope_before(self, frame: pd.DataFrame, cutoff: int) -> Envelope:
        """A model of format 1 has none, so the history serves, and only for a warning."""
        past = frame.iloc[: max(cutoff + 1, int(frame.iloc[:, 0].notna().argmax()) + 1)]
        weather = past[list(self.plan.future_covariates)]
        return Envelope.learn(
            self.plan.target(past), weather, self.plan.horizon, self.calibration.season or 1
        )

    def _errors(self, raw: Array, forecasts: Forecasts) -> Array:
        ahead = forecasts.cutoffs[:, None] + np.arange(1, forecasts.point.shape[1] + 1)
        actual = np.append(raw, np.nan)[ahead.clip(max=len(raw))]
        # The night is known for certain, and would flatter the intervals of the day.
        return np.where(self.limits.is_night(forecasts.low, forecasts.high), np.nan, actual - forecasts.point)


def training_windows(
    plan: InputPlan, regressor: WindowRegressor, frame: pd.DataFrame
) -> tuple[Windows, Array, Array]:
    """The windows that ``regressor`` learns from, their scaled targets, and their cutoffs."""
    if regressor.reads_timeline:  # It reads the older data there, where they take no room.
        return plan.training_windows(
            frame, across_gaps=True, most=max(_MAX_TARGETS // plan.horizon, 4 * plan.horizon)
        )
    return plan.training_windows(frame, across_gaps=not regressor.learns)


def _checked(forecasts: Any, n: int, plan: InputPlan) -> Array:
    """A user's model may give anything."""
    if np.shape(forecasts) != (n, plan.horizon):
        raise InputError(
            f"The model gave forecasts of shape {np.shape(forecasts)} for {n} windows. It must give "
            f"{(n, plan.horizon)}: a row for each window, and a column for each step ahead."
        )
    return np.asarray(forecasts)


def _step_name(freq: str) -> str:
    offset = step_offset(freq)
    return f"{offset.kwds['months']}MS" if "months" in offset.kwds else f"{offset.n}{offset.rule_code}"
