"""What a series plainly cannot do: go negative, shine at night, or move when it never has."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np

from qiskit_loadforecast._typing import Array

_NIGHT_DAYS = 7
_NIGHT_SHARE = 0.1
_NIGHT_RELIABILITY = 0.97


@dataclass(frozen=True)
class Limits:
    """Learned from the cleaned training series.

    Attributes:
        never_negative: No value was below zero.
        day: Steps in a day, if the series is reliably zero at times when it was zero all the week before.
        constant: It never changed, so there was nothing to learn and the last value is the forecast.
    """

    never_negative: bool
    day: int | None
    constant: bool

    @classmethod
    def learn(cls, cleaned: Array, day: int | None) -> Self:
        if day is not None:
            cutoffs = np.arange(2 * day - 1, len(cleaned) - day, day)
            following = cleaned[cutoffs[:, None] + np.arange(1, day + 1)]
            dark = _dark(cleaned, cutoffs, day, day) & ~np.isnan(following)
            nightly = (
                dark.sum() > _NIGHT_SHARE * dark.size and (following[dark] == 0).mean() > _NIGHT_RELIABILITY
            )
            day = day if nightly and np.nanmax(cleaned) > 0 else None
        least, most = np.nanmin(cleaned), np.nanmax(cleaned)
        return cls(bool(least >= 0), day, bool(least == most))

    def bounds(self, raw: Array, cutoffs: Array, lowest: Array, horizon: int) -> tuple[Array, Array]:
        """The lowest and highest possible values ``(cutoffs, horizon)``, given each window's lowest."""
        shape = (len(cutoffs), horizon)
        low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
        if self.never_negative:
            low[lowest >= 0] = 0
        if self.day is not None:
            dark = _dark(raw, cutoffs, horizon, self.day)
            low[dark] = high[dark] = 0
        return low, high


def earlier_seasons(values: Array, cutoffs: Array, horizon: int, season: int, count: int) -> Array:
    """``(cutoffs, horizon, count)``: for each step ahead, its latest values whole seasons earlier, or NaN."""
    latest = cutoffs[:, None] + 1 + np.arange(horizon) % season - season
    position = latest[:, :, None] - season * np.arange(count)
    return np.where(position < 0, np.nan, values[position.clip(0)])


def mean_where_known(values: Array) -> Array:
    """The mean along the last axis over what is not NaN; NaN where that is nothing."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis=-1)


def _dark(values: Array, cutoffs: Array, horizon: int, day: int) -> Array:
    earlier = earlier_seasons(values, cutoffs, horizon, day, _NIGHT_DAYS)
    zeros = (earlier == 0).sum(axis=2)
    return (zeros >= 2) & (zeros == (~np.isnan(earlier)).sum(axis=2))
