"""Gaps and outliers. Every function works along the last axis, on one series or on a stack of windows."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from qiskit_loadforecast._typing import Array

_SPIKE_STEPS = 3
"""An excursion that lasts longer than this is a change of level, such as a fridge switching on."""
SPIKE_WINDOW = 2 * _SPIKE_STEPS + 1
_MIN_SWITCHES = 6
_HABIT_SEASONS = 12
_FILLERS = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)
_MEDIAN_CHUNK = 100_000


def fill_gaps(values: ArrayLike, *, max_gap: int | None = None) -> Array:
    """Fill runs of NaN on the line between their neighbours (Habibi et al. 2025, eq. 130).

    A run at either end repeats its one neighbour. Runs of more than ``max_gap`` steps stay NaN.

    Args:
        values: The values of a series on a regular grid. Gaps are NaN.
        max_gap: The longest run to fill, in steps; by default any.

    Returns:
        A filled copy.

    Example:
        >>> qlf.data.fill_gaps([1, float("nan"), 3]).tolist()
        [1.0, 2.0, 3.0]
    """
    series = np.array(values, dtype=float)
    missing = np.isnan(series)
    if not missing.any():
        return series
    n = series.shape[-1]
    position = np.arange(n)
    before = np.maximum.accumulate(np.where(missing, -1, position), axis=-1)
    after = np.minimum.accumulate(np.where(missing, n, position)[..., ::-1], axis=-1)[..., ::-1]
    left = np.take_along_axis(series, np.where(before < 0, after, before).clip(0, n - 1), axis=-1)
    right = np.take_along_axis(series, np.where(after == n, before, after).clip(0, n - 1), axis=-1)
    line = left + (right - left) * (position - before) / np.maximum(after - before, 1)
    if max_gap is not None:
        missing &= after - before - 1 <= max_gap
    return np.where(missing, line, series)


def nanmean(values: Array) -> Array:
    """The mean along the last axis over what is not NaN; NaN, without a warning, where that is nothing."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis=-1)


def running_mean(values: Array, count: int, stride: int = 1) -> Array:
    """The mean of each value and the ``count - 1`` before it, ``stride`` apart; NaN if all are."""

    def sums(terms: Array) -> Array:
        total = np.pad(terms, (0, -len(terms) % stride)).reshape(-1, stride).cumsum(axis=0)
        total[count:] = total[count:] - total[:-count]
        return total.ravel()[: len(terms)]

    known = sums((~np.isnan(values)).astype(float))
    return sums(np.nan_to_num(values)) / np.where(known > 0.5, known, np.nan)


def find_runs(flags: Array) -> tuple[Array, Array]:
    """Where each run of true values starts, and where it stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def fill_from_season(values: Array, season: int) -> Array:
    """Fill each NaN with the nearest value whole seasons earlier, where there is one."""
    series = values.copy()
    for start in range(season, series.shape[-1], season):
        block = series[..., start : start + season]
        earlier = series[..., start - season : start - season + block.shape[-1]]
        np.copyto(block, earlier, where=np.isnan(block))
    return series


@dataclass(frozen=True)
class OutlierRule:
    """Limits learned from a training series, so that later windows are judged without their future.

    Attributes:
        jump: A spike stands further than this from the median of the values around it, and further than a
            quarter of that median.
        low: With ``high``, the usual range. At the ends of a series, where a spike cannot be told from a
            change of level, only values outside it count.
        high: See ``low``.
        floor: For a series that stays well above zero, anything below this is a failed meter, however long
            it lasts.
        ceiling: Likewise anything above this, if the series also moves smoothly and never switches.
    """

    jump: float
    low: float
    high: float
    floor: float | None
    ceiling: float | None

    @classmethod
    def fit(cls, values: Array) -> Self:
        observed = values[~np.isnan(values)]
        bottom, top = np.quantile(observed, [0.05, 0.95])
        floor = dropout_floor(observed, 0.05)
        if floor is not None:
            observed = observed[observed >= floor]
        level = _running_median(observed)
        deviation = np.abs(observed - level)
        change = np.quantile(np.abs(np.diff(observed, prepend=observed[0])), 0.9)
        # The third term spares short excursions that are frequent: they are how the series behaves.
        jump = max(4 * change, (top - bottom) / 4, 1.5 * np.quantile(deviation, 0.97))
        jump = jump or 1.5 * np.quantile(deviation, 0.99)
        steps = np.abs(np.diff(level))
        switches = steps[steps > jump]
        switching = len(switches) >= _MIN_SWITCHES
        smooth = floor is not None and not switching and 0 < change < (top - bottom) / 3
        ceiling = float(4 * top) if smooth else None
        usual = observed[(deviation <= jump) & (observed <= (ceiling or np.inf))]
        # Where switching is usual, the last value may be a motor's inrush, well above the level that follows.
        margin = np.ptp(usual) / 10 + (2 * np.median(switches) if switching else 0)
        return cls(float(jump), float(usual.min() - margin), float(usual.max() + margin), floor, ceiling)

    def sparing_habits(self, values: Array, seasons: Sequence[int]) -> Self:
        """A rule that lets pass the spikes of ``values`` which recur at the same time of the day or week.

        A habit shows in half of the days or weeks of the last twelve weeks, and at least three times.
        """
        found = self.find(values) & ~np.isnan(values)
        habits = np.zeros(len(values), bool)
        for season in seasons:
            count = min(len(values) // season, max(_HABIT_SEASONS, _HABIT_SEASONS * seasons[-1] // season))
            if count >= 3:
                table = found[-count * season :].reshape(count, season)
                hour = max(seasons[0] // 24, 1)  # Clocks change.
                nearby = (table | np.roll(table, hour, axis=1) | np.roll(table, -hour, axis=1)).sum(axis=0)
                habits[-count * season :] |= (table & (nearby >= max(count / 2, 3))).ravel()
        if not habits.any():
            return self
        sizes = values[habits]
        low, high = min(self.low, sizes.min()), max(self.high, sizes.max())
        jump = 1.5 * np.abs(sizes - np.nanmedian(values)).max()
        floor = self.floor if self.floor is not None and low >= self.floor else None
        ceiling = self.ceiling if self.ceiling is not None and high <= self.ceiling else None
        return type(self)(float(max(self.jump, jump)), float(low), float(high), floor, ceiling)

    def find(self, values: Array) -> Array:
        """True where a value is a spike or the meter has failed."""
        failed = np.zeros(values.shape, bool)
        if self.floor is not None:
            failed |= values < self.floor
        if self.ceiling is not None:
            failed |= values > self.ceiling
        # Each value is set against its nearest real neighbours: filling a gap would spread a spike beside it.
        absent = failed | np.isnan(values)
        order = np.argsort(~absent, axis=-1, kind="stable")
        packed = np.take_along_axis(np.where(absent, np.nan, values), order, axis=-1)
        spikes = np.empty_like(failed)
        np.put_along_axis(spikes, order, self._find_spikes(packed), axis=-1)
        return failed | spikes

    def _find_spikes(self, values: Array) -> Array:
        level = _running_median(np.nan_to_num(values, nan=(self.low + self.high) / 2))
        excursion = np.abs(values - level)
        spikes = excursion > np.maximum(self.jump, np.abs(level) / 4)
        # An overshoot between two levels is part of the step.
        before, after = level[..., :-2], level[..., 2:]
        spikes[..., 1:-1] &= np.abs(after - before) <= np.maximum(self.jump, excursion[..., 1:-1] / 4)
        unusual = (values < self.low) | (values > self.high)
        for end in (np.s_[..., :_SPIKE_STEPS], np.s_[..., -_SPIKE_STEPS:]):
            spikes[end] &= unusual[end]
        return spikes


def find_fillers(values: Array) -> Array:
    """True at the likes of 999.9 and -9999 that stand for a missing value: no other value comes near them."""
    nines = np.isin(np.abs(values), _FILLERS)
    if not nines.any() or np.isnan(values[~nines]).all():
        return np.zeros(len(values), bool)
    low, high = np.nanmin(values[~nines]), np.nanmax(values[~nines])
    return nines & (np.maximum(values - high, low - values) > 2 * max(high - low, abs(high) / 2))


def dropout_floor(values: Array, quantile: float) -> float | None:
    """A quarter of that low quantile, if the series stays well above zero: less is a failed meter."""
    bottom, top = np.nanquantile(values, [quantile, 0.95])
    return float(bottom / 4) if bottom > max(top / 8, 0) else None


def spike_sizes(values: Array) -> Array:
    """How far each value stands from the median of the ``SPIKE_WINDOW`` before it, and none later."""
    return np.abs(values - pd.Series(values).rolling(SPIKE_WINDOW, min_periods=1).median().shift().to_numpy())


def find_outliers(values: ArrayLike) -> Array:
    """Find spikes and dropouts. Steps between levels, such as a fridge's, are neither.

    Args:
        values: The values of a series on a regular grid. Gaps are NaN.

    Returns:
        An array that is true at each outlier.
    """
    series = np.asarray(values, dtype=float)
    if np.isnan(series).all():
        return np.zeros(series.shape, bool)
    return OutlierRule.fit(series).find(series)


def replace_outliers(values: ArrayLike) -> Array:
    """Replace what :func:`find_outliers` finds by linear interpolation. Gaps stay gaps.

    Args:
        values: The values of a series on a regular grid. Gaps are NaN.

    Returns:
        A cleaned copy.
    """
    series = np.asarray(values, dtype=float)
    outliers = find_outliers(series)
    return np.where(outliers, fill_gaps(np.where(outliers, np.nan, series)), series)


def _running_median(values: Array) -> Array:
    """Over the shortest window that a spike cannot fill half of; the ends take the nearest whole window's.

    Importing scipy's filter would slow every read.
    """
    width = min(SPIKE_WINDOW, values.shape[-1])
    parts = np.array_split(sliding_window_view(values, width, axis=-1), values.size // _MEDIAN_CHUNK + 1)
    medians = np.concatenate([np.sort(part, axis=-1)[..., width // 2].copy() for part in parts])
    return np.pad(medians, [(0, 0)] * (values.ndim - 1) + [(width // 2, (width - 1) // 2)], mode="edge")
