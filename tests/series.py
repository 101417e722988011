"""Small synthetic series with known structure."""

import numpy as np
import pandas as pd


def load_series(days=30, *, freq="h", seed=0, noise=1.0, start="2021-01-04", tz=None):
    """A load near 100 with a daily wave by the local clock and lower weekends."""
    steps = round(pd.Timedelta(days=days) / pd.Timedelta(pd.tseries.frequencies.to_offset(freq)))
    index = pd.date_range(start, periods=steps, freq=freq, tz=tz)
    hour = np.asarray(index.hour + index.minute / 60)
    values = 100 + 20 * np.sin(2 * np.pi * (hour - 9) / 24) - 10 * np.asarray(index.day_of_week >= 5)
    return pd.Series(values + noise * np.random.default_rng(seed).normal(size=steps), index, name="load")


def weather_frame(days=60, *, seed=0, noise=0.5, **options):
    """The load of ``load_series``, plus 2 for each degree below 15, beside that temperature."""
    load = load_series(days, seed=seed, noise=noise, **options)
    rng = np.random.default_rng(seed + 1)
    fronts = pd.Series(rng.normal(size=len(load))).ewm(halflife=12).mean().to_numpy()
    temperature = (
        12 + 30 * fronts.clip(-0.4, 0.4) - 4 * np.cos(2 * np.pi * np.asarray(load.index.day_of_year) / 365)
    )
    frame = pd.DataFrame({"load": load + 2 * (15 - temperature).clip(0), "temperature": temperature})
    frame.attrs["future_covariates"] = ["temperature"]
    return frame


def without_last(frame, steps):
    """The frame as it stood ``steps`` earlier, with a perfect weather forecast."""
    known = frame.copy()
    known.iloc[-steps:, 0] = np.nan
    return known


def pv_series(days=60, *, seed=0):
    """Hourly output that is zero from 18:00 to 06:00, under clouds that change by day and by hour."""
    index = pd.date_range("2021-03-01", periods=24 * days, freq="h")
    rng = np.random.default_rng(seed)
    sun = np.sin(np.pi * (np.asarray(index.hour) - 6) / 12).round(9).clip(0)
    clouds = rng.uniform(0.3, 1, days).repeat(24) * rng.uniform(0.8, 1, len(index))
    return pd.Series(50 * sun * clouds, index, name="pv")


def lag_table(values, lags):
    """``X`` and ``y`` for one step ahead."""
    rows = np.lib.stride_tricks.sliding_window_view(np.asarray(values, dtype=float), lags + 1)
    return rows[:, :-1].copy(), rows[:, -1].copy()


def quick_settings(model):
    """Settings that make any model fit in a moment."""
    if model.startswith("svr-"):
        return {"epochs": 2, "population": 4}
    return {"gbm": {"n_trees": 10}, "auto": {"epochs": 1, "candidates": ("profile", "qcann", "linear")}}.get(
        model, {"epochs": 2}
    )


def sunshine(days, freq="h", *, start="2024-02-20", seed=0):
    """The output of an 8 kW plant at 50 degrees north, under clouds that change from day to day."""
    index = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=freq, inclusive="left")
    tilt, north = np.radians(23.4) * np.sin(2 * np.pi * (index.day_of_year - 81) / 365), np.radians(50)
    angle = np.radians(15 * (index.hour + index.minute / 60 - 12.3))
    height = np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(angle)
    clouds = np.random.default_rng(seed).uniform(0.3, 1, days).repeat(len(index) // days)
    return pd.Series(8 * np.maximum(height, 0) * clouds, index).round(3)
