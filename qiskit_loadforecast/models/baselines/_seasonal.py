"""A seasonal shape, a level and a damped trend, solved anew at each cutoff. It suits weeks and months.

The constants were chosen on the years of ERCOT's zones before 2016 by the week, and on GEFCom's series by the
week and the month.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import (
    DAY,
    YEAR,
    Timeline,
    Windows,
    calendar_features,
    dropout_floor,
    fill_gaps,
    fourier_terms,
    holiday_features,
    step_seconds,
    steps_ahead,
)
from qiskit_loadforecast.models._contract import MEDIAN, SHAPE_QUANTILES, Split, WindowRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

# Times are in cycles: years, or weeks for steps under a day.
_CYCLES, _MOST_STEPS, _MOST_ORIGINS = 16, 20_000, 600
_HARMONICS = 6
_SHAPE_HALF_LIFE, _GROWTH_HALF_LIFE, _ERROR_HALF_LIFE = 6, 2, 4
_LEVEL_HALF_LIVES = (1 / 12, 1 / 4, 1 / 2, 1)
_GROWTH_SHARES = (0, 0.5, 1)
_ANOMALY_HALF_LIVES = (1 / 180, 1 / 50, 1 / 12)
_DAMPING = 0.8
"""Of the growth, in each cycle."""
_SHARPNESS = 14
_SPREAD_WIDTH = 1 / 15
"""Errors from about so near in the cycle tell how large they are at a time of year."""


@dataclass(kw_only=True, eq=False, repr=False)
class SeasonalRegressor(WindowRegressor):
    """A yearly shape, a level and a damped trend, for weeks, months and years.

    It is classical and has nothing to set. It needs dates, so it works through a ``Forecaster``.
    """

    reads_timeline: ClassVar[bool] = True
    max_held_out: ClassVar[int] = 100

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self.rows_ = min(round(_CYCLES * _cycle(windows.dated())), _MOST_STEPS)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        self.fit_windows(windows, y, None)
        return self.predict_windows(windows[split.probe], None) if len(split.probe) else y[:0]

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        return windows.scaled(self._quantiles(windows)[..., MEDIAN])

    def error_shape(self, windows: Windows) -> Array:
        quantiles = self._quantiles(windows)
        return quantiles - quantiles[..., MEDIAN, None]

    def calibrates_itself(self) -> bool:
        return True

    def rows_needed(self) -> int:
        return self.rows_

    def get_state(self) -> dict[str, Array]:
        return {"rows": np.array(self.rows_)}

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.rows_ = int(state["rows"])

    def _quantiles(self, windows: Windows) -> Array:
        timeline, horizon = windows.dated(), windows.horizon
        cycle, forecasts = _cycle(timeline), []
        phase, terms, penalties = _seasonal_terms(timeline)
        for cutoff in windows.cutoffs:
            start = max(cutoff + 1 - self.rows_, 0)
            values = timeline.cleaned(timeline.raw[start : cutoff + 1])
            skipped = int(np.argmax(~np.isnan(values)))
            values, rows = values[skipped:], slice(start + skipped, cutoff + 1 + horizon)
            if np.isnan(values).all():
                forecasts.append(np.zeros((horizon, len(SHAPE_QUANTILES))))
            elif (floor := dropout_floor(values, 0.02)) is None:
                forecasts.append(_forecast(values, terms[rows], penalties, phase[rows], cycle))
            else:
                forecasts.append(
                    np.exp(_forecast(np.log(values.clip(floor)), terms[rows], penalties, phase[rows], cycle))
                )
        return np.array(forecasts)


def _cycle(timeline: Timeline) -> float:
    """In steps."""
    step = step_seconds(timeline.freq)
    return max((YEAR if step >= DAY else 7 * DAY) / step, 1)


def _seasonal_terms(timeline: Timeline) -> tuple[Array, Array, Array]:
    """Each step's place in the cycle and its terms of the shape, and each term's ridge penalty."""
    local, cycle, step = timeline.local, _cycle(timeline), step_seconds(timeline.freq)
    days = np.asarray((local.tz_localize(None) - pd.Timestamp("2001-01-01")) / pd.Timedelta(days=1))
    phase = days * DAY / (YEAR if step >= DAY else 7 * DAY) % 1
    if step > 28 * DAY:
        phase = np.asarray(local.month) / 12
    harmonics = min(_HARMONICS, round(cycle) // 2) if step >= DAY else 0
    yearly = np.reshape(fourier_terms(phase, harmonics=harmonics), (-1, len(local))).T
    cycles = ["day", "week"] if step < DAY else ["week"] if step < 2 * DAY else []
    others = calendar_features(local, cycles, detailed=True)
    if timeline.holidays and step <= DAY:
        others = np.hstack([others, holiday_features(local, timeline.holidays, [0])])
    # Higher harmonics need more years to count.
    penalties = cycle / 6 * (np.arange(1, harmonics + 1).repeat(2) / 3) ** 4
    return phase, np.hstack([yearly, others]), np.append(penalties, np.ones(others.shape[1]))


def _forecast(values: Array, terms: Array, penalties: Array, phase: Array, cycle: float) -> Array:
    """``(horizon, quantiles)``. ``terms`` and ``phase`` run on for the horizon."""
    n, horizon = len(values), len(terms) - len(values)
    shape, leverage = _fit_shape(values, terms, penalties, cycle)
    left = values - shape[:n]
    origins = np.arange(n - 1, -1, -(n // _MOST_ORIGINS + 1))
    candidates = _candidates(fill_gaps(left), origins, horizon, cycle)
    errors = steps_ahead(left, origins, horizon) - candidates
    age = (n - 1 - origins) / cycle
    weights = (0.5 ** (age / _ERROR_HALF_LIFE) * (origins >= min(cycle / 2, n // 3)))[:, None] * ~np.isnan(
        errors[0]
    )
    errors = np.nan_to_num(errors)
    losses = (np.abs(errors) * weights).sum(axis=(1, 2))
    mix = np.exp(-_SHARPNESS * np.sqrt(n / cycle) * (losses / max(losses.min(), 1e-300) - 1).clip(0, 1e3))
    mix /= mix.sum()
    point = np.tensordot(mix, candidates[:, 0], 1) + shape[n:]
    spread = _spread(np.abs(np.tensordot(mix, errors, 1)), weights, origins, phase)
    # Errors within the data understate new ones, the more so the fewer cycles the shape was fitted on.
    spread = spread * ((1 + leverage) / np.sqrt(1 - leverage)) ** 0.75
    return point[:, None] + spread[:, None] * stats.t.ppf(SHAPE_QUANTILES, 3 + 2 * n / cycle)


def _fit_shape(values: Array, terms: Array, penalties: Array, cycle: float) -> tuple[Array, float]:
    """A ridge fit to the values less their centred mean over a cycle, and its mean leverage in the last."""
    n, width = len(values), round(cycle)
    if n < 1.3 * cycle:  # Too short to tell the yearly shape from the trend.
        terms = terms * (penalties == 1)
    kernel = np.convolve(np.ones(width), np.ones(2 - width % 2))[:n]
    level = np.convolve(fill_gaps(values), kernel / kernel.sum(), "valid")
    level = np.pad(level, ((n - len(level)) // 2, (n - len(level) + 1) // 2), "edge")
    weights = 0.5 ** (np.arange(n)[::-1] / cycle / _SHAPE_HALF_LIFE) * ~np.isnan(values)
    terms = terms - weights @ terms[:n] / weights.sum()
    weighted = terms[:n].T * weights
    projection = np.linalg.solve(weighted @ terms[:n] + np.diag(penalties), weighted)
    leverage = (terms[:n] * projection.T).sum(axis=1)[-width:].mean()
    return terms @ (projection @ np.nan_to_num(values - level)), float(min(leverage, 0.9))


def _candidates(left: Array, origins: Array, horizon: int, cycle: float) -> Array:
    """``(candidates, origins, horizon)``: a smoothed level, a share of the growth, and a fading anomaly."""
    series, steps = pd.Series(left), pd.Series(np.arange(len(left), dtype=float))
    growth = (series.diff(round(cycle)) / round(cycle)).ewm(halflife=_GROWTH_HALF_LIFE * cycle).mean()
    growth = (growth.fillna(0) * (steps / (4 * cycle)).clip(upper=1)).to_numpy()[origins, None]
    leads = np.arange(1, horizon + 1) / cycle
    damped, candidates = np.cumsum(_DAMPING**leads), []
    for half_life in _LEVEL_HALF_LIVES:
        level, centre = (
            one.ewm(halflife=half_life * cycle).mean().to_numpy()[origins, None] for one in (series, steps)
        )
        for share, fading in product(_GROWTH_SHARES, _ANOMALY_HALF_LIVES):
            now = level + share * growth * (origins[:, None] - centre)  # A smoothed level lags behind growth.
            candidates.append(
                now + share * growth * damped + (left[origins, None] - now) * 0.5 ** (leads / fading)
            )
    return np.array(candidates)


def _spread(sizes: Array, weights: Array, origins: Array, phase: Array) -> Array:
    """``(horizon,)``: the scale of the errors, by the step ahead and by its place in the cycle."""
    horizon = sizes.shape[1]
    with np.errstate(invalid="ignore"):
        by_lead = np.nan_to_num(fill_gaps((sizes * weights).sum(axis=0) / weights.sum(axis=0)))
    relative = sizes / np.maximum(by_lead, 1e-300)
    # In 48 parts of the cycle. Usual errors, a quarter as many as the mean, steady each.
    parts = (48 * phase[origins[:, None] + np.arange(1, horizon + 1)]).astype(int).ravel() % 48
    sums, counts = (np.bincount(parts, one.ravel(), 48) for one in (relative * weights, weights))
    distance = (phase[-horizon:, None] - (np.arange(48) + 0.5) / 48 + 0.5) % 1 - 0.5
    kernel = np.exp(-0.5 * (distance / _SPREAD_WIDTH) ** 2)
    prior = kernel.mean(axis=1) * counts.sum() / 4 + 1e-300
    # For Student's t, the scale is about 1.2 times the mean absolute error.
    return 1.2 * by_lead * (kernel @ sums + prior) / (kernel @ counts + prior)
