"""From a regular series to a model's inputs: step, calendar, cleaning, scaling, windows, defaults, limits."""

from qiskit_loadforecast.features._calendar import (
    DAY,
    HOUR,
    YEAR,
    day_phase,
    days_of,
    seasons_of,
    step_offset,
    step_seconds,
    steps_per_day,
    waves,
    zone_name,
)
from qiskit_loadforecast.features._cleaning import OutlierRule, fill_gaps, find_outliers, replace_outliers
from qiskit_loadforecast.features._defaults import default_horizon
from qiskit_loadforecast.features._envelope import Envelope
from qiskit_loadforecast.features._frames import (
    check_future_covariates,
    extended_index,
    observed_length,
    target_of,
)
from qiskit_loadforecast.features._horizons import DayAhead, Horizon, check_horizon, horizon_steps
from qiskit_loadforecast.features._limits import Limits, earlier_seasons, mean_where_known
from qiskit_loadforecast.features._plan import CHUNK_CELLS, InputPlan, clean, target_terms, usable_cutoffs
from qiskit_loadforecast.features._planning import (
    InputSettings,
    choose_covariates,
    choose_season,
    plan_inputs,
)
from qiskit_loadforecast.features._recurring import Nights, Vacancy
from qiskit_loadforecast.features._scaling import min_max_scale
from qiskit_loadforecast.features._scenarios import scenario_steps, weather_scenarios
from qiskit_loadforecast.features._step_inputs import WEATHER_VIEWS, StepInputs
from qiskit_loadforecast.features._windows import Timeline, Windows

__all__ = [
    "CHUNK_CELLS",
    "DAY",
    "HOUR",
    "WEATHER_VIEWS",
    "YEAR",
    "DayAhead",
    "Envelope",
    "Horizon",
    "InputPlan",
    "InputSettings",
    "Limits",
    "Nights",
    "OutlierRule",
    "StepInputs",
    "Timeline",
    "Vacancy",
    "Windows",
    "check_future_covariates",
    "check_horizon",
    "choose_covariates",
    "choose_season",
    "clean",
    "day_phase",
    "days_of",
    "default_horizon",
    "earlier_seasons",
    "extended_index",
    "fill_gaps",
    "find_outliers",
    "horizon_steps",
    "mean_where_known",
    "min_max_scale",
    "observed_length",
    "plan_inputs",
    "replace_outliers",
    "scenario_steps",
    "seasons_of",
    "step_offset",
    "step_seconds",
    "steps_per_day",
    "target_of",
    "target_terms",
    "usable_cutoffs",
    "waves",
    "weather_scenarios",
    "zone_name",
]
