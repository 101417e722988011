"""The names of the baselines."""

from qiskit_loadforecast.models._spec import RAW_INPUTS, ModelSpec

SPECS = {
    "naive": ModelSpec(
        "baselines.NaiveRegressor",
        summary="Repeats the last value.",
        memory=1,
        defaults={**RAW_INPUTS, "season": 1},
    ),
    "seasonal-naive": ModelSpec(
        "baselines.NaiveRegressor",
        summary="Repeats the last day; the last week for daily data, the last year for monthly.",
        memory="season",
        defaults={**RAW_INPUTS, "season": None},
    ),
    "seasonal": ModelSpec(
        "baselines.SeasonalRegressor",
        summary="A yearly shape and a damped trend, for weeks, months and years.",
    ),
    "linear": ModelSpec(
        "baselines.LinearRegressor",
        summary="Ridge regression on the recent values, the calendar and the covariates.",
    ),
    "svr": ModelSpec("baselines.SVRRegressor", summary="Support vector regression with a Gaussian kernel."),
    "tree": ModelSpec("baselines.TreeRegressor", summary="One decision tree."),
    "gbm": ModelSpec(
        "baselines.GBMRegressor", summary="Gradient-boosted trees that correct a ridge regression."
    ),
}
