"""``qlf forecast`` and ``qlf train``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast._progress import log
from qiskit_loadforecast.cli._groups import option
from qiskit_loadforecast.cli._modelling import (
    Horizon,
    Level,
    Load,
    ManyOptions,
    Model,
    ModelOptions,
    choose_executor,
    load_model,
    parse_levels,
    read_for,
)
from qiskit_loadforecast.cli._output import check_outputs, finish_many, write_table
from qiskit_loadforecast.cli._reading import Files, ReadOptions
from qiskit_loadforecast.cli._running import RunOptions

if TYPE_CHECKING:
    from qiskit_loadforecast.forecasting import Forecaster, ManyForecaster


def forecast(
    files: Files,
    *,
    model: Model = None,
    load: Load = None,
    horizon: Horizon = None,
    level: Level = None,
    output: Annotated[
        Path | None,
        option("Output", "OUT.csv", "Write the CSV here, not to standard output.", "--output", "-o"),
    ] = None,
    plot: Annotated[Path | None, option("Output", "OUT.png", "Draw the forecast after the history.")] = None,
    reading: ReadOptions,
    modelling: ModelOptions,
    running: RunOptions,
    many: ManyOptions,
) -> None:
    """Forecast the steps after the end of a file, as CSV."""
    from qiskit_loadforecast.evaluation import picture_format, plot_forecast
    from qiskit_loadforecast.features import check_future_covariates
    from qiskit_loadforecast.forecasting import Forecaster, Request

    check_outputs([output, plot], [*files, load])
    levels = parse_levels(level)
    if load is None:
        template = Forecaster(model or "qcann", horizon=horizon, **modelling.arguments())
        data: Any = reading.read(files)
    else:
        fitted = load_model(load, model, modelling)
        data = read_for(fitted, reading, files)
    is_many = isinstance(data, dict)
    if plot is not None and picture_format(plot) and is_many:
        raise InputError("--plot draws one series. Choose it with --target, or leave --plot out.")
    executor = choose_executor(running, modelling, many=is_many)
    if load is None:
        if not is_many:
            check_future_covariates(data, data.attrs.get("future_covariates", ()), horizon)
        fitted = _fit(template, data, many.arguments(running.run_dir, output))
    else:
        _check_horizon(fitted, horizon)
    keywords = {"level": levels}
    Request("predict", data, {fitted.name: fitted}, keywords, horizon).announce(executor)
    table = running.or_earlier(lambda: fitted.predict(data, **keywords, backend=executor))
    attrs = table.attrs
    if horizon is not None:
        table = table.groupby("id").head(horizon) if is_many else table.head(horizon)
    write_table(table.reset_index(), output)
    if plot is not None:
        plot_forecast(data.iloc[:, 0], table).save(plot)
    log.info("Forecast by %s; backend: %s.", attrs["model"], attrs["backend"])
    if is_many:
        finish_many(attrs["failures"], len(table.index.unique("id")))


def train(
    files: Files,
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Save the model here.")],
    model: Model = None,
    horizon: Horizon = None,
    reading: ReadOptions,
    modelling: ModelOptions,
    running: RunOptions,
    many: ManyOptions,
) -> None:
    """Fit a model on a whole file and save it. With --backend, the circuits of the fit run there."""
    from qiskit_loadforecast.forecasting import Forecaster, Request

    check_outputs([output, modelling.checkpoint], files)
    template = Forecaster(model or "qcann", horizon=horizon, **modelling.arguments())
    data = reading.read(files)
    backend = choose_executor(running, modelling, many=True)
    Request("fit", data, {template.name: template}, {}).announce(backend)
    fitted = running.or_earlier(
        lambda: _fit(template, data, many.arguments(running.run_dir, output), backend)
    )
    fitted.save(output)
    log.info("Saved %s.", output)
    if not isinstance(fitted, Forecaster):
        finish_many(fitted.failures_, len(fitted.forecasters_))


def _fit(
    template: "Forecaster", data: Any, spreading: dict[str, Any], backend: Any = None
) -> "Forecaster | ManyForecaster":
    from qiskit_loadforecast.forecasting import ManyForecaster

    if isinstance(data, dict):
        log.info("Fitting %s on %d series.", template.name, len(data))
        return ManyForecaster(**template._arguments()).fit(data, **spreading, backend=backend)
    log.info("Fitting %s on %d steps.", template.name, len(data))
    return template.fit(data, backend=backend)


def _check_horizon(fitted: "Forecaster | ManyForecaster", horizon: int | None) -> None:
    members = getattr(fitted, "forecasters_", {"": fitted}).values()
    trained = min(member.horizon_ for member in members)
    if horizon is not None and check_count("horizon", horizon) > trained:
        raise InputError(
            f"The saved model forecasts {trained} steps, not {horizon}. Train one with --horizon {horizon}."
        )
