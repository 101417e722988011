"""The log-log plot of a dimension estimate."""

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.evaluation import Plot, line_style, new_plot


def plot_estimate(
    *,
    delay: int,
    embedding_dimension: int | None,
    correlation_dimension: float | None,
    slopes: Array,
    radii: Array,
    sums: Array,
    fitted: Array,
) -> Plot:
    """Correlation sums with their fitted ranges on the left, and the slopes on the right."""
    plot, (left, right) = new_plot(1, 2, size=(10, 4.4), width_ratios=(3, 2))
    dimensions = range(1, len(slopes) + 1)
    for m, own, used in zip(dimensions, sums, fitted, strict=True):
        shown = (own >= 1e-5) & (own < 1)
        marked = np.flatnonzero(used[shown])[::3].tolist()
        style = line_style(m - 1, markers=True)
        left.plot(radii[shown], own[shown], label=f"m = {m}", markevery=marked, **style)
    left.set(xscale="log", yscale="log", title="Correlation sums; markers show the fitted range")
    left.set(xlabel="Radius r (standard deviations)", ylabel="C(r) (share of pairs)")
    left.legend(fontsize="small", ncols=2, loc="upper left")

    right.plot(dimensions, slopes, label="Fitted slope", **line_style(0, markers=True))
    right.plot(dimensions, dimensions, label="Ideal noise: D = m", color="grey", linestyle=":")
    if correlation_dimension is not None:
        label = f"D = {correlation_dimension:.2f} from m = {embedding_dimension}"
        right.axhline(correlation_dimension, label=label, color="black", linewidth=0.8)
    verdict = "saturates" if embedding_dimension is not None else "does not saturate"
    right.set(title=f"The slope {verdict} (delay {delay})", xticks=dimensions, ylim=(0, None))
    right.set(xlabel="Embedding dimension m", ylabel="Correlation dimension D(m)")
    right.legend(fontsize="small", loc="upper left")
    return plot
