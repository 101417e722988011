"""Earlier years' weather in the place of a weather forecast that runs out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features._calendar import DAY, YEAR, step_seconds
from qiskit_loadforecast.features._cleaning import fill_gaps

_YEARS = 10
_SHIFT_DAYS = 8
_MOST = 60
_KNOWN_SHARE = 0.9


def scenario_steps(freq: str) -> int:
    """How many steps of earlier weather the scenarios can use."""
    return round((_YEARS * YEAR + (_SHIFT_DAYS + 2) * DAY) / step_seconds(freq))


def weather_scenarios(weather: pd.DataFrame, ahead: pd.DatetimeIndex, names: Sequence[str]) -> Array:
    """``(scenarios, steps, covariates)``: the weather of the steps ``ahead``, its gaps filled in many ways.

    A scenario is the same dates of one of ten earlier years, shifted by up to eight days. It starts from the
    last known value, and the difference fades with a half-life of a day.
    """
    step = step_seconds(ahead.freqstr)
    count = scenario_steps(ahead.freqstr)
    if step >= DAY:
        count = min(count, int((ahead[0].year - 1700) * YEAR / step))
    grid = pd.date_range(end=ahead[-1], periods=count + len(ahead) + 1, freq=ahead.freq)
    values = weather[list(names)].reindex(grid).to_numpy(dtype=float)
    own = values[count:]  # From the cutoff on.
    days = [
        round(year * YEAR / DAY) + shift
        for year in range(1, _YEARS + 1)
        for shift in range(-_SHIFT_DAYS, _SHIFT_DAYS + 1)
    ]
    backs = [back for back in dict.fromkeys(round(day * DAY / step) for day in days) if back <= count]
    runs = [
        run
        for back in backs
        if (~np.isnan(run := values[count - back :][: len(own)])).mean(axis=0).min() >= _KNOWN_SHARE
    ]
    if not runs:
        raise InputError(
            f"Weather scenarios need {', '.join(names)} on these dates in an earlier year, and the data have "
            "none. Give more than a year of them, or a longer weather forecast."
        )
    chosen = np.linspace(0, len(runs) - 1, min(len(runs), _MOST)).round().astype(int)
    scenarios = fill_gaps(np.array([runs[number].T for number in chosen])).swapaxes(1, 2)
    position = np.arange(len(own))[:, None]
    last_known = np.maximum.accumulate(np.where(np.isnan(own), 0, position), axis=0)
    anomaly = np.nan_to_num(np.take_along_axis(own - scenarios, last_known[None], axis=1))
    joined = scenarios + anomaly * 0.5 ** ((position - last_known) * step / DAY)
    # The join must not leave what the weather has ever done, such as a radiation below zero.
    return joined.clip(np.nanmin(values, axis=0), np.nanmax(values, axis=0))[:, 1:]
