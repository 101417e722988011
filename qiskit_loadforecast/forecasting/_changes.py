"""Recent evidence wins: where a series has changed, weight moves to a repeat of its last day.

A change is a run of latest days that resemble no day of the three weeks before them. Such days are called
discords (Keogh, Lin and Fu 2005). The thresholds come from ``benchmarks/changes.py --development``.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import nanmean, running_mean, seasonal_lags, steps_ahead

EVIDENCE_DAYS = 3
_LONGEST, _REFERENCE, _FEWEST = 14, 21, 7
"""In days: the longest change, and the most and the fewest before it that it is compared with."""
DAYS_NEEDED = _LONGEST + 2 * _REFERENCE
_BINS = 8
"""Means of three hours, in which a home's days are alike enough to compare."""
_DISCORD, _SINGLE_DAY = 1.5, 2.5
"""Each of n discords is ``1.5 + 2.5 / n`` times as far from its nearest day as nine days in ten are."""
_EXPORTS = 0.05
"""Of the level. So far below zero, a day is a discord if none of those before it was."""
_LEAST_DISTANCE = 0.2
"""Of the level. The models follow smaller changes by themselves."""
_CLEARLY_WORSE = 4.0
"""Without a change, the model must have this many times the repeat's error, day after day."""
_EXPONENT = 4
_IN_SAMPLE = 2
"""A model may have learned a few changed days by heart, so its errors on those count this many times."""
_RARE = 0.05
"""A covariate that was off its usual value more often before, such as rain, accounts for no change."""


def changed_days(values: Array, cutoffs: Array, day: int, *, clouds: bool) -> Array:
    """For each cutoff, how many of its last days are a change; 0 if none.

    With ``clouds``, as for PV, a dim day is nothing new.
    """
    found = np.zeros(len(cutoffs), int)
    if not (cutoffs >= _FEWEST * day).any():
        return found
    bins = next(count for count in range(min(_BINS, day), 0, -1) if day % count == 0)
    # All days before the first row are equally unknown, so -1 stands for them.
    ends, where = np.unique((cutoffs[:, None] - day * np.arange(DAYS_NEEDED)).clip(-1), return_inverse=True)
    where = where.reshape(len(cutoffs), -1)
    position = ends[:, None] - day // bins * np.arange(bins)
    days = np.where(position < 0, np.nan, running_mean(values, day // bins)[position.clip(0)])
    back = np.searchsorted(ends, ends[:, None] - day * np.arange(1, _LONGEST + _REFERENCE))
    # Each day's distance to those before it. Only days that have all of those among ``ends`` are used below.
    distances = np.column_stack([_distance(days, days[rows], clouds) for rows in back.T])
    distances[ends[:, None] - day * np.arange(1, _LONGEST + _REFERENCE) < 0] = np.nan
    nearest = np.fmin.reduce(sliding_window_view(distances, _REFERENCE, axis=1), axis=2)
    usual = np.where(
        (~np.isnan(distances[:, :_REFERENCE])).sum(axis=1) >= _FEWEST // 2, nearest[:, 0], np.nan
    )
    lowest = np.fmin.reduce(days, axis=1)
    negative, exports = lowest < 0, lowest < -_EXPORTS * nanmean(np.abs(days))
    for n in range(1, _LONGEST + 1):
        before = np.sort(usual[where[:, n : n + _REFERENCE]], axis=1)
        count = (~np.isnan(before)).sum(axis=1)
        limit = np.maximum(
            (_DISCORD + _SINGLE_DAY / n)
            * before[np.arange(len(before)), (0.9 * (count - 1)).round().astype(int)],
            _LEAST_DISTANCE,
        )
        discords = nearest[where[:, :n], n - 1 - np.arange(n)] > limit[:, None]
        discords |= exports[where[:, :n]] & ~negative[where[:, n : n + _REFERENCE]].any(axis=1, keepdims=True)
        found[discords[:, 0] & discords[:, -1] & (discords.mean(axis=1) > 0.6) & (count >= _FEWEST)] = n
    return found


def is_over(
    weather: pd.DataFrame, cutoff: int, days: int, day: int, horizon: int, causes: Mapping[str, float]
) -> bool:
    """Whether a future covariate, such as a flag for closures, moved with the change and now moves back.

    ``causes`` has the usual values of those that are known to account for outages.
    """
    start = cutoff + 1 - days * day
    for name, column in weather.items():
        before = column.iloc[max(start - _REFERENCE * day, 0) : max(start, 0)]
        usual = causes.get(str(name), before.median())
        unusual = (column != usual) & column.notna()
        rare = name in causes or (len(before) >= _FEWEST * day and (before.dropna() != usual).mean() <= _RARE)
        during = unusual.iloc[max(start, 0) : cutoff + 1]
        if (
            rare
            and min(during.mean(), during.tail(day).mean())
            > 0.5
            > unusual.iloc[cutoff + 1 :][:horizon].mean()
        ):
            return True
    return False


def repeat_last_day(values: Array, cutoffs: Array, horizon: int, day: int) -> Array:
    """``(cutoffs, horizon)``: the latest value at the same time of day, from up to three days back."""
    earlier = seasonal_lags(values, cutoffs, horizon, day, EVIDENCE_DAYS)
    return np.take_along_axis(earlier, (~np.isnan(earlier)).argmax(axis=2)[..., None], axis=2)[..., 0]


@dataclass(frozen=True)
class Evidence:
    """The last days' mean absolute errors and values, each ``(cutoffs, EVIDENCE_DAYS)``, the latest first."""

    model: Array
    repeat: Array
    level: Array

    @classmethod
    def measure(
        cls, values: Array, past: Array, point: Array, offsets: Array, day: int, trained: int
    ) -> Self:
        """From the forecasts ``point`` at the ``past`` cutoffs ``(cutoffs, offsets)``; -1 is none.

        The model was fitted on the rows up to ``trained``.
        """
        leads = min(point.shape[2], day)
        actual = steps_ahead(values, past.ravel().clip(0), leads).reshape(*past.shape, leads)
        repeat = repeat_last_day(values, past.ravel().clip(0), leads, day).reshape(actual.shape)
        point = point[..., :leads]
        known = (past >= 0)[..., None] & (np.arange(leads) < offsets[:, None]) & ~np.isnan(point + repeat)
        actual = np.where(known, actual, np.nan)
        by_day = [(offsets - 1) // day == number for number in range(EVIDENCE_DAYS)]
        means = (
            np.column_stack([nanmean(np.abs(table[:, own]).reshape(len(past), -1)) for own in by_day])
            for table in (
                (actual - point) * np.where(past < trained, _IN_SAMPLE, 1)[..., None],
                actual - repeat,
                actual,
            )
        )
        return cls(*means)

    def clearly_worse(self, usual_ratio: float) -> Array:
        """Whether the model was so on each day, by errors that matter."""
        with np.errstate(invalid="ignore"):  # A ratio that is unknown is infinite.
            worse = self.model > _CLEARLY_WORSE * max(usual_ratio, 1) * self.repeat
        return np.asarray((worse & (self.model > _LEAST_DISTANCE * self.level)).all(axis=1))

    def has_coped(self, days: Array) -> Array:
        """Whether the model has followed a change of so many ``days``, as when the weather explains it."""
        return (self.model[:, 0] <= _LEAST_DISTANCE * self.level[:, 0]) & (self.weigh(days)[0] < 0.1)

    def weigh(self, days: Array) -> tuple[Array, Array]:
        """The repeat's weight after a change of so many ``days``, and its mean absolute error since then.

        The first day of a change surprises both forecasts, so it tells nothing. The second may have begun
        before it, so the last day alone can decide.
        """
        since = np.arange(EVIDENCE_DAYS) < days[:, None] - 1
        model, repeat = (nanmean(np.where(since, errors, np.nan)) for errors in (self.model, self.repeat))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratio = np.where(days > 1, np.fmin(repeat / model, self.repeat[:, 0] / self.model[:, 0]), np.nan)
            weight = np.nan_to_num(1 / (1 + ratio**_EXPONENT))
        return weight, np.fmin(repeat, 3 * self.repeat[:, 0])


def describe_change(series: pd.Series, days: int, day: int) -> str:
    """What the last ``days`` of ``series`` show against the weeks before, and since when."""
    values = series.to_numpy()
    end = max(len(values) - (days + 1) * day, min(day, len(values) - 1))
    before = values[max(end - _REFERENCE * day, end % day) : end].reshape(-1, day)
    # It began where the values cease to lie within what the same time of day has had.
    low, high = (np.resize(extreme.reduce(before), len(values) - end) for extreme in (np.fmin, np.fmax))
    latest, margin = values[end:], 0.1 * (high - low)
    outside = np.where(
        np.isnan(latest), 0, np.where((latest < low - margin) | (latest > high + margin), 1, -0.2)
    )
    start = end + int(
        np.argmax(outside[::-1].cumsum()[::-1][: 2 * day] - 1e-9 * np.arange(len(outside))[::-1][: 2 * day])
    )
    old, new = nanmean(np.abs(before).ravel()), nanmean(np.abs(values[start:]))
    if np.nanmin(values[start:]) == np.nanmax(values[start:]) and len(values) - start > 1:
        what = f"has stood at {np.nanmax(values[start:]):g}"
    elif np.fmin.reduce(before.ravel()) >= 0 > np.nanmin(values[start:]) < -0.05 * old:
        what = "has gone below zero, which it did not do before"
    elif max(new, old) > 1.2 * min(new, old) > 0:
        factor = float(f"{max(new / old, old / new):.2g}")
        moved = "risen" if new > old else "fallen"
        what = f"has {moved} about {factor:,g}-fold, from {rounded(old)} to {rounded(new)} on average"
    else:
        what = "has been unlike any day of the weeks before"
    since = series.index[start].isoformat()
    return f"In the last {len(values) - start:,} steps, since {since}, {series.name} {what}."


def _distance(one: Array, other: Array, clouds: bool) -> Array:
    """Between days, as a share of the lower one's level, or the other's. The largest part may be a spike."""

    def trimmed(values: Array) -> Array:
        sizes = np.sort(np.nan_to_num(np.abs(values), nan=0), axis=1)
        return sizes[:, : sizes.shape[1] - sizes.shape[1] // 8].sum(axis=1)

    difference = one - other
    known = ~np.isnan(difference)
    levels = [trimmed(np.where(known, values, 0)) for values in (one, other)]
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.nan_to_num(
            trimmed(difference) / (levels[1] if clouds else np.minimum(*levels)), nan=0, posinf=1e9
        )
    return np.where(known.mean(axis=1) >= 0.3, distance, np.nan)
