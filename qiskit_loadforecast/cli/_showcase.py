"""``qlf demo``, ``qlf reproduce`` and ``qlf models``: the commands that need no file of the user's."""

from pathlib import Path
from typing import Annotated

import typer

from qiskit_loadforecast._progress import log
from qiskit_loadforecast.cli._output import check_outputs, write_table

_DEMO_TEST_STEPS = 14 * 48
_DEMO_LEVELS = (80, 95)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("qlf-demo"),
) -> None:
    """Train Q/C-ANN on the bundled demand of England and Wales, test it, and forecast the next day."""
    from qiskit_loadforecast import datasets
    from qiskit_loadforecast.evaluation import plot_forecast
    from qiskit_loadforecast.forecasting import Forecaster, backtest

    table, picture, page = out / "forecast.csv", out / "forecast.png", out / "report.html"
    check_outputs([table, picture, page], [])
    data = datasets.load("england_wales")
    models = {name: Forecaster(name) for name in ("qcann", "linear", "gbm", "seasonal-naive", "naive")}
    models["same-time-last-week"] = Forecaster("seasonal-naive", season=7 * 48)
    result = backtest(data, models, test_steps=_DEMO_TEST_STEPS, level=_DEMO_LEVELS)
    print(result, flush=True)
    result.report(page)
    log.info("Fitting qcann on all %d steps.", len(data))
    forecast = Forecaster("qcann").fit(data).predict(level=_DEMO_LEVELS)
    write_table(forecast.reset_index(), table)
    plot_forecast(data.iloc[:, 0], forecast).save(picture)
    log.info("Wrote the next day's forecast to %s and %s, and the backtest to %s.", table, picture, page)


def reproduce(
    name: Annotated[
        str, typer.Argument(metavar="qcann|hqgru|qcnn|cqga", help="The paper.", show_default=False)
    ],
    quick: Annotated[bool, typer.Option("--quick", help="A run of seconds, to see that it works.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for tables and figures; qlf-NAME by default."),
    ] = None,
) -> None:
    """Run a paper's protocol, and put its published figures beside ours."""
    from qiskit_loadforecast import studies

    folder = out or Path(f"qlf-{name}")
    check_outputs([folder / "summary.txt"], [])
    study = studies.reproduce(name, quick=quick)
    print(study)
    study.save(folder)
    log.info("Wrote the tables and figures to %s.", folder)


def models(
    name: Annotated[
        str | None, typer.Argument(help="Show this model's settings.", show_default=False)
    ] = None,
) -> None:
    """List the models, or one model's settings for --set."""
    from qiskit_loadforecast.forecasting import resolve_settings
    from qiskit_loadforecast.models import MODELS, choose_model

    if name is None:
        print("\n".join(MODELS))
        return
    inputs, parameters = resolve_settings(choose_model(name), None, 0, {})
    paper = MODELS[name].paper or {}
    for setting, value in sorted({**vars(inputs), **parameters}.items()):
        differs = paper.get(setting, value) != value
        print(f"{setting}={value}" + (f"  (preset=paper: {paper[setting]})" if differs else ""))
