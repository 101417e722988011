"""Tables from a backtest's predictions: ``model, cutoff, timestamp, actual, forecast`` and bounds."""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.evaluation import _metrics

_ZERO_SHARE = 0.05
_INFLATED = 1.3


def quantile_columns(table: pd.DataFrame) -> dict[str, float]:
    """The columns of quantiles and interval bounds, each with the share of values that should lie below."""
    shares = {}
    for name in table.columns:
        if found := re.fullmatch(r"(q|lower_|upper_)([0-9.]+(?:e-[0-9]+)?)", str(name)):
            number = float(found[2])
            shares[name] = round(
                {"q": number, "lower_": 0.5 - number / 200, "upper_": 0.5 + number / 200}[found[1]], 9
            )
    return shares


def intervals(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """The columns that bound each interval, by its level. Of many quantiles, only a few pairs make one."""
    shares = quantile_columns(table)
    pairs = {name[6:]: (name, f"upper_{name[6:]}") for name in shares if name.startswith("lower_")}
    quantiles = {share: name for name, share in shares.items() if name.startswith("q")}
    mirrored = {
        f"{100 - 200 * share:g}": (name, quantiles[round(1 - share, 9)])
        for share, name in quantiles.items()
        if share < 0.5 and round(1 - share, 9) in quantiles
    }
    if len(mirrored) > 3:
        mirrored = {
            level: pair for n, (level, pair) in enumerate(mirrored.items()) if not n or level in ("50", "80")
        }
    return dict(sorted((mirrored | pairs).items(), key=lambda item: float(item[0])))


def score_model(rows: pd.DataFrame, naive: Array) -> dict[str, float]:
    """One model's measures; ``naive`` is the last known value at each row's cutoff."""
    actual, forecast = rows["actual"].to_numpy(), rows["forecast"].to_numpy()
    measures = (
        _metrics.mae,
        _metrics.rmse,
        _metrics.r2,
        _metrics.nmae,
        _metrics.mape,
        _metrics.max_relative_error,
    )
    scores = {measure.__name__: measure(actual, forecast) for measure in measures}
    scores["skill"] = _metrics.skill(actual, forecast, naive)
    scores["peak_error"] = peak_error(rows)
    for level, (lower, upper) in intervals(rows).items():
        scores[f"coverage_{level}"] = _metrics.coverage(actual, rows[lower], rows[upper])
    losses = [
        _metrics.pinball_loss(actual, rows[name], share) for name, share in quantile_columns(rows).items()
    ]
    if losses:
        scores["pinball"] = float(np.mean(losses))
    return {**scores, "n": int((~np.isnan(actual)).sum()), "zeros": int((actual == 0).sum())}


def peak_error(rows: pd.DataFrame) -> float:
    """The NMAE of each day's highest value, for series with several steps a day."""
    known = rows.dropna(subset="actual").drop_duplicates("timestamp", keep="last")
    days = known.groupby(known["timestamp"].dt.tz_localize(None).dt.normalize())
    if not len(known) or days.size().max() == 1:
        return math.nan
    peaks = days[["actual", "forecast"]].max()[days.size() >= days.size().max() / 2]
    return _metrics.nmae(peaks["actual"], peaks["forecast"])


def absolute_errors(predictions: pd.DataFrame) -> pd.DataFrame:
    """A column a model and a row for each cutoff and time stamp that has an actual value."""
    errors = predictions.assign(error=(predictions["actual"] - predictions["forecast"]).abs()).dropna(
        subset="error"
    )
    wide = errors.pivot(index=["cutoff", "timestamp"], columns="model", values="error")
    return wide[list(predictions["model"].unique())]


def headline_measure(metrics: pd.DataFrame) -> str:
    """MAPE, unless values at or near zero, such as a PV plant's, make it misleading."""
    zeros = metrics["zeros"] > _ZERO_SHARE * metrics["n"]
    return "nmae" if (zeros | (metrics["mape"] > _INFLATED * metrics["nmae"])).any() else "mape"


class Measure(NamedTuple):
    """A column's heading in a table, and the sentence that explains it in the report."""

    heading: str
    meaning: str


MEASURES = {
    "mape": Measure(
        "MAPE %", "MAPE is the mean of the absolute errors, each in percent of its actual value."
    ),
    "nmae": Measure("NMAE %", "NMAE is the mean absolute error in percent of the mean absolute value."),
    "mae": Measure("MAE", "MAE is the mean absolute error, in the unit of the series."),
    "rmse": Measure("RMSE", "RMSE is the root of the mean squared error, in the unit of the series."),
    "r2": Measure("R2", "R2 is the share of the variance that the forecast explains."),
    "max_relative_error": Measure(
        "max err %", "Max err is the largest error, in percent of its actual value."
    ),
    "skill": Measure("skill", "Skill is 0 for repeating the last value, and 1 for a forecast without error."),
    "peak_error": Measure(
        "peak err %", "Peak err is the mean error of each day's highest value, in percent."
    ),
    "pinball": Measure(
        "pinball", "Pinball is the mean loss of the quantiles, in the unit of the series. Lower is better."
    ),
}


def for_display(metrics: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with the headline measure first."""
    first = headline_measure(metrics)
    coverages = {
        name: f"in {name.removeprefix('coverage_')}%" for name in metrics if name.startswith("coverage_")
    }
    headings = {name: MEASURES[name].heading for name in (first, *MEASURES)} | coverages
    if first == "mape":
        del headings["nmae"]
    shown = {}
    for name, heading in headings.items():
        if name in metrics and metrics[name].notna().any():
            digits = {"r2": 3, "skill": 3}.get(name, 1 if name in coverages else 2)
            in_unit = name in ("mae", "rmse", "pinball")
            shown[heading] = [_number(value, None if in_unit else digits) for value in metrics[name]]
    return pd.DataFrame({**shown, "backend": list(metrics["backend"])}, index=metrics.index)


def _number(value: float, digits: int | None) -> str:
    if math.isnan(value):
        return "-"
    if digits is None:  # Four significant digits, with no exponent.
        digits = min(max(3 - math.floor(math.log10(abs(value))), 0), 8) if value else 0
    return f"{value:.{digits}f}"
