"""The names of the baselines."""

from qiskit_loadforecast.models._spec import AS_READ, ModelSpec

SPECS = {
    "naive": ModelSpec("baselines.NaiveRegressor", memory=1, defaults={**AS_READ, "season": 1}),
    "seasonal-naive": ModelSpec(
        "baselines.NaiveRegressor", memory="season", defaults={**AS_READ, "season": None}
    ),
    "linear": ModelSpec("baselines.LinearRegressor"),
    "svr": ModelSpec("baselines.SVRRegressor"),
    "tree": ModelSpec("baselines.TreeRegressor"),
    "gbm": ModelSpec("baselines.GBMRegressor"),
}
