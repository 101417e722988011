"""Learns from a training frame how a model is to see the series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError, check_count, check_number
from qiskit_loadforecast._progress import log, notes_are_shown
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import _calendar, _defaults
from qiskit_loadforecast.features._cleaning import OutlierRule
from qiskit_loadforecast.features._frames import observed_length
from qiskit_loadforecast.features._night import EmptyNights
from qiskit_loadforecast.features._outages import OutageRule, unit_change
from qiskit_loadforecast.features._plan import InputPlan, clean, target_terms, usable_cutoffs
from qiskit_loadforecast.features._plausibility import PlausibleRange
from qiskit_loadforecast.features._recurring_gaps import RecurringGaps, count_slots
from qiskit_loadforecast.features._rest_days import RestDay, suggest_holidays
from qiskit_loadforecast.features._views import Views

_LONGEST_GLOBALLY_SCALED_DAY = 288
"""In a day of more steps, a window is too short for the time of day to matter."""


@dataclass(frozen=True)
class InputSettings:
    """The settings that concern a model's inputs.

    Args:
        lags: Past steps that the model sees. ``None`` chooses them by the data's step.
        relative: Take each window relative to its last value, in units of its own spread. Otherwise the
            series is min-max scaled.
        calendar: Give the model the time of day, the weekday and the time of year.
        clean: Replace spikes, skip outages, and guard the forecast against sudden changes.
        scale_range: The range of the min-max scaling that is used without ``relative``.
        validation: The latest share of the data that is held out at first, for early stopping and quantiles.
    """

    lags: int | None = None
    relative: bool = True
    calendar: bool = True
    clean: bool = True
    scale_range: tuple[float, float] = (0, 1)
    validation: float = 0.15

    def __post_init__(self) -> None:
        if self.lags is not None:
            check_count("lags", self.lags)
        check_number("validation", self.validation, 0, 0.5)


def choose_season(frame: pd.DataFrame, season: int | None) -> int:
    """The user's season, or the shortest that the step has; 1 where it has none."""
    if season is not None:
        return check_count("season", season)
    return next(iter(_calendar.seasons_of(frame.index.freqstr)), 1)


def choose_covariates(
    frame: pd.DataFrame, past: Sequence[str] | None, future: Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """The past and the future covariates. By default every further column is one or the other."""
    columns = list(frame.columns[1:])
    if future is None:
        future = [name for name in frame.attrs.get("future_covariates", ()) if name in columns]
    future = _names(future)
    past = [name for name in (columns if past is None else _names(past)) if name not in future]
    for name in [*past, *future]:
        if name not in columns:
            raise InputError(
                f"The data have no covariate {name!r}. They have: {', '.join(columns) or 'none'}."
            )
    return past, future


def plan_training(
    frame: pd.DataFrame, settings: InputSettings, future: list[str], holidays: str | None, *, adjust: bool
) -> tuple[pd.DataFrame, InputPlan]:
    """The series to learn from, and the start of a plan that says how it was made from ``frame``.

    With ``adjust``, it has no outages, no holidays that are too few to learn, and only its latest unit.
    """
    freq, series = frame.index.freqstr, frame.iloc[:, 0]
    nights = None if frame.attrs.get("gaps") == "empty" else EmptyNights.fit(series)
    if nights:
        log.warning("Like PV, the series is empty every night (%s), which counts as zero.", nights.describe())
    zone = _calendar.zone_name(frame.index)
    plan = InputPlan(freq, zone, 1, 1, future, len(future), [], (), holidays, None, False, 0, 1, nights)
    if not adjust or not (day := count_slots(frame.index)):
        return frame, plan
    if settings.clean:
        if change := unit_change(plan.target(frame), day):
            frame = frame.iloc[change[0] :]
            log.warning(
                "Since %s the series has been %.3g times its earlier level, as after a change of unit. The "
                "model learns from the data since then.",
                frame.index[0].date(),
                change[1],
            )
        plan = replace(plan, outages=OutageRule.fit(plan.target(frame), frame[future], day))
    if holidays and settings.calendar:
        rest_day, holidays = RestDay.fit(Views(plan, frame).whole().iloc[:, 0], holidays)
        plan = replace(plan, rest_day=rest_day, holidays=holidays)
    view = Views(plan, frame).whole()
    if left_out := int(frame.iloc[:, 0].count() - view.iloc[:, 0].count()):
        log.info("%s steps in which the meter was stuck or dead are left out of training.", f"{left_out:,}")
    unnamed = settings.calendar and not (holidays or plan.rest_day)
    if unnamed and notes_are_shown() and (calendar := suggest_holidays(view.iloc[:, 0])):
        log.info(
            "The series seems to rest on the holidays of %s. If so, give --holidays %s.", calendar, calendar
        )
    return view.iloc[: observed_length(view)], plan


def plan_inputs(
    frame: pd.DataFrame,
    start: InputPlan,
    settings: InputSettings,
    *,
    memory: str | int,
    season: int | None,
    horizon: int,
    past: list[str],
    adjust: bool,
) -> InputPlan:
    """Complete what :func:`plan_training` gave: how to turn any later frame into windows."""
    freq, future = start.freq, list(start.future_covariates)
    series = pd.Series(start.target(frame), frame.index)
    raw, recurring_gaps = series.to_numpy(dtype=float), RecurringGaps.fit(series)
    seasons = [length for length in _calendar.seasons_of(freq) if 2 * length <= len(frame)]
    outliers = OutlierRule.fit(raw) if settings.clean else None
    if outliers and adjust:
        outliers = outliers.sparing_habits(raw, seasons)
    cleaned = clean(raw, outliers, freq)
    if settings.lags is not None:
        lags = settings.lags
    elif season is not None:
        lags = max(min(season + _defaults.clock_margin(freq), len(frame) - horizon), season)
    else:
        candidates = _defaults.default_lags(memory, freq, horizon, len(frame))
        lags = candidates[0] if seasons else _longest_usable_lags(candidates, raw, cleaned, horizon)
    if len(frame) < lags + horizon:
        raise InputError(
            f"The series is too short: lags ({lags}) and horizon ({horizon}) need {lags + horizon} steps to "
            f"train on, and it has {len(frame)}. Give more data, or lower the horizon or the lags."
        )
    covariates = [*past, *future]
    for name in covariates:
        if frame[name].isna().all():
            raise InputError(f"The covariate {name!r} has no values to train on. Leave it out.")
    global_scale = (
        settings.calendar
        and lags < min(seasons, default=0) <= _LONGEST_GLOBALLY_SCALED_DAY
        and lags <= horizon
    )
    width = seasons[0] if global_scale else lags
    level, scale = target_terms(cleaned, width, relative=settings.relative, scale_range=settings.scale_range)
    whole = recurring_gaps.impute(series) if recurring_gaps else raw
    impute_long_gaps = bool(seasons) and _gaps_cost_most_windows(
        whole, clean(whole, outliers, freq) if recurring_gaps else cleaned, lags, horizon
    )
    return replace(
        start,
        lags=int(lags),
        horizon=horizon,
        covariates=covariates,
        covariate_terms=[
            (float(frame[name].mean()), float(frame[name].std(ddof=0)) or 1.0) for name in covariates
        ],
        cycles=_calendar.choose_cycles(freq, len(frame)) if settings.calendar else (),
        outliers=outliers,
        relative=bool(settings.relative),
        level=level,
        scale=scale,
        recurring_gaps=recurring_gaps,
        impute_long_gaps=impute_long_gaps,
        global_scale=bool(global_scale),
        plausible_range=PlausibleRange.fit(cleaned, frame[future], horizon, max(seasons, default=1)),
    )


def _gaps_cost_most_windows(raw: Array, cleaned: Array, lags: int, horizon: int) -> bool:
    """Whether long gaps cost most windows.

    Those that are left then start at a few times of the day or week, and teach nothing about the others.
    Fewer lags do not cure that.
    """
    possible = len(usable_cutoffs(raw, np.nan_to_num(cleaned), lags, horizon))
    return 2 * len(usable_cutoffs(raw, cleaned, lags, horizon)) < possible


def _longest_usable_lags(candidates: list[int], raw: Array, cleaned: Array, horizon: int) -> int:
    """The first candidate that long gaps leave with a fair share of the windows."""
    counts = np.array([len(usable_cutoffs(raw, cleaned, lags, horizon)) for lags in candidates])
    lags = candidates[int(np.argmax(counts >= counts.max() / 4))]
    if lags != candidates[0]:
        log.warning("Long gaps leave few windows of %d lags, so %d are used.", candidates[0], lags)
    return lags


def _names(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]
