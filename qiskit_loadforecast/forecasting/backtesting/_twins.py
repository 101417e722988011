"""Did the circuit help, or the seed? A model over several seeds, and a hybrid one against its controls."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.evaluation import diebold_mariano
from qiskit_loadforecast.features import nanmean
from qiskit_loadforecast.forecasting._config import ModelConfig
from qiskit_loadforecast.forecasting._forecaster import Forecaster
from qiskit_loadforecast.forecasting.backtesting._schedule import BacktestConfig

_ALPHA = 0.05


def has_twin(forecaster: Forecaster) -> bool:
    return ModelConfig(forecaster.get_params()).parameters.get("classical_twin") is False


def with_repeats(name: str, model: Forecaster, config: BacktestConfig) -> dict[tuple[str, int], Forecaster]:
    """``model`` with the further seeds and the controls that ``config`` asks for, by name and repeat."""
    parameters = ModelConfig(model.get_params()).parameters
    controls = {}
    if config.twins and has_twin(model):
        controls[f"{name}-twin"] = {"classical_twin": True}
        if parameters.get("entangle") is True:
            controls[f"{name}-unentangled"] = {"entangle": False}
    forecasters = {(name, 0): model}
    if controls or (config.seeds and "seed" in parameters):
        for repeat in range(config.repeats):
            again = model.clone(seed=model.seed + repeat)
            forecasters.setdefault((name, repeat), again)
            forecasters |= {(label, repeat): again.clone(**change) for label, change in controls.items()}
    return forecasters


def summarise_seeds(errors: Mapping[tuple[str, int], Array]) -> tuple[pd.DataFrame, list[str]]:
    """A table and a sentence for each model, from absolute errors by name and repeat."""
    maes = pd.Series({key: float(nanmean(own.ravel())) for key, own in errors.items() if key[1] >= 0})
    table = maes.groupby(level=0, sort=False).agg(
        seeds="size", mae_median="median", mae_min="min", mae_max="max"
    )
    sentences = [
        f"Over {count} seeds, {name} has a median MAE of {rounded(median, 4)} "
        f"({rounded(low, 4)} to {rounded(high, 4)})."
        for name, count, median, low, high in table.itertuples()
        if count > 1
    ]
    return table.rename_axis("model"), sentences


def compare_with_twins(
    errors: Mapping[tuple[str, int], Array], seeds: int, overlap: int
) -> tuple[pd.DataFrame, list[str]]:
    """A table row and a sentence for each model that has a twin, from absolute errors by name and repeat."""
    rows, verdicts = {}, []
    for name in [name for name, repeat in errors if not repeat and (f"{name}-twin", 0) in errors]:
        both = [np.array([errors[one, repeat] for repeat in range(seeds)]) for one in (name, f"{name}-twin")]
        rows[name], verdict = compare_with_twin(name, *both, overlap=overlap)
        verdicts.append(verdict)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"), verdicts


def compare_with_twin(name: str, hybrid: Array, twin: Array, *, overlap: int) -> tuple[dict[str, Any], str]:
    """A table row and a sentence, from absolute errors of shape ``(seeds, cutoffs, horizon)``.

    The test runs over cutoffs, on the error averaged over seeds and steps ahead. It cannot see how much the
    seeds differ, so a difference counts only if every seed shows it too.
    """
    seeds = len(hybrid)
    test = diebold_mariano(*(nanmean(errors.mean(axis=0)) for errors in (hybrid, twin)), overlap=overlap)
    by_seed = [nanmean(errors.reshape(seeds, -1)) for errors in (hybrid, twin)]
    own, other = (float(errors.mean()) for errors in by_seed)
    wins = int((by_seed[0] < by_seed[1]).sum())
    significant = test.p_value < _ALPHA
    differs = significant and wins in (0, seeds)
    if np.isnan(test.p_value):
        verdict = f"There are too few forecasts to tell {name} from its classical twin"
    elif differs:
        verdict = f"{name} is {'more' if own < other else 'less'} accurate than its classical twin"
    else:
        verdict = (
            f"{name} and its classical twin do not differ {'consistently' if significant else 'measurably'}"
        )
    evidence = f"MAE {rounded(own, 4)} against {rounded(other, 4)}, better in {wins} of {seeds} seeds"
    evidence += f", Diebold-Mariano p = {test.p_value:.2g}"
    row = {
        "mae": own,
        "twin_mae": other,
        "seeds": seeds,
        "wins": wins,
        **test._asdict(),
        "differs": bool(differs),
    }
    return row, f"{verdict} ({evidence})."
