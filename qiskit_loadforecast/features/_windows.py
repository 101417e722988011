"""Windows over a series, held as views and copied only for the rows that are asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features._cleaning import fill_gaps

_CROSSED_LAGS = 3


@dataclass(frozen=True, eq=False)
class Timeline:
    """The whole series behind some windows, for a model that looks further back than a window does.

    It runs past the cutoffs. A model must use neither the target beyond a forecast's cutoff, nor the weather
    beyond its horizon.

    Attributes:
        raw: The target as it was read.
        local: The time stamps by the local clock, continued for a horizon.
        weather: ``(len(local), k)``: the standardised future covariates, NaN where there is none.
        holidays: The country whose holidays count.
        calendar: Whether the calendar may be used.
        cleans: Whether faulty values are to be set aside.
        cleaned: Takes outliers out of some values of the target, and fills their short gaps.
        windows_at: Gives the windows of any other cutoffs.
    """

    raw: Array
    local: pd.DatetimeIndex
    freq: str
    weather: Array
    holidays: str | None
    calendar: bool
    cleans: bool
    cleaned: Callable[[Array], Array]
    windows_at: Callable[[Array], "Windows"]

    @cached_property
    def filled_weather(self) -> Array:
        """``weather`` with its gaps interpolated, and its last values repeated."""
        return np.nan_to_num(fill_gaps(self.weather.T)).T


@dataclass(frozen=True, eq=False)
class Windows:
    """The inputs of many forecasts, in time order. Indexing selects windows and copies no data.

    The arrays have one entry for each of ``N`` cutoffs, and are usually strided views of one series.

    Attributes:
        history: ``(N, lags, channels)``, oldest first. Channel 0 is the target, in its own unit; the others
            are scaled covariates.
        rows: The cutoffs that belong to this selection.
        level: ``(N,)``. Models see the target as ``(value - level) / scale``.
        scale: ``(N,)``.
        context: ``(N, k)``: what describes a window as a whole, such as its level.
        calendars: ``(N, horizon, k)``: calendar inputs of the steps to forecast.
        cycle_sizes: How many of the calendar inputs are, first, Fourier terms of the day and, next, weekdays.
        known: ``(N, horizon, k)``: future covariates and holiday flags of those steps.
        clock: ``(N, lags + horizon)``: the offset of local time from UTC, in steps.
        seasons: Lengths of the day, the week or the year that fit into a window, in steps.
        covariate_lags: How many of the covariates' latest values :meth:`flat` keeps.
        timeline: The series that the windows were cut from, if they have dates.
        positions: ``(N,)``: where in it each window ends.
    """

    history: Array
    rows: Array
    level: Array
    scale: Array
    context: Array
    calendars: Array
    cycle_sizes: tuple[int, int]
    known: Array
    clock: Array
    seasons: tuple[int, ...]
    covariate_lags: int
    timeline: Timeline | None = None
    positions: Array | None = None

    @classmethod
    def of_array(cls, history: Array, horizon: int) -> Self:
        """Wrap plain lags, ``(n, lags)`` or ``(n, lags, channels)``, unscaled and with no calendar.

        Args:
            history: The lags, the oldest first.
            horizon: The number of steps to forecast.

        Returns:
            One window for each row.
        """
        if history.ndim == 2:
            history = history[:, :, None]
        n, lags, _ = history.shape
        nothing = np.empty((n, horizon, 0))
        return cls(
            history=history,
            rows=np.arange(n),
            level=np.zeros(n),
            scale=np.ones(n),
            context=np.empty((n, 0)),
            calendars=nothing,
            cycle_sizes=(0, 0),
            known=nothing,
            clock=np.broadcast_to(0, (n, lags + horizon)),
            seasons=(),
            covariate_lags=lags,
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, rows=self.rows[rows])

    @property
    def lags(self) -> int:
        """The number of past steps in a window."""
        return self.history.shape[1]

    @property
    def channels(self) -> int:
        """The number of series in a window: the target and the covariates."""
        return self.history.shape[2]

    @property
    def horizon(self) -> int:
        """The number of steps to forecast."""
        return self.calendars.shape[1]

    @property
    def cutoffs(self) -> Array:
        """``(n,)``: where in the timeline each window of this selection ends."""
        return self.rows if self.positions is None else self.positions[self.rows]

    def dated(self) -> Timeline:
        """The timeline, for a model that cannot do without one."""
        if self.timeline is None:
            raise InputError("This model needs dates, which plain arrays lack. Fit it through a Forecaster.")
        return self.timeline

    def nearer(self, horizon: int) -> Self:
        """Shorten the horizon.

        Args:
            horizon: The most steps ahead to keep.

        Returns:
            The same windows, for those steps.
        """
        return replace(
            self,
            calendars=self.calendars[:, :horizon],
            known=self.known[:, :horizon],
            clock=self.clock[:, : self.lags + horizon],
        )

    def chunks(self, size: int | None) -> list[Self]:
        """Split the windows.

        Args:
            size: The most windows in a part; ``None`` keeps them together.

        Returns:
            The parts, in order.
        """
        size = size or len(self)
        return [self[start : start + size] for start in range(0, len(self), size)]

    def shortened(self, lags: int) -> Self:
        """Drop the oldest lags.

        Args:
            lags: The most lags to keep.

        Returns:
            The same windows, on the same scale.
        """
        dropped = max(self.lags - lags, 0)
        return replace(
            self,
            history=self.history[:, dropped:],
            clock=self.clock[:, dropped:],
            seasons=tuple(season for season in self.seasons if season <= lags),
            covariate_lags=min(self.covariate_lags, lags),
        )

    def scaled(self, values: Array) -> Array:
        """Bring values of the target to the scale that models see.

        Args:
            values: ``(n, k)``, in the unit of the series.

        Returns:
            ``(n, k)``, scaled.
        """
        return (values - self.level[self.rows, None]) / self.scale[self.rows, None]

    def unscaled(self, values: Array) -> Array:
        """The inverse of :meth:`scaled`.

        Args:
            values: ``(n, k)``, scaled.

        Returns:
            ``(n, k)``, in the unit of the series.
        """
        return values * self.scale[self.rows, None] + self.level[self.rows, None]

    def target(self) -> Array:
        """``(n, lags)``: the scaled target, oldest first."""
        return self.scaled(self.history[self.rows, :, 0])

    def past(self) -> Array:
        """``(n, lags, channels)``: the scaled target and covariates as sequences."""
        past = self.history[self.rows].astype(float, copy=False)
        past[:, :, 0] = self.scaled(past[:, :, 0])
        return past

    def side(self) -> Array:
        """``(n, k)``: all that is not a lag. The first step's calendar stands for the whole horizon's."""
        known = self.known[self.rows].reshape(len(self), -1)
        return np.hstack([self.context[self.rows], self.calendars[self.rows, 0], known])

    def flat(self) -> Array:
        """``(n, features)``: the covariates' lags, the target's lags and :meth:`side`, a row a window."""
        covariates = self.history[self.rows, -self.covariate_lags :, 1:].reshape(len(self), -1)
        return np.hstack([covariates, self.target(), self.side()])

    def crossed(self) -> Array:
        """:meth:`flat`, then the weekday and the latest lags times each Fourier term of the day.

        With these a linear map can tell a Friday evening from a Friday morning.
        """
        fourier_terms, weekdays, _ = np.split(
            self.calendars[self.rows, 0], np.cumsum(self.cycle_sizes), axis=1
        )
        latest = self.scaled(self.history[self.rows, -_CROSSED_LAGS - 1 : -1, 0])
        products = np.hstack([latest, weekdays])[:, :, None] * fourier_terms[:, None, :]
        return np.hstack([self.flat(), products.reshape(len(self), -1)])

    def same_time(self, season: int) -> Array:
        """The latest known value whole seasons before each step ahead, by the local clock.

        Args:
            season: The length of a season, in steps.

        Returns:
            ``(n, horizon)``, scaled.
        """
        lead = np.arange(self.horizon)
        clock = self.clock[self.rows]
        earlier = self.lags + lead % season - season
        index = earlier + clock[:, self.lags :] - clock[:, earlier.clip(0)]
        index = np.where(index >= self.lags, index - season, index).clip(0)
        return self.scaled(self.history[self.rows[:, None], index, 0])
