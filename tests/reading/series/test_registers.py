import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text, write_rows

USE = make_series(steps=121) / 1000
BEFORE = USE.cumsum() - USE  # What has been used up to each time.


def read_register(register, **options):
    return read_text(write_rows(register, "time,kWh", "{t},{v:.5f}"), cumulative=True, **options)


@pytest.mark.parametrize(
    "register",
    [
        BEFORE + 5000,
        (BEFORE + 99950) % 100000,
        (BEFORE + 5000).where(BEFORE.index <= BEFORE.index[50], BEFORE - BEFORE.iloc[50]),
        USE[:-1].groupby(USE.index[:-1].date).cumsum().shift(freq="h").combine_first(BEFORE[:1]),
    ],
    ids=["plain", "roll-over", "reset", "reset each day"],
)
def test_rises(register):
    assert_reads_as(read_register(register), USE[:-1])
    assert_reads_as(read_register(register, freq="1D"), USE[:-1].resample("D").sum())


@pytest.mark.parametrize("wrong", [0, 9e6, np.nan])
def test_a_dropout_is_neither_a_reset_nor_a_spike(wrong):
    register = BEFORE + 5000
    register.iloc[40] = wrong
    expected = USE[:-1].copy()
    expected.iloc[39:41] = np.nan
    frame = read_register(register)
    assert_reads_as(frame, expected)
    assert f"rose by {USE.iloc[39:41].sum():.6g} during gaps" in notes_of(frame)
    assert_reads_as(read_register(register, freq="1D"), USE[:-1].resample("D").sum())


def test_an_exchanged_meter_leaves_one_gap():
    register = (BEFORE + 5000).where(BEFORE.index <= BEFORE.index[50], BEFORE + 700)
    assert_reads_as(read_register(register), USE[:-1].mask(USE.index[:-1] == USE.index[50]))


def test_irregular_readings_of_a_steady_load():
    seconds = np.random.default_rng(0).integers(600, 30000, 60).cumsum()
    register = pd.Series(100 + seconds / 3600, pd.Timestamp("2024-01-10") + pd.to_timedelta(seconds, "s"))
    frame = read_register(register, freq="1D")
    assert len(frame) == seconds[-1] // 86400 - 1
    np.testing.assert_allclose(frame["kWh"], 24, atol=1e-4)


def test_covariates_come_along():
    text = write_rows(BEFORE, "time,kWh,temp", "{t},{v:.5f},{n}")
    frame = read_text(text, cumulative=True, covariates="temp")
    assert_reads_as(frame, USE[:-1])
    assert list(frame["temp"]) == list(range(120))


def test_a_register_read_as_a_load_is_pointed_out():
    assert "--cumulative" in notes_of(read_text(write_rows(BEFORE, "time,kWh", "{t},{v}")))
