"""The six quantum-inspired searches beside random search and Optuna, with equal numbers of evaluations.

make benchmark-env && .venv-benchmark/bin/python benchmarks/optimisers.py
"""

import time
from collections.abc import Callable

import numpy as np
import optuna
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import rosen

from qiskit_loadforecast import datasets
from qiskit_loadforecast.evaluation import mape
from qiskit_loadforecast.features._windows import Windows
from qiskit_loadforecast.models.tuned_svr._regressor import TunedSVRRegressor, _quiet_solver
from qiskit_loadforecast.optimize import minimize

POPULATION, GENERATIONS = 20, 15
EVALUATIONS = POPULATION * GENERATIONS
SEARCHES = ("cqga", "qga", "cqpso", "qpso", "cqts", "qts", "random", "optuna")
LAGS, TEST_HOURS = 7, 96

Objective = Callable[[np.ndarray], float]


def sphere(x: np.ndarray) -> float:
    return float(x @ x)


def rastrigin(x: np.ndarray) -> float:
    return float(np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x)))


def ackley(x: np.ndarray) -> float:
    waves = np.exp(np.cos(2 * np.pi * x).mean())
    return float(20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - waves)


def search(name: str, objective: Objective, bounds: np.ndarray, seed: int) -> tuple[np.ndarray, float]:
    """The best point that the search ``name`` finds, and its value."""
    if name == "random":
        points = np.random.default_rng(seed).uniform(*bounds.T, (EVALUATIONS, len(bounds)))
        return min(((point, objective(point)) for point in points), key=lambda pair: pair[1])
    if name == "optuna":

        def attempt(trial: optuna.Trial) -> float:
            return objective(np.array([trial.suggest_float(str(n), *ends) for n, ends in enumerate(bounds)]))

        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
        study.optimize(attempt, n_trials=EVALUATIONS)
        return np.array(list(study.best_params.values())), study.best_value
    result = minimize(
        objective, bounds, method=name, population=POPULATION, generations=GENERATIONS, seed=seed
    )
    return result.x, result.fun


def compare_on_functions(seeds: int) -> pd.DataFrame:
    """The median of the lowest values. Each seed shifts the box, so that no minimum sits on a short code."""
    boxes = [
        np.random.default_rng(100 + seed).uniform(-2, 2, (3, 1)) + np.array([-5, 5]) for seed in range(seeds)
    ]
    functions = {"sphere": sphere, "Rosenbrock": rosen, "Rastrigin": rastrigin, "Ackley": ackley}
    return pd.DataFrame(
        {
            label: {
                name: np.median([search(name, function, box, seed)[1] for seed, box in enumerate(boxes)])
                for name in SEARCHES
            }
            for label, function in functions.items()
        }
    )


def compare_on_svr(seeds: int) -> pd.DataFrame:
    """Medians on GEFCom2014 (552/96/96 hours), with the plain lags of the paper's preset."""
    table = sliding_window_view(datasets.load("gefcom2014").iloc[:, 0].to_numpy(), LAGS + 1)
    known, test = table[:-TEST_HOURS], table[-TEST_HOURS:]
    model = TunedSVRRegressor(holdout=TEST_HOURS, fading=False, population=2, epochs=1)
    objective, bounds = model._objective(Windows.of_array(known[:, :-1], 1), known[:, -1:]), model._bounds()
    rows = []
    for name in SEARCHES:
        for seed in range(seeds):
            start = time.process_time()
            with _quiet_solver():
                point, validation = search(name, objective, bounds, seed)
            seconds = time.process_time() - start
            sigma, C, epsilon = ((value, value) for value in 10**point)
            model.set_params(sigma_range=sigma, C_range=C, epsilon_range=epsilon).fit(
                known[:, :-1], known[:, -1]
            )
            rows.append((name, validation, mape(test[:, -1], model.predict(test[:, :-1])), seconds))
    results = pd.DataFrame(rows, columns=["search", "validation MAPE", "test MAPE", "CPU s"])
    return results.groupby("search", sort=False).median()


def report(title: str, table: pd.DataFrame) -> None:
    cells = table.map("{:.4g}".format) + (table / table.loc["random"]).map(" ({:.3f})".format)
    cells.loc["lowest"] = table.idxmin()
    print(
        f"{title}, {EVALUATIONS} evaluations; in brackets the ratio to random search\n{cells.to_string()}\n"
    )


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    report("Test functions in 3 dimensions, median of 9 seeds", compare_on_functions(9))
    report("SVR on gefcom2014, median of 3 seeds", compare_on_svr(3))


if __name__ == "__main__":
    main()
