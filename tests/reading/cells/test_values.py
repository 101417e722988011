"""Targets, covariates, missing values, many series and the notes."""

import logging

import numpy as np
import pandas as pd
import pytest

from qiskit_loadforecast import InputError
from qiskit_loadforecast.data import SeriesSet
from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text, write_rows

SERIES = make_series()


@pytest.mark.parametrize(
    "names",
    [
        "Temperature,Demand",
        "Forecast load,Actual load",
        "price,x",
        "x,ActivePower",
        "Cost,kWh",
        "other,value",
    ],
)
def test_the_load_is_chosen(names):
    assert_reads_as(read_text(write_rows(SERIES, f"time,{names}", "{t},{n}.5,{v}")), SERIES)


@pytest.mark.parametrize(
    "target", ["Total Load (MW)", " total  load (mw) ", "total_load_mw", "TotalLoad", "3", 3]
)
def test_names_match_loosely(target):
    frame = read_text(write_rows(SERIES, "time,Load A,Total Load (MW)", "{t},{n},{v}"), target=target)
    assert_reads_as(frame, SERIES)
    assert list(frame) == ["Total Load (MW)"]


def test_columns_of_one_name_take_the_row_above():
    text = write_rows(SERIES, ",North,,South,\ntime,kW,kvar,kW,kvar", "{t},{n},1,{v},2")
    assert_reads_as(read_text(text, target="south kw"), SERIES)


@pytest.mark.parametrize(
    "word", ["", "?", "-", "n/e", "unavailable", "MISSING", "#N/A", "inf", "-9999", "Störung"]
)
def test_missing_values_stay_empty(word):
    text = write_rows(SERIES, "time;load", lambda t, v, n: f"{t};{word if 30 <= n < 90 else v}")
    frame = read_text(text)
    assert_reads_as(
        frame, SERIES.mask((SERIES.index >= SERIES.index[30]) & (SERIES.index < SERIES.index[90]))
    )
    assert "1 gap left empty: 60 of 120 steps" in notes_of(frame)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("\u22125.5", -5.5),
        ("5.5-", -5.5),
        ("(5.5)", -5.5),
        ("+.5", 0.5),
        ("1 234.5", 1234.5),
        ("1,23,456.5", 123456.5),
        ("\uff11\uff12", 12),
        ("-$5", -5),
    ],
)
def test_spellings_of_numbers(cell, value):
    text = write_rows(SERIES, "time;load", lambda t, v, n: f"{t};{cell if n == 5 else v}")
    assert read_text(text)["load"].iloc[5] == value


@pytest.mark.parametrize(("separator", "mark"), [(";", "."), (";", ","), ("\t", ","), ("\t", ".")])
def test_whole_numbers_on_both_sides_of_a_thousand(separator, mark):
    text = write_rows(SERIES.round(), "", lambda t, v, n: f"{t}{separator}" + f"{v:,.0f}".replace(",", mark))
    assert_reads_as(read_text(text), SERIES.round())


def test_prefixes_of_units_are_converted():
    text = write_rows(
        SERIES, "time,power", lambda t, v, n: f"{t},{v / 1000:.5f} kW" if v > 1000 else f"{t},{v} W"
    )
    assert_reads_as(read_text(text), SERIES / 1000)


def test_a_few_broken_rows_are_named():
    rows = write_rows(SERIES, "time,load", "{t},{v}").splitlines()
    rows[10], rows[20] = "2024-01-40 09:00:00,5", rows[20] + "x7"
    frame = read_text("\n".join(rows))
    assert list(np.flatnonzero(frame["load"].isna())) == [9, 19]
    assert "in line 11 " in notes_of(frame) and "in line 21 " in notes_of(frame)


def test_future_covariates_outlast_the_target():
    text = write_rows(
        SERIES,
        "time,wind,load,temp,other",
        lambda t, v, n: f"{t},{n},{v if n < 96 else ''},{n / 2 if n < 110 else ''},1",
    )
    frame = read_text(text, covariates=["WIND"], future_covariates="temp")
    assert list(frame) == ["load", "wind", "temp"]
    assert frame.attrs["future_covariates"] == ["temp"]
    assert (len(frame), frame["load"].count(), frame["temp"].iloc[-1]) == (110, 96, 54.5)
    assert len(read_text(text, covariates="wind,temp")) == 96


def test_a_covariate_of_text_is_refused():
    with pytest.raises(InputError, match="holds text such as 'sunny'"):
        read_text(write_rows(SERIES, "time,load,sky", "{t},{v},sunny"), covariates="sky")


def test_notes_name_flat_lines_spikes_and_repeats(caplog):
    series = SERIES.copy()
    series.iloc[20:40], series.iloc[70] = 1234.5, 99000
    with caplog.at_level(logging.INFO, "qiskit_loadforecast"):
        frame = read_text(write_rows(pd.concat([series, series[:3]]), "time,load", "{t},{v}"))
    assert_reads_as(frame, series)
    assert caplog.messages == frame.attrs["notes"]
    for part in ("120 steps of 1 h", "3 rows repeated", "20 steps at 1234.5", "99000 at 2024-01-12 22:00"):
        assert part in notes_of(frame)


def test_long_series_fail_one_by_one(caplog):
    text = write_rows(
        SERIES, "meter,time,kWh", "007,{t},{v}\n8,{t},{n}\nbad,{t},1x{n}\nempty,{t},", "Total,,5"
    )
    with caplog.at_level(logging.INFO, "qiskit_loadforecast"):
        found = read_text(text, id="Meter")
    assert isinstance(found, SeriesSet) and list(found) == ["007", "8"]
    assert_reads_as(found["007"], SERIES)
    assert "cannot be read as numbers" in found.failures["bad"] and "no numbers" in found.failures["empty"]
    assert len(caplog.messages) <= 4


def test_wide_series_fail_one_by_one():
    text = write_rows(SERIES, "id,time,MO,b,empty,text", "{n},{t},{v},{n},,abc")
    found = read_text(text, target="all")
    assert list(found) == ["MO", "b"] and set(found.failures) == {"empty", "text"}
    assert_reads_as(found["MO"], SERIES)


def test_ids_of_two_columns_with_a_row_a_day():
    days = SERIES.to_numpy().reshape(-1, 24)
    rows = ["Customer,Category,date," + ",".join(f"{h}:00" for h in range(24))]
    for kind, scale in (("use", 1), ("pv", 2)):
        rows += [
            f"1,{kind},2024-01-{10 + at}," + ",".join(map(str, day * scale)) for at, day in enumerate(days)
        ]
    assert_reads_as(read_text("\n".join(rows), id="Customer,Category")["1/pv"], 2 * SERIES)
    with pytest.raises(InputError, match="--id 'Category'"):
        read_text("\n".join(rows))


def test_when_no_series_can_be_read_the_first_cause_is_given():
    with pytest.raises(InputError, match=r"No series .* only one time"):
        read_text("id,time,load\na,2024-01-01,1\nb,2024-01-01,2", id="id")
