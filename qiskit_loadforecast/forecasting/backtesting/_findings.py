"""The sentences that go with a backtest's table."""

from collections.abc import Mapping, Sequence

import pandas as pd

from qiskit_loadforecast.evaluation import MEASURES, headline_measure
from qiskit_loadforecast.forecasting._forecaster import Forecaster
from qiskit_loadforecast.models import CLASSICAL

_COVERAGE_TOLERANCE = 5
"""In percentage points. The default model stays within it on the twelve series of day_ahead.py."""


def name_winner(metrics: pd.DataFrame) -> list[str]:
    """Name the winner, and say so when it is not a hybrid model."""
    measure = headline_measure(metrics)
    measure = measure if metrics[measure].notna().all() else "mae"
    errors = metrics[measure].dropna().sort_values(kind="stable")
    if len(errors) < 2:
        return []
    if errors.iloc[0] == errors.iloc[1]:
        return [f"{errors.index[0]} and {errors.index[1]} tie for the lowest error."]
    heading = MEASURES[measure].heading.removesuffix(" %")
    hybrid = errors[metrics["backend"].reindex(errors.index) != CLASSICAL]
    if len(hybrid) and hybrid.index[0] != errors.index[0]:
        return [
            f"The classical model {errors.index[0]} has the lowest {heading}, "
            f"ahead of {hybrid.index[0]}, the best with a circuit."
        ]
    return [f"{errors.index[0]} has the lowest {heading}."]


def poor_coverage(metrics: pd.DataFrame) -> list[str]:
    """Where the intervals of the first model, or of the best, hold far too few or too many values."""
    findings = []
    for name in dict.fromkeys([metrics.index[0], metrics["mae"].sort_values(kind="stable").index[0]]):
        for column, coverage in metrics.filter(like="coverage_").loc[name].items():
            level = float(column.removeprefix("coverage_"))
            # A night's zeros lie in every interval, so with those a high coverage tells nothing.
            too_wide = coverage > level + 2 * _COVERAGE_TOLERANCE and not metrics.loc[name, "zeros"]
            if too_wide or coverage < level - _COVERAGE_TOLERANCE:
                findings.append(
                    f"The {level:g}% interval of {name} was too {'wide' if too_wide else 'narrow'} here: "
                    f"it held {coverage:.0f}% of the actual values."
                )
    return findings


def caveats(metrics: pd.DataFrame, future_covariates: Sequence[str]) -> list[str]:
    """What flatters the table."""
    findings = []
    if zeros := metrics["zeros"].iloc[0]:
        findings.append(f"MAPE leaves out {zeros} of {metrics['n'].iloc[0]} actual values, which are zero.")
    if future_covariates:
        findings.append(
            f"Future covariates ({', '.join(future_covariates)}) were taken from the data. If they are "
            "observations, errors will be larger with forecasts of them."
        )
    return findings


def fit_summaries(forecasters: Mapping[str, Forecaster]) -> list[str]:
    """What each model's fit chose."""
    said = {name: forecaster.regressor_.summary() for name, forecaster in forecasters.items()}
    return [text if text.startswith(f"{name} ") else f"{name}: {text}" for name, text in said.items() if text]
