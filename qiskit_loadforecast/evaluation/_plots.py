"""Plots of forecasts and of their errors."""

from typing import Any

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, YearLocator, num2date

from qiskit_loadforecast.evaluation._scores import absolute_errors, intervals, quantile_columns
from qiskit_loadforecast.evaluation._style import ACTUAL, Plot, line_style, literal, new_plot

_FEW_POINTS = 30
_FEW_YEARS = 10
_LOG_RATIO = 5
"""A baseline this many times worse than the best model would flatten the others on a linear scale."""


def plot_forecast(history: pd.Series, forecast: pd.DataFrame) -> Plot:
    """Draw a forecast after the end of its history.

    Args:
        history: The series. Its name labels the axis.
        forecast: A result of ``predict`` or ``sample``.

    Returns:
        The figure.
    """
    plot, axis = new_plot()
    recent = history.loc[history.index < forecast.index[0]].iloc[-max(7 * len(forecast), 48) :]
    axis.plot(recent.index.to_pydatetime(), recent.to_numpy(), label="history", **ACTUAL)
    if "forecast" in forecast:
        _draw_forecast(axis, forecast, 0, "forecast")
    else:
        paths = forecast.iloc[:, :_FEW_POINTS].to_numpy()
        lines = axis.plot(forecast.index.to_pydatetime(), paths, linewidth=0.5, alpha=0.5, **line_style(0))
        lines[0].set_label(f"{len(lines)} sample paths")
    title = "Forecast" + "".join(
        f" {word} {forecast.attrs[key]}"
        for word, key in (("by", "model"), ("on", "backend"))
        if key in forecast.attrs
    )
    axis.set(title=literal(title.removesuffix(" on classical")), ylabel=literal(history.name or "value"))
    _finish_time_axis(axis, forecast.index)
    return plot


def plot_backtest(predictions: pd.DataFrame, target: str, *, steps: int | None = None) -> Plot:
    """Each model's latest forecast for the last ``steps`` time stamps, with the first model's intervals."""
    plot, axis = new_plot(size=(10, 4.2))
    for number, (model, rows) in enumerate(predictions.groupby("model", sort=False)):
        shown = rows.drop_duplicates("timestamp", keep="last").set_index("timestamp").sort_index()
        shown = shown.iloc[-(steps or len(shown)) :]
        if number == 0:
            axis.plot(
                shown.index.to_pydatetime(), shown["actual"].to_numpy(), label="actual", zorder=3, **ACTUAL
            )
        _draw_forecast(axis, shown if number == 0 else shown[["forecast"]], number, str(model))
    axis.set(title="Forecast against actual", ylabel=literal(target))
    _finish_time_axis(axis, shown.index)
    return plot


def plot_error_profiles(predictions: pd.DataFrame, target: str) -> Plot:
    """Mean absolute error by steps ahead and by local hour."""
    error = (predictions["actual"] - predictions["forecast"]).abs()
    groups = {
        "steps ahead": _leads(predictions),
        "hour of the day": predictions["timestamp"].dt.hour,
    }
    groups = {name: key for name, key in groups.items() if key.nunique() > 1 or name == "steps ahead"}
    plot, axes = new_plot(1, len(groups), size=(10, 3.8), sharey=True, squeeze=False)
    for axis, (name, key) in zip(axes[0], groups.items(), strict=True):
        table = error.groupby([key, predictions["model"]]).mean().unstack()
        for number, model in enumerate(predictions["model"].unique()):
            style = line_style(number, markers=len(table) <= _FEW_POINTS)
            axis.plot(table.index, table[model], label=literal(model), **style)
        axis.set(xlabel=name, title=f"Error by {name}")
        axis.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    by_model = error.groupby(predictions["model"]).mean()
    if by_model.max() > _LOG_RATIO * by_model.min() and table.min(axis=None) > 0:
        axes[0, 0].set(yscale="log", ylabel=f"MAE of {literal(target)} (log scale)")
    else:
        axes[0, 0].set(ylim=(0, None), ylabel=f"MAE of {literal(target)}")
    _legend(axes[0, 0])
    return plot


def plot_cumulative_error(predictions: pd.DataFrame, target: str) -> Plot:
    """Each model's absolute error, summed over time."""
    plot, axis = new_plot()
    errors = absolute_errors(predictions).groupby("timestamp").mean()
    for number, model in enumerate(errors):
        style = line_style(number, markers=len(errors) <= _FEW_POINTS)
        axis.plot(
            errors.index.to_pydatetime(), errors[model].cumsum().to_numpy(), label=literal(model), **style
        )
    axis.set(title="Cumulative absolute error", ylabel=f"summed error of {literal(target)}")
    _finish_time_axis(axis, errors.index)
    return plot


def plot_calibration(predictions: pd.DataFrame) -> Plot:
    """The share of actual values below each quantile, against the share that should be."""
    plot, axis = new_plot(size=(6.5, 5))
    shares = dict(sorted(quantile_columns(predictions).items(), key=lambda item: item[1]))
    axis.plot([0, 100], [0, 100], label="ideal", **ACTUAL)
    for number, (model, rows) in enumerate(predictions.dropna(subset="actual").groupby("model", sort=False)):
        values = rows[list(shares)]
        # A PV plant's night is known for certain, and says nothing of the quantiles.
        telling = (values != 0).any(axis=1) | (rows["actual"] != 0)
        below = values[telling].gt(rows.loc[telling, "actual"], axis=0).mean()
        style = line_style(number, markers=len(shares) <= _FEW_POINTS)
        axis.plot(
            [100 * share for share in shares.values()], 100 * below.to_numpy(), label=literal(model), **style
        )
    axis.set(title="Calibration", xlabel="quantile (%)", ylabel="actual values below it (%)")
    _legend(axis, columns=4)
    return plot


def _leads(predictions: pd.DataFrame) -> pd.Series:
    """A day-ahead forecast begins some steps after its cutoff."""
    times = predictions.groupby(["model", "cutoff"])["timestamp"]
    step = times.diff().min()
    if pd.isna(step) or step >= pd.Timedelta(hours=23):
        return times.cumcount() + 1
    return ((predictions["timestamp"] - predictions["cutoff"]) / step).round().astype(int)


def _draw_forecast(axis: Any, table: pd.DataFrame, number: int, label: str) -> None:
    times, style = table.index.to_pydatetime(), line_style(number, markers=len(table) <= _FEW_POINTS)
    axis.plot(times, table["forecast"].to_numpy(), label=literal(label), linewidth=1.3, **style)
    pairs = intervals(table)
    lone = [name for name, share in quantile_columns(table).items() if share != 0.5]
    for name in lone if not pairs and len(lone) <= 4 else ():
        axis.plot(
            times, table[name].to_numpy(), label=name, color=style["color"], linewidth=0.7, linestyle=":"
        )
    for rank, (level, (lower, upper)) in enumerate(pairs.items()):
        bounds = table[lower].to_numpy(), table[upper].to_numpy()
        look = {"color": style["color"], "alpha": 0.3 / (rank + 1), "label": f"{level}% interval"}
        if len(table) == 1:
            axis.vlines(times, *bounds, linewidth=8, **look)
        else:
            axis.fill_between(times, *bounds, linewidth=0, **look)


def _finish_time_axis(axis: Any, index: pd.DatetimeIndex) -> None:
    label_times(axis, index)
    _legend(axis)


class _DateFormatter(ConciseDateFormatter):
    """Stamps an axis with its first date. Matplotlib takes the last, which may lie in the next month."""

    def get_offset(self) -> str:
        axis: Any = self.axis
        start = num2date(axis.get_data_interval()[0], axis.get_major_locator().tz)
        return super().get_offset() and f"from {start.day} {start:%b %Y}"


def label_times(axis: Any, index: pd.DatetimeIndex) -> None:
    annual = len(index) > 1 and (index[1:] - index[:-1]).min().days >= 365
    years = -(-len(index) // _FEW_YEARS)
    locator = YearLocator(years, tz=index.tz) if annual else AutoDateLocator(tz=index.tz, minticks=3)
    axis.xaxis.set_major_locator(locator)
    axis.xaxis.set_major_formatter(_DateFormatter(locator, tz=index.tz))
    axis.set_xlabel(f"time ({index.tz})" if index.tz else "time")


def _legend(axis: Any, columns: int = 6) -> None:
    handles, labels = axis.get_legend_handles_labels()
    axis.figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=len(labels) if len(labels) <= columns else 4,
        frameon=False,
    )
