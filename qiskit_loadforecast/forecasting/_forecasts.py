"""Point forecasts from some cutoffs, and the warnings that go with them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import InputPlan, Limits, steps_per_day


@dataclass(frozen=True)
class Forecasts:
    """Point forecasts ``(cutoffs, horizon)``, the bounds that they obey, and where they were computed.

    A single forecast may be the median of ``scenarios``, ``(n, horizon)``. All are NaN at times that never
    have a value. ``wild`` marks the cutoffs from which the model gave an impossible forecast.
    """

    cutoffs: Array
    point: Array
    low: Array
    high: Array
    backend: str
    scenarios: Array | None = None
    wild: Array | None = None


def warn_of(forecasts: Forecasts, frame: pd.DataFrame, plan: InputPlan, limits: Limits, model: str) -> None:
    """Say what a reader must know before relying on the forecasts."""
    single = len(forecasts.cutoffs) == 1
    if single and plan.vacancy and np.isnan(forecasts.point).any():
        log.warning(
            "The series never has a value %s, so those steps have no forecast.%s",
            plan.vacancy.describe(),
            " A longer horizon reaches others." * bool(np.isnan(forecasts.point).all()),
        )
    if single and limits.day is None and _shines_at_night(plan, frame, forecasts):
        log.warning(
            "The forecast is not zero at night, as the series is: this model does not use the calendar."
        )
    if forecasts.wild is not None and forecasts.wild.any():
        log.warning(
            "%s of %s went far outside what the series has ever done, and neither its trend nor its "
            "weather explains that. %s Do not rely on it: check the data, or choose another model.",
            "The forecast" if single else f"{forecasts.wild.sum()} of {len(forecasts.wild)} forecasts",
            model,
            "It was cut back to the known range." if plan.envelope else "It is given as it came.",
        )


def _shines_at_night(plan: InputPlan, frame: pd.DataFrame, forecasts: Forecasts) -> bool:
    day = steps_per_day(plan.freq)
    past = plan.target(frame)[: forecasts.cutoffs[0] + 1][-14 * (day or 1) :]
    if "day" in plan.cycles or not day or np.isnan(past).all():
        return False
    limits = Limits.learn(past, day)
    low, high = limits.bounds(past, np.array([len(past) - 1]), np.zeros(1), plan.horizon)
    return bool(np.any(forecasts.point[limits.is_night(low, high)] > high[limits.is_night(low, high)]))
