"""Gaps that recur, and gaps that mean zero."""

import numpy as np
import pytest

from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text, write_rows
from tests.series import sunshine


def read_series(series, name="kW", **options):
    return read_text(write_rows(series, f"time,{name}", "{t},{v}"), **options)


def lit(series):
    return series[series.ne(0).idxmax() : series.ne(0)[::-1].idxmax()]


@pytest.mark.parametrize(("freq", "days"), [("h", 5), ("15min", 20), ("h", 365)])
@pytest.mark.parametrize("rows", ["absent", "empty"])
def test_empty_nights_of_pv_are_zero(freq, days, rows):
    pv = sunshine(days, freq)
    frame = read_series(pv[pv > 0] if rows == "absent" else pv.where(pv > 0))
    assert frame.iloc[:, 0].count() > 0.98 * len(frame)  # A few steps of twilight may stay empty.
    assert_reads_as(frame.fillna(0), lit(pv))
    assert "every night" in notes_of(frame)


def test_an_outage_of_pv_stays_a_gap_by_day():
    pv = sunshine(60)
    out = (pv.index.month == 3) & (pv.index.day > 5)
    values = read_series(pv[(pv > 0) & ~out]).iloc[:, 0]["2024-03-06":"2024-03-31"]
    assert values.between_time("08:00", "16:00").isna().all()
    assert (values.between_time("22:00", "03:00") == 0).all()


@pytest.mark.parametrize("how", ["mean", "sum"])
def test_nights_count_in_a_longer_step(how):
    pv = sunshine(10)
    assert_reads_as(read_series(pv[pv > 0], freq="1D", aggregate=how), pv.resample("D").agg(how))


def test_the_user_decides():
    pv, load = sunshine(10), make_series()
    assert_reads_as(read_series(pv[pv > 0], gaps="empty"), lit(pv).where(pv > 0))
    kept = np.arange(120) % 17 != 3
    assert_reads_as(read_series(load[kept], gaps="zero"), load * kept)
    assert_reads_as(read_series(load[kept], gaps="zero", freq="1D"), (load * kept).resample("D").mean())


def test_other_recurring_gaps_are_named_and_stay():
    load = make_series("2024-01-08", 24 * 28)
    kept = ~load.index.hour.isin(range(7, 22)) | (load.index.day_of_week > 4)
    frame = read_series(load[kept])
    assert_reads_as(frame, load.where(kept))
    assert "never a value from 07:00 to 22:00 on Monday to Friday" in notes_of(frame)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.7])
@pytest.mark.parametrize("days", [4, 14, 22, 40])
def test_random_gaps_are_no_pattern(share, days):
    for seed in range(5):
        load = make_series(steps=24 * days)
        notes = notes_of(read_series(load[np.random.default_rng(seed).random(len(load)) > share]))
        assert "recur" not in notes and "night" not in notes
