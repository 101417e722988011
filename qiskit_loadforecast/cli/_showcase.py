"""``qlf demo``, ``qlf reproduce`` and ``qlf models``: the commands that need no file of the user's."""

from pathlib import Path
from textwrap import fill, indent
from typing import Annotated

import typer

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast.cli._modelling import ModelOptions, Settings
from qiskit_loadforecast.cli._output import check_outputs, write_table
from qiskit_loadforecast.cli._reading import ReadOptions

_TEXT_WIDTH = 76
_DEMO_TEST_STEPS = 14 * 48
_DEMO_HOLIDAYS = "GB-ENG"
_DEMO_LEVELS = (80, 95)
_DEMO_QUANTILES = (0.1, 0.5, 0.9)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("qlf-demo"),
) -> None:
    """Test the default model on the bundled demand of England and Wales, and forecast the next day."""
    from qiskit_loadforecast import datasets
    from qiskit_loadforecast.evaluation import plot_forecast
    from qiskit_loadforecast.forecasting import Forecaster, backtest

    table, picture, why, page = (
        out / name for name in ("forecast.csv", "forecast.png", "explanation.png", "report.html")
    )
    check_outputs([table, picture, why, page], [])
    data = datasets.load("england_wales")
    models = {
        name: Forecaster(name, holidays=_DEMO_HOLIDAYS)
        for name in ("hybrid", "qcann", "linear", "gbm", "seasonal-naive", "naive")
    }
    models["same-time-last-week"] = Forecaster("seasonal-naive", season=7 * 48)
    result = backtest(
        data, models, test_steps=_DEMO_TEST_STEPS, level=_DEMO_LEVELS, quantiles=_DEMO_QUANTILES
    )
    print(result, flush=True)
    result.report(page)
    log.info("Fitting hybrid on all %d steps.", len(data))
    model = Forecaster(holidays=_DEMO_HOLIDAYS).fit(data)
    forecast = model.predict(level=_DEMO_LEVELS, quantiles=_DEMO_QUANTILES)
    shown = forecast.filter(regex="^(forecast|q)").join(model.explain().drop(columns="weather")).iloc[::8]
    print(
        f"\nThe next day, a bank holiday, every four hours in MW; forecast = calendar + "
        f"correction\n{shown.round().astype(int)}"
    )
    write_table(forecast.reset_index(), table)
    plot = plot_forecast(data.iloc[:, 0], forecast)
    plot.axes[0].set_title("England and Wales: the forecast for Monday 28 August 2000, a bank holiday")
    plot.save(picture)
    model.plot_explanation().save(why)
    log.info(
        "Wrote the forecast to %s and %s, its parts to %s, and the backtest to %s.", table, picture, why, page
    )


def reproduce(
    name: Annotated[
        str, typer.Argument(metavar="qcann|hqgru|qcnn|cqga", help="The paper.", show_default=False)
    ],
    reading: ReadOptions,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FILE]", help="Your own series, in place of the public ones.", show_default=False
        ),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="How many seeds; by default 3, or 5 for cqga.")
    ] = None,
    settings: Settings = None,
    quick: Annotated[bool, typer.Option("--quick", help="A run of seconds, to see that it works.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for tables and figures; qlf-NAME by default."),
    ] = None,
) -> None:
    """Run a paper's protocol, and put its published figures beside ours."""
    from qiskit_loadforecast import studies

    if not files and reading != ReadOptions():
        raise InputError("The reading options need a FILE. Name one after the paper, or leave them out.")
    folder, given = out or Path(f"qlf-{name}"), ModelOptions(settings=settings).arguments()
    if own := given.keys() & {"name", "data", "seeds", "quick"}:
        raise InputError(f"{min(own)} is no setting of a model. See qlf reproduce --help.")
    check_outputs([folder / "summary.txt"], reading.list_inputs(files or []))
    study = studies.reproduce(name, reading.read(files) if files else None, seeds=seeds, quick=quick, **given)
    print(study)
    study.save(folder)
    log.info("Wrote the tables and figures to %s.", folder)


def models(
    name: Annotated[
        str | None, typer.Argument(help="Show this model's settings.", show_default=False)
    ] = None,
) -> None:
    """List the models, or one model's settings for --set."""
    from qiskit_loadforecast.forecasting import describe_settings
    from qiskit_loadforecast.models import MODELS

    if name is None:
        print(*(f"{model:<16}{spec.summary}" for model, spec in MODELS.items()), sep="\n")
        return
    settings = list(describe_settings(name))
    print(f"{name}: {MODELS[name].summary}\n")
    for setting, default, meaning in settings:
        print(f"{setting}={default}\n{indent(fill(meaning, _TEXT_WIDTH), ' ' * 4)}")
