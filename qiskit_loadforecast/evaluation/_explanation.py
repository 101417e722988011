"""The plot of why a forecast is what it is."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from qiskit_loadforecast.evaluation._plots import label_times
from qiskit_loadforecast.evaluation._style import ACTUAL, Plot, line_style, literal, new_mosaic

_MOST_DOTS = 4000


@dataclass(frozen=True)
class Response:
    """Load by the value of one ``covariate``: as it was, as forecast, and as the model has it on average."""

    covariate: str
    past: pd.Series
    forecast: pd.Series
    curve: pd.Series


def plot_parts(parts: pd.DataFrame, target: str, response: Response | None) -> Plot:
    """The forecast beside its calendar part, the two parts that make the difference, and any ``response``."""
    layout = [["whole", "response"], ["added", "response"]] if response else [["whole"], ["added"]]
    plot, axes = new_mosaic(layout, size=(11 if response else 9, 5.6), width_ratios=(3, 2)[: len(layout[0])])
    whole, added, times = axes["whole"], axes["added"], parts.index.to_pydatetime()
    few = len(parts) <= 30
    whole.plot(times, parts.sum(axis=1).to_numpy(), label="forecast", marker="." if few else "", **ACTUAL)
    whole.plot(times, parts["calendar"].to_numpy(), label="calendar", **line_style(0, markers=few))
    whole.set(title="Forecast = calendar + weather + recent correction", ylabel=literal(target))
    whole.tick_params(labelbottom=False)
    added.sharex(whole)
    added.axhline(0, color="grey", linewidth=0.8)
    if response is not None:
        added.plot(times, parts["weather"].to_numpy(), label="weather", **line_style(1, markers=few))
        _draw_response(axes["response"], response, target)
    else:
        whole.set_title("Forecast = calendar + recent correction; no weather was given")
    added.plot(times, parts["correction"].to_numpy(), label="recent correction", **line_style(2, markers=few))
    added.set(ylabel=f"added to {literal(target)}")
    label_times(added, parts.index)
    for axis in axes.values():
        axis.legend(fontsize="small")
    return plot


def _draw_response(axis: Any, response: Response, target: str) -> None:
    past = response.past.iloc[-_MOST_DOTS:]
    axis.plot(past.index, past.to_numpy(), ".", color="grey", alpha=0.3, markersize=3, label="history")
    axis.plot(response.forecast.index, response.forecast.to_numpy(), "k.", markersize=6, label="forecast")
    axis.plot(
        response.curve.index,
        response.curve.to_numpy(),
        label="the model's mean, if it stayed so",
        linewidth=2,
        **line_style(1),
    )
    name = literal(response.covariate)
    axis.set(title=f"Against {name}", xlabel=name, ylabel=literal(target))
