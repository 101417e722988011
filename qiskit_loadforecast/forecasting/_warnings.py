"""What a reader must know before relying on forecasts."""

import numpy as np
import pandas as pd

from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import SPIKE_WINDOW, InputPlan, PhysicalBounds, steps_ahead, steps_per_day
from qiskit_loadforecast.forecasting._changes import describe_change
from qiskit_loadforecast.forecasting._fallback import Fallback
from qiskit_loadforecast.forecasting._forecasts import Forecasts

_FAR_OUTSIDE, _LONG_OUTSIDE = 0.25, 0.1
"""Of a future covariate's range in training: at any step, or for most of the horizon. Ordinary weather seldom
breaks its records by more."""
_FAR_DEVIATIONS = 6


def warn_of(
    forecasts: Forecasts, frame: pd.DataFrame, plan: InputPlan, bounds: PhysicalBounds, model: str
) -> None:
    """Of steps without a forecast, of lit nights, and of implausible values."""
    single, implausible = len(forecasts.cutoffs) == 1, forecasts.implausible
    if single and plan.recurring_gaps and np.isnan(forecasts.point).any():
        log.warning(
            "The series never has a value %s, so those steps have no forecast.%s",
            plan.recurring_gaps.describe(),
            " A longer horizon reaches others." if np.isnan(forecasts.point).all() else "",
        )
    if single and bounds.day is None and _shines_at_night(plan, frame, forecasts):
        log.warning(
            "The forecast is not zero at night, as the series is: this model does not use the calendar."
        )
    if implausible.any():
        log.warning(
            "%s of %s went far outside what the series has ever done, and neither its trend nor its "
            "weather explains that. %s Do not rely on it: check the data, or choose another model.",
            "The forecast" if single else f"{implausible.sum()} of {len(implausible)} forecasts",
            model,
            "It was cut back to the known range." if plan.plausible_range else "It is given as it came.",
        )


def warn_of_change(fallback: Fallback, frame: pd.DataFrame, cutoffs: Array, plan: InputPlan) -> None:
    """Say what changed and since when, or that the last value is a fault. Of many, the first is described."""
    if not len(rows := np.flatnonzero(fallback.days)):
        recent = frame.iloc[: cutoffs[0] + 1, 0].tail(plan.lags + 2 * SPIKE_WINDOW)
        if len(cutoffs) == 1 and plan.outliers and plan.outliers.find(recent.to_numpy())[-1]:
            log.warning(
                "The last value of %s, %g, looks like a fault. If it is real, train with clean=False.",
                recent.name,
                recent.iloc[-1],
            )
        return
    days, weight = int(fallback.days[rows[0]]), fallback.weight[rows[0]]
    change = describe_change(frame.iloc[: cutoffs[rows[0]] + 1, 0], days, steps_per_day(plan.freq) or 1)
    if len(cutoffs) > 1:
        log.warning(
            "%d of %d forecasts follow a change of the series. The first: %s", len(rows), len(cutoffs), change
        )
    elif days == 1:
        log.warning(
            "%s It is too early to tell whether that will last, so the intervals allow for both.", change
        )
    else:
        log.warning(
            "%s The model's errors since then give a repeat of the last day %.0f%% of the weight in this "
            "forecast. Check the data, and if the change is real, fit again after two weeks of it.",
            change,
            100 * weight,
        )


def check_covariates(frame: pd.DataFrame, cutoffs: Array, plan: InputPlan) -> Array:
    """Name the covariates that lie far outside what was learned.

    Returns:
        ``(cutoffs, horizon)``: the standard deviation of the error that they may add. That is as large a
        share of the series' range as they lie outside their own.
    """
    added, known = np.zeros((len(cutoffs), plan.horizon)), plan.plausible_range
    if known is None:
        return added
    future = list(plan.future_covariates)
    shares = known.extrapolation(frame[future].to_numpy(dtype=float))
    for name, (mean, spread) in zip(plan.covariates, plan.covariate_terms, strict=True):
        if name in future:
            (low, high), values = (
                known.weather[future.index(name)],
                steps_ahead(frame[name].to_numpy(), cutoffs, plan.horizon),
            )
            beyond = np.nan_to_num(steps_ahead(shares[:, future.index(name)], cutoffs, plan.horizon))
            far = (beyond.max(axis=1) > _FAR_OUTSIDE) | (np.median(beyond, axis=1) > _LONG_OUTSIDE)
            found = f"ahead, and {rounded(low)} to {rounded(high)} in training"
        else:
            values = (
                frame[name]
                .rolling(steps_per_day(plan.freq) or 3, min_periods=1)
                .median()
                .to_numpy()[cutoffs, None]
            )
            beyond = np.nan_to_num(np.abs(values - mean) / spread / _FAR_DEVIATIONS - 0.5)
            far = beyond[:, 0] > 0.5
            found = f"lately, and about {rounded(mean)} in training"
        if far.any():
            added[far] = np.maximum(added[far], np.ptp(known.values) * beyond[far].clip(max=1))
            span = " to ".join(
                dict.fromkeys(rounded(extreme(values[far])) for extreme in (np.nanmin, np.nanmax))
            )
            log.warning(
                "The covariate %r is far outside what the model has learned%s: %s %s. Check its unit. "
                "If it is right, the model has to guess its effect, so intervals are wider.",
                name,
                f", in {far.sum()} of {len(far)} forecasts" if len(far) > 1 else "",
                span,
                found,
            )
    return added


def _shines_at_night(plan: InputPlan, frame: pd.DataFrame, forecasts: Forecasts) -> bool:
    day = steps_per_day(plan.freq)
    past = plan.target(frame)[: forecasts.cutoffs[0] + 1][-14 * (day or 1) :]
    if "day" in plan.cycles or not day or np.isnan(past).all():
        return False
    bounds = PhysicalBounds.fit(past, day)
    low, high = bounds.at(past, np.array([len(past) - 1]), np.zeros(1), plan.horizon)
    return bool(np.any(forecasts.point[bounds.is_night(low, high)] > high[bounds.is_night(low, high)]))
