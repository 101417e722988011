"""Seasons, calendar inputs and holidays. All follow from the data's step and are taken in local time."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array

HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 365.25 * DAY
_DAY_HARMONICS = 3


def step_offset(freq: str) -> pd.DateOffset:
    """The step that an index's ``freqstr`` names. Months that keep their day have no alias in pandas."""
    if monthly := re.fullmatch(r"<DateOffset: day=(\d+), months=(\d+)>", freq):
        return pd.DateOffset(day=int(monthly[1]), months=int(monthly[2]))
    return to_offset(freq)


def step_seconds(freq: str) -> float:
    """The length of a step; for months and years, the mean length."""
    offset = step_offset(freq)
    start = pd.Timestamp("2001-01-01") + offset
    return ((start + 4 * offset) - start).total_seconds() / 4


def seasons_of(freq: str) -> tuple[int, ...]:
    """The day and the week in steps, where they are whole; for steps of a week or more, the year."""
    step = step_seconds(freq)
    if step >= WEEK:
        lengths = [round(YEAR / step)]
    else:
        lengths = [round(period / step) for period in (DAY, WEEK) if _divides(step, period)]
    return tuple(length for length in lengths if length > 1)


def steps_per_day(freq: str) -> int | None:
    """How many steps make a day, if that is a whole number above one."""
    step = step_seconds(freq)
    return round(DAY / step) if step < DAY and _divides(step, DAY) else None


def choose_cycles(freq: str, n_steps: int) -> tuple[str, ...]:
    """The cycles that the step resolves and that ``n_steps`` show often enough to learn."""
    step = step_seconds(freq)
    needs = {"day": (DAY, 3 * DAY), "week": (WEEK, 3 * WEEK), "year": (YEAR, 1.5 * YEAR)}
    return tuple(
        name for name, (period, span) in needs.items() if 2 * step <= period and n_steps * step >= span
    )


def calendar_inputs(local: pd.DatetimeIndex, cycles: Sequence[str]) -> Array:
    """``(n, k)``: waves of the time of day, the weekday as one of seven, and a wave of the year."""
    columns: list[Array] = []
    if "day" in cycles:
        columns += waves(day_phase(local), harmonics=_DAY_HARMONICS)
    if "week" in cycles:
        columns += [np.asarray(local.day_of_week) == day for day in range(7)]
    if "year" in cycles:
        columns += waves(np.asarray(local.day_of_year) * DAY / YEAR, harmonics=1)
    return np.array(columns, dtype=float).reshape(len(columns), len(local)).T.copy()


def cycle_sizes(cycles: Sequence[str]) -> tuple[int, int]:
    """How many columns of :func:`calendar_inputs` are waves of the day, and how many are weekdays."""
    return 2 * _DAY_HARMONICS * ("day" in cycles), 7 * ("week" in cycles)


def holiday_inputs(local: pd.DatetimeIndex, country: str) -> Array:
    """``(n, 3)``: whether the day, the day before and the same day a week before are public holidays."""
    dates, _ = list_holidays(local, country)
    flags = [np.isin(days_of(local) - np.timedelta64(back, "D"), dates) for back in (0, 1, 7)]
    return np.column_stack(flags).astype(float)


def list_holidays(local: pd.DatetimeIndex, country: str) -> tuple[Array, Array]:
    """The dates and the names of the public holidays in and around the years of ``local``.

    ``country`` is a code such as ``US``, or ``AU-VIC`` with a subdivision.
    """
    return _holidays(str(country), local[0].year - 1, local[-1].year + 1)


@lru_cache(maxsize=32)
def _holidays(country: str, first: int, last: int) -> tuple[Array, Array]:
    import holidays  # Slow to import, and few runs need it.

    code, _, subdivision = country.upper().replace("_", "-").partition("-")
    try:
        # In one language whatever the machine's locale, as a stored model knows its holidays by name.
        table = holidays.country_holidays(
            code, subdiv=subdivision or None, years=range(first, last + 1), language="en_US"
        )
    except NotImplementedError as error:
        raise InputError(
            f"No holidays are known for {country!r}. Give an ISO country code such as US, or AU-VIC with a "
            "subdivision."
        ) from error
    dates = sorted(table)
    return np.array(dates, dtype="datetime64[D]"), np.array([table[date].split(" (")[0] for date in dates])


def days_of(local: pd.DatetimeIndex) -> Array:
    return local.tz_localize(None).to_numpy().astype("datetime64[D]")


def day_phase(local: pd.DatetimeIndex) -> Array:
    """The time of day, from 0 to 1."""
    return np.asarray(local.hour * HOUR + local.minute * 60 + local.second) / DAY


def clock_offsets(local: pd.DatetimeIndex, freq: str) -> Array:
    """The offset of local time from UTC in steps, which changes where the clocks do."""
    if local.tz is None or step_seconds(freq) > HOUR:
        return np.zeros(len(local), dtype=int)
    seconds = np.asarray((local.tz_localize(None) - local.tz_convert(None)).total_seconds())
    return np.round((seconds - seconds[0]) / step_seconds(freq)).astype(int)


def zone_name(index: pd.DatetimeIndex) -> str | None:
    """A name from which pandas rebuilds the index's zone; failing that, its last offset."""
    if index.tz is None:
        return None
    name = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    offset = index[-1].strftime("%z")
    return name or f"{offset[:3]}:{offset[3:5]}"


def _divides(step: float, period: float) -> bool:
    return abs(period / step - round(period / step)) < 1e-6


def waves(phase: Array, *, harmonics: int) -> list[Array]:
    return [wave(2 * np.pi * k * phase) for k in range(1, harmonics + 1) for wave in (np.sin, np.cos)]
