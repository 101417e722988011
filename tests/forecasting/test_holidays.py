"""Holidays that the training data hold seldom or never."""

import datetime
import logging

import numpy as np
import pandas as pd
import pytest
from holidays import Germany

import qiskit_loadforecast as qlf
from tests.series import pv_series


def office(start, end, holidays=(), share=1.0):
    """Work adds 50 by day. On a holiday, ``share`` of it is not done."""
    index = pd.date_range(start, end, freq="h", inclusive="left")
    working = (index.day_of_week < 5) * (1 - share * index.normalize().isin(pd.DatetimeIndex(holidays)))
    work = 50 * np.sin(np.pi * (index.hour - 6) / 13).to_numpy().clip(0) * working
    return pd.Series(40 + work + np.random.default_rng(0).normal(0, 0.5, len(index)), index, name="load")


def mape(series, table):
    return qlf.evaluation.mape(series[table.index], table["forecast"])


@pytest.mark.parametrize("model", [None, "linear"])
@pytest.mark.parametrize("holidays", ["DE-Augsburg", ["DE-BY", datetime.date(2023, 8, 8)]], ids=str)
def test_an_unseen_holiday_is_like_the_rest_day_and_spares_the_next(model, holidays, tmp_path):
    if holidays == "DE-Augsburg" and "Augsburg" not in Germany.subdivisions:
        pytest.skip("this version of holidays does not have the city")
    series = office("2023-06-20", "2023-08-11", ["2023-08-08"])
    qlf.Forecaster(model, holidays=holidays, epochs=5).fit(series[:"2023-08-07"]).save(tmp_path / "model.qlf")
    fitted = qlf.load(tmp_path / "model.qlf")
    assert mape(series, fitted.predict()) < 3
    assert mape(series, fitted.predict(series[:"2023-08-08"])) < 3
    assert mape(series, fitted.clone().fit(series[:"2023-08-08"]).predict()) < 3
    if model is None:
        parts = fitted.explain()
        np.testing.assert_allclose(parts.sum(axis=1), fitted.predict()["forecast"])
        assert parts["calendar"].max() < 46


def test_seen_holidays_take_over():
    """This office works on through its holidays."""
    dates = pd.date_range("2023-01-11", periods=12, freq="14D")
    series, errors = office("2023-01-02", "2023-07-01", dates, share=0), []
    for seen in (1, 5, 10):
        model = qlf.Forecaster("linear", holidays=dates).fit(series[series.index < dates[seen]])
        errors.append(mape(series, model.predict()))
    assert errors[0] > 1.5 * errors[1] > 3 * errors[2]


def test_a_span_of_own_dates(qlf_command, tmp_path):
    office("2023-06-05", "2023-08-01").rename_axis("time").to_csv(tmp_path / "load.csv")
    outcome = qlf_command(
        "forecast", tmp_path / "load.csv", "--model", "linear", "--holidays", "FR,2023-07-31..2023-08-18"
    )
    assert max(float(line.split(",")[1]) for line in outcome.out.splitlines()[1:]) < 75
    for wrong in ("2023-13-01", "2023-08-18..2023-07-31"):
        with pytest.raises(qlf.InputError, match="is no holiday"):
            qlf.Forecaster(holidays=wrong)


def test_a_holiday_leaves_pv_alone():
    pv = pv_series(56)
    tables = [qlf.Forecaster("linear", holidays=dates).fit(pv).predict() for dates in (None, "2021-04-26")]
    pd.testing.assert_frame_equal(*tables, atol=1e-3)


def test_a_calendar_that_was_not_named_is_suggested(caplog):
    italian = [
        f"2023-{day}"
        for day in ["01-06", "04-10", "04-25", "05-01", "06-02", "08-15", "11-01", "12-08", "12-25", "12-26"]
    ]
    with caplog.at_level(logging.INFO):
        qlf.Forecaster("linear").fit(office("2023-01-01", "2024-01-01"))
        assert "--holidays" not in caplog.text
        qlf.Forecaster("linear").fit(office("2023-01-01", "2024-01-01", italian))
    assert "give --holidays IT." in caplog.text
