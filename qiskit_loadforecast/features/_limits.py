"""What a series plainly cannot do: go negative, shine at night, or move when it never has."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np

from qiskit_loadforecast._typing import Array

_NIGHT_DAYS = 7
_NIGHT_SHARE = 0.1
_NIGHT_RELIABILITY = 0.97
_STANDBY_SHARE = 0.01


@dataclass(frozen=True)
class Limits:
    """Learned from the cleaned training series.

    Attributes:
        never_negative: No value was below zero.
        day: Steps in a day, if the series is reliably zero at times when it was zero all the week before.
        constant: It never changed, so there was nothing to learn and the last value is the forecast.
        standby: How far from zero a value may be and still be night, if the nights are not plain zeros.
        floor: The lowest value, if it is below zero by no more than a standby draw.
    """

    never_negative: bool
    day: int | None
    constant: bool
    standby: float = 0.0
    floor: float = 0.0

    @classmethod
    def learn(cls, cleaned: Array, day: int | None) -> Self:
        least, most = np.nanmin(cleaned), np.nanmax(cleaned)
        standby = 0.0
        if day is not None:
            draw = _STANDBY_SHARE * float(np.nanquantile(np.abs(cleaned), 0.99))
            plain, drawing = (_night_share(cleaned, day, each) for each in (0, draw))
            standby = draw if drawing > 1.3 * plain else 0.0
            day = day if (plain or drawing) and most > 0 else None
        floor = float(least) if day and -2 * _STANDBY_SHARE * most <= least < 0 else 0.0
        return cls(bool(least >= 0), day, bool(least == most), standby if day else 0.0, floor)

    def bounds(self, raw: Array, cutoffs: Array, lowest: Array, horizon: int) -> tuple[Array, Array]:
        """The lowest and highest possible values ``(cutoffs, horizon)``, given each window's lowest."""
        shape = (len(cutoffs), horizon)
        low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
        if self.never_negative or self.floor:
            usual = lowest >= 3 * self.floor
            low[usual] = np.minimum(lowest[usual, None], self.floor)
        if self.day is not None:
            earlier = earlier_seasons(raw, cutoffs, horizon, self.day, _NIGHT_DAYS)
            dark = _dark(earlier, self.standby)
            least, most = np.fmin.reduce(earlier[dark], axis=1), np.fmax.reduce(earlier[dark], axis=1)
            low[dark] = np.maximum(least - (most - least) / 2, np.minimum(low[dark], least))
            high[dark] = most + (most - least) / 2
        return low, high

    def is_night(self, low: Array, high: Array) -> Array:
        """Where :meth:`bounds` leave nothing to forecast."""
        return high - low <= 4 * self.standby


def earlier_seasons(values: Array, cutoffs: Array, horizon: int, season: int, count: int) -> Array:
    """``(cutoffs, horizon, count)``: for each step ahead, its latest values whole seasons earlier, or NaN."""
    latest = cutoffs[:, None] + 1 + np.arange(horizon) % season - season
    position = latest[:, :, None] - season * np.arange(count)
    return np.where(position < 0, np.nan, values[position.clip(0)])


def mean_where_known(values: Array) -> Array:
    """The mean along the last axis over what is not NaN; NaN where that is nothing."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis=-1)


def _night_share(cleaned: Array, day: int, standby: float) -> float:
    """The share of steps that the week before shows to be night; 0 if those are few or unreliable."""
    cutoffs = np.arange(2 * day - 1, len(cleaned) - day, day)
    following = cleaned[cutoffs[:, None] + np.arange(1, day + 1)]
    dark = _dark(earlier_seasons(cleaned, cutoffs, day, day, _NIGHT_DAYS), standby) & ~np.isnan(following)
    if dark.sum() <= _NIGHT_SHARE * dark.size:
        return 0.0
    return float(dark.mean()) if (np.abs(following[dark]) <= standby).mean() > _NIGHT_RELIABILITY else 0.0


def _dark(earlier: Array, standby: float) -> Array:
    zeros = (np.abs(earlier) <= standby).sum(axis=2)
    return (zeros >= 2) & (zeros == (~np.isnan(earlier)).sum(axis=2))
