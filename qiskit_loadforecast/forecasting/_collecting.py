"""Finish a run on a device from its run directory alone."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import check_choice
from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.forecasting._forecaster import Forecaster
from qiskit_loadforecast.forecasting.backtesting import Backtest, ManyBacktests, backtest, backtest_many
from qiskit_loadforecast.forecasting.devices import SavedModels, model_path, read_call
from qiskit_loadforecast.forecasting.many import ManyForecaster, load
from qiskit_loadforecast.models import EVERY_CIRCUIT, from_json

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_BACKTESTS: dict[str, Callable[..., Any]] = {"backtest": backtest, "backtest_many": backtest_many}
_RESAMPLES = 40  # That gives a standard error within about 11%.
_ROUNDING = 1e-12


def collect(
    run_dir: StrPath,
    *,
    mitigation: str | None = None,
    error_bars: bool = False,
    sweeps: int | None = None,
    max_qpu_seconds: float | None = None,
    confirm: Any = None,
    wait: bool = True,
    resend_cancelled: bool = False,
    service: Any = None,
) -> pd.DataFrame | Backtest | ManyBacktests | Forecaster | ManyForecaster:
    """Finish a run on a device from its directory.

    Waiting jobs are collected, and any further rounds are sent. A run that is complete needs no account.

    Args:
        run_dir: The run directory.
        mitigation: Work the result out anew from the raw counts, at no cost.
        error_bars: Add ``shot_error``, the standard error that shots give each forecast, by resampling the
            stored bits. A backtest's metrics get ``mae_shot_error`` and ``rmse_shot_error`` too.
        sweeps: Go on to this many sweeps.
        max_qpu_seconds: A new cap on the whole run; by default the one that it last had.
        confirm: ``True``, or a function that accepts the ``Estimate``, for a run without a cap.
        wait: If false, raise ``JobsPending`` instead of waiting for a job.
        resend_cancelled: Go on with a run that was cancelled.
        service: A ``QiskitRuntimeService``; by default that of the saved account.

    Returns:
        What the call that began the run would have returned: a forecast, a backtest or a fitted model.
    """
    from qiskit_loadforecast.hardware import finish_run, resample_run

    result = finish_run(
        run_dir,
        _restore,
        mitigation=mitigation,
        sweeps=sweeps,
        max_qpu_seconds=max_qpu_seconds,
        confirm=confirm,
        wait=wait,
        resend_cancelled=resend_cancelled,
        service=service,
    )
    if error_bars:
        _add_error_bars(result, resample_run(run_dir, _restore, _RESAMPLES, mitigation=mitigation))
    return result


def _add_error_bars(result: Any, samples: Iterable[Any]) -> None:
    if isinstance(result, pd.DataFrame) and "forecast" in result:
        result["shot_error"] = np.std([sample["forecast"] for sample in samples], axis=0, ddof=1)
    elif isinstance(result, ManyBacktests):
        samples = list(samples)
        for name, one in result.results.items():
            _add_error_bars(one, [sample.results[name] for sample in samples])
    elif isinstance(result, Backtest):
        samples, metrics = list(samples), result.metrics
        _add_error_bars(result.predictions, [sample.predictions for sample in samples])
        for measure in ("mae", "rmse"):
            metrics[f"{measure}_shot_error"] = np.std(
                [one.metrics[measure] for one in samples], axis=0, ddof=1
            )
        result.findings.extend(
            f"Shots give {name} a standard error of {rounded(row.mae_shot_error, 2)} in MAE and "
            f"{rounded(row.rmse_shot_error, 2)} in RMSE."
            for name, row in metrics[metrics["mae_shot_error"] > _ROUNDING * metrics["mae"]].iterrows()
        )
    else:
        log.warning("Only forecasts and backtests have error bars; a trained model or a sample has none.")


def _restore(folder: Path) -> Callable[["Executor"], Any]:
    header, frames = read_call(folder)
    data, keywords, steps = frames.get(None, frames), header["keywords"], header["steps"]

    def model(number: int, arguments: dict[str, Any]) -> Any:
        if header["call"] != "fit":
            return load(model_path(folder, number))
        return (Forecaster if None in frames else ManyForecaster)(**from_json(arguments))

    def call(executor: "Executor") -> Any:
        token = EVERY_CIRCUIT.set(header["version"] == 1)
        try:
            return repeat(executor)
        finally:
            EVERY_CIRCUIT.reset(token)

    def repeat(executor: "Executor") -> Any:
        models = {name: model(n, arguments) for n, (name, arguments) in enumerate(header["models"].items())}
        if header["call"] in _BACKTESTS:
            later = enumerate(header.get("later_fits", ()), len(models))
            saved = SavedModels(models, {tuple(key): load(model_path(folder, n)) for n, key in later})
            return _BACKTESTS[header["call"]](data, saved, backend=executor, **keywords)
        (only,) = models.values()
        method = check_choice("call of a run", header["call"], ("fit", "fine_tune", "predict", "sample"))
        if method == "sample":
            result = only.sample(history=data, backend=executor, **keywords)
        else:
            result = getattr(only, method)(data, backend=executor, **keywords)
        if steps is None:
            return result
        return result.head(steps) if None in frames else result[result.groupby("id").cumcount() < steps]

    return call
