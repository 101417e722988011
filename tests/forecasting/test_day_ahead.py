"""The operator's day, and horizons given as durations."""

from datetime import timedelta
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import qiskit_loadforecast as qlf
from qiskit_loadforecast.features import horizon_steps
from tests.series import load_series, weather_frame


@given(
    st.sampled_from(["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "UTC", None]),
    st.sampled_from(["2021-03-20", "2021-03-28", "2021-08-29", "2021-09-26", "2021-10-24"]),
    st.sampled_from(["30min", "15min"]),
    st.sampled_from(["00:00", "02:30", "10:00", "10:10", "23:59"]),
)
def test_each_local_day_is_forecast_whole_from_the_day_before(zone, start, freq, time):
    series = load_series(11, freq=freq, start=start, tz=zone)
    table = qlf.backtest(series, "naive", day_ahead=time, test_steps=len(series) // 2).predictions
    for cutoff, rows in table.groupby("cutoff"):
        tomorrow = cutoff.date() + timedelta(days=1)
        assert list(rows["timestamp"]) == list(series.index[series.index.date == tomorrow])
        today = series.index[series.index.date == cutoff.date()]
        assert cutoff == today[np.logical_and.accumulate(today.strftime("%H:%M") <= time)][-1]
    assert table["cutoff"].nunique() >= 4


@pytest.mark.parametrize(("last", "hours"), [("2021-03-27", 23), ("2021-10-30", 25), ("2021-06-01", 24)])
def test_a_forecast_has_the_day_s_hours_and_uses_nothing_after_its_time(last, hours):
    series = load_series(300, tz="Europe/Berlin")[:last][-400:]
    forecast = qlf.Forecaster("linear", day_ahead="10:00").fit(series).predict(quantiles=0.9)
    assert len(forecast) == hours
    assert forecast.index[0] == series.index[-1] + pd.Timedelta(hours=1)
    changed = series.where(series.index <= series.index[-14], -999)
    assert qlf.Forecaster("linear", day_ahead="10:00").fit(changed).predict(quantiles=0.9).equals(forecast)


@pytest.mark.parametrize("model", ["hybrid", "profile", "auto", "linear"])
def test_no_day_ahead_forecast_depends_on_load_after_its_cutoff(model):
    frame = weather_frame(24, tz="Europe/Berlin", start="2021-03-08")
    frame["price"] = frame["load"].shift(fill_value=100)
    settings = {"candidates": ("profile", "linear")} if model == "auto" else {}
    options = {"day_ahead": "10:00", "test_steps": 150, "quantiles": [0.1, 0.9], "epochs": 1, **settings}
    result = qlf.backtest(frame, model, **options)
    before = result.predictions.drop(columns="actual")
    for cutoff in before["cutoff"].unique()[[0, 3]]:
        changed = frame.copy()
        changed.loc[changed.index > cutoff, ["load", "price"]] *= -50
        after = qlf.backtest(changed, model, **options).predictions.drop(columns="actual")
        made = before["cutoff"] <= cutoff
        pd.testing.assert_frame_equal(after[made], before[made], check_exact=True)
        assert not np.allclose(after["forecast"][~made], before["forecast"][~made])
        alone = result.forecasters[model].predict(frame.assign(load=frame["load"][:cutoff]))
        np.testing.assert_allclose(
            alone["forecast"], before["forecast"][before["cutoff"] == cutoff], rtol=1e-5
        )


def test_data_that_stop_short_of_the_time_still_give_tomorrow():
    series = load_series(20)[:-16]
    forecast = qlf.Forecaster("linear", day_ahead="10:00").fit(series).predict()
    assert forecast.index.equals(load_series(21).index[-24:])
    assert "count as a gap" in forecast.attrs["notes"][0]


@pytest.mark.parametrize(
    ("horizon", "freq", "steps"),
    [
        ("36h", "15min", 144),
        ("7d", "h", 168),
        ("2 weeks", "D", 14),
        ("24", "h", 24),
        ("1y", "MS", 12),
        ("1mo", "h", 744),
        ("3mo", "QS", 1),
        (timedelta(minutes=90), "30min", 3),
    ],
)
def test_a_duration_becomes_steps(horizon, freq, steps):
    assert horizon_steps(horizon, freq) == steps


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": "90min"}, "1.5 of the data's steps"),
        ({"horizon": "soon"}, "a duration such as"),
        ({"horizon": "0h"}, "a duration such as"),
        ({"day_ahead": "25:00"}, "a time of day"),
        ({"day_ahead": "10:00", "horizon": 24}, "its own horizon"),
    ],
)
def test_a_bad_horizon_is_refused(arguments, message):
    with pytest.raises(qlf.InputError, match=message):
        qlf.Forecaster("naive", **arguments).fit(load_series(5))


def test_the_commands(qlf_command, tmp_path):
    file, saved = tmp_path / "load.csv", tmp_path / "model.qlf"
    load_series(24).to_csv(file)
    options = ["--day-ahead", "10:00", "--quantiles", "0.1,0.9"]
    result = qlf_command("forecast", file, *options, "--epochs", 1, "--explain", tmp_path / "why.csv")
    table = pd.read_csv(StringIO(result.out), index_col=0)
    assert list(table) == ["forecast", "q0.1", "q0.9"]
    assert [table.index[0], len(table)] == ["2021-01-28T00:00:00", 24]
    assert "hybrid chose" in result.err
    np.testing.assert_allclose(pd.read_csv(tmp_path / "why.csv", index_col=0).sum(axis=1), table["forecast"])

    assert qlf_command("train", file, "-o", saved, "--model", "linear", "--horizon", "36h").status == 0
    assert qlf_command("forecast", file, "--load", saved, "--horizon", "6h").out.count("\n") == 7
    assert "Train one with --day-ahead 10:00" in qlf_command("forecast", file, "--load", saved, *options).err

    page = tmp_path / "report.html"
    result = qlf_command("backtest", file, *options, "--models", "hybrid", "--epochs", 1, "--report", page)
    assert "a day ahead at 10:00 from 4 cutoffs" in result.out
    for expected in (
        "Calibration of the quantiles",
        "Why hybrid gave its last forecast",
        "64 wires like this",
    ):
        assert expected in page.read_text(encoding="utf-8")
