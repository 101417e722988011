"""The figures of the HQGRU study."""

import numpy as np
import pandas as pd
from matplotlib.ticker import LogFormatter, MaxNLocator

from qiskit_loadforecast.evaluation import ACTUAL, Plot, label_times, line_style, new_plot
from qiskit_loadforecast.studies.hqgru._runs import Fits


def plot_days(actual: pd.Series, fits: Fits, unit: str) -> Plot:
    """Fig. 7: each model's first seed beside the actual values, which are shares of ``unit``."""
    plot, (above, below) = new_plot(2, size=(9, 5.5), sharex=True, height_ratios=(2, 1))
    hours = actual.index.tz_localize(None)
    above.plot(hours, 100 * actual.to_numpy(), label="actual", **ACTUAL)
    for number, (model, (fit, *_)) in enumerate(fits.items()):
        forecast = fit.forecast.reindex(actual.index).to_numpy()
        above.plot(hours, 100 * forecast, label=model, **line_style(number, markers=True))
        below.plot(hours, 100 * (forecast - actual.to_numpy()), **line_style(number, markers=True))
    above.set(ylabel=f"Output (% of {unit})", title="Forecasts one step ahead")
    label_times(below, hours)
    below.set(ylabel=f"Error (% of {unit})", xlabel="Local time")
    plot.legend(loc="outside lower center", ncols=len(fits) + 1, frameon=False)
    return plot


def plot_losses(fits: Fits) -> Plot:
    """Fig. 8: the mean training loss over seeds, within one standard deviation."""
    plot, axis = new_plot()
    for number, (model, own) in enumerate(fits.items()):
        losses = 1000 * np.array([fit.training_losses for fit in own])
        epochs, mean, deviation = np.arange(1, losses.shape[1] + 1), losses.mean(axis=0), losses.std(axis=0)
        style = line_style(number, markers=True)
        axis.plot(epochs, mean, label=model, **style)
        axis.fill_between(epochs, mean - deviation, mean + deviation, color=style["color"], alpha=0.2, lw=0)
    axis.set(
        xlabel="Epoch",
        ylabel="MSE on a [0, 1] scale (thousandths)",
        yscale="log",
        title="Training loss: mean and standard deviation over seeds",
    )
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.yaxis.set_major_formatter(LogFormatter())
    axis.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 1)))
    axis.legend(frameon=False)
    return plot
