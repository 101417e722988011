"""From each data set's published files to a frame. The checksums fix their form, so nothing is detected."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast.datasets._catalogue import fetch_files, look_up

_OPERATOR_FORECAST = "operator_forecast_mw"


def load(name: str, *, operator_forecast: bool = False) -> pd.DataFrame:
    """Load a named data set.

    Files are downloaded once, into the folder that ``QLF_DATA_DIR`` names, or else into the user's cache.

    Args:
        name: One of :func:`names`. ``"england_wales"`` is bundled and needs no network.
        operator_forecast: For ``"ercot"``, add the grid operator's own day-ahead forecast as a column.

    Returns:
        Floats on a regular ``DatetimeIndex``, with the target first and gaps as NaN. ``attrs["credit"]`` and
        ``attrs["licence"]`` say whose data they are.

    Example:
        >>> qlf.datasets.load("england_wales").shape
        (4032, 1)
    """
    entry = look_up(name)
    if operator_forecast and name != "ercot":
        raise InputError(f"Only 'ercot' has an operator's forecast. Load {name!r} without operator_forecast.")
    frame = _LOADERS[name](*fetch_files(name))
    if not operator_forecast:
        frame = frame.drop(columns=_OPERATOR_FORECAST, errors="ignore")
    frame = frame.astype(float).rename_axis("timestamp")
    frame.attrs = {"source": name, "credit": entry["credit"], "licence": entry["licence"]}
    return frame


def _number_rows(
    path: Path, *, columns: dict[str, str], start: str, freq: str, tz: str | None = None
) -> pd.DataFrame:
    """Read a file whose rows follow each other without a gap from ``start``."""
    frame = pd.read_csv(path)[list(columns)].rename(columns=columns)
    return frame.set_axis(pd.date_range(start, periods=len(frame), freq=freq, tz=tz))


def _load_appliance(*paths: Path) -> pd.DataFrame:
    rows = pd.concat(pd.read_csv(path, sep=";", names=["time", "power_w", "mean_8s"]) for path in paths)
    times = pd.to_datetime(rows["time"], format="%d/%m/%Y %H:%M:%S")
    return rows[["power_w"]].set_axis(times).resample("2s").mean()


def _load_busan(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path, encoding="cp949", index_col=0).loc[2019010101:2020033124]
    names = ["pv_share", "temperature_c", "rain_mm", "wind_m_s", "humidity_percent", "sunshine_h"]
    frame = rows.iloc[:, [0, 1, 2, 3, 4, 7]].set_axis(names, axis="columns")
    return frame.set_axis(pd.date_range("2019-01-01 01:00", periods=len(frame), freq="h", tz="Asia/Seoul"))


def _load_ercot(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path, index_col=0, parse_dates=True, na_values=["MISSING", "EMPTY"])
    frame = rows.set_axis(["demand_mw", _OPERATOR_FORECAST], axis="columns").tz_localize("UTC")
    return frame.loc[frame["demand_mw"].first_valid_index() :].asfreq("h")


def _load_taiwan(path: Path) -> pd.DataFrame:
    kwh = pd.read_json(path, encoding="utf-8")["售電量合計(度)"]
    return (kwh / 1e6).to_frame("sales_gwh").set_axis(pd.date_range("1951", periods=len(kwh), freq="YS"))


_LOADERS: dict[str, Callable[..., pd.DataFrame]] = {
    "england_wales": partial(
        _number_rows, columns={"demand_mw": "demand_mw"}, start="2000-06-05", freq="30min"
    ),
    "fridge": _load_appliance,
    "workstation": _load_appliance,
    "busan_pv": _load_busan,
    "victoria": partial(
        _number_rows,
        columns={"Demand": "demand", "Temperature": "temperature_c"},
        start="2012-01-01",
        freq="30min",
        tz="Australia/Melbourne",
    ),
    "ercot": _load_ercot,
    "gefcom2014": partial(_number_rows, columns={"LOAD": "load_mw"}, start="2011-12-01 01:00", freq="h"),
    "south_australia_annual": partial(_number_rows, columns={"value": "sales_gwh"}, start="1989", freq="YS"),
    "taiwan_annual": _load_taiwan,
}
