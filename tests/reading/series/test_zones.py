import numpy as np
import pandas as pd
import pytest

from qiskit_loadforecast import InputError
from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text, write_rows

CHANGES = [
    ("Europe/Berlin", "2024-03-29"),
    ("Europe/Berlin", "2024-10-25"),
    ("America/Chicago", "2024-11-01"),
    ("Australia/Sydney", "2024-04-05"),
    ("America/Santiago", "2024-04-04"),
    ("America/Santiago", "2024-09-05"),
]
WALL = "{t:%Y-%m-%d %H:%M},{v}"


@pytest.mark.parametrize(("zone", "start"), CHANGES)
@pytest.mark.parametrize("freq", ["h", "15min"])
@pytest.mark.parametrize("order", ["forwards", "backwards", "sorted as text"])
def test_clock_changes(zone, start, freq, order):
    series = make_series(start, 480, freq, zone)
    rows = write_rows(series, "", WALL).splitlines()
    rows = {
        "forwards": rows,
        "backwards": rows[::-1],
        "sorted as text": sorted(rows, key=lambda row: row[:16]),
    }[order]
    frame = read_text("\n".join(rows), tz=zone.lower())
    assert_reads_as(frame, series)
    assert str(frame.index.tz) == zone


@pytest.mark.parametrize(("zone", "start"), CHANGES[:4])
@pytest.mark.parametrize("freq", ["1h", "15min"])
def test_ends_of_intervals_on_the_clock_of_their_starts(zone, start, freq):
    step = pd.Timedelta(freq)
    series = make_series(start, 400, freq, zone)
    text = write_rows(series, "time,load", lambda t, v, n: f"{(t - step).tz_localize(None) + step},{v}")
    assert_reads_as(read_text(text, tz=zone), series)


@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
@pytest.mark.parametrize("shape", ["long", "wide"])
def test_periods_numbered_through_a_clock_change(start, shape):
    series = make_series(start, 300, "30min", "Europe/London")
    series = series[series.index.date < series.index[-1].date()]
    days = [(day, part.to_list()) for day, part in series.groupby(series.index.date)]
    if shape == "long":
        rows = ["SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND"]
        rows += [f"{day:%d-%b-%Y},{n},{v}" for day, part in days for n, v in enumerate(part, 1)]
    else:
        rows = ["Date," + ",".join(f"TP{n}" for n in range(1, 51))]
        rows += [f"{day}," + ",".join(map(str, part)) for day, part in days]
    assert_reads_as(read_text("\n".join(rows), tz="Europe/London"), series)
    assert "--tz" in notes_of(read_text("\n".join(rows)))


@pytest.mark.parametrize("start", ["2024-03-29 01:00", "2024-10-25 01:00"])
def test_hours_numbered_to_23_or_25(start):
    series = make_series(start, 96, "h", "Europe/Madrid")
    days = series.groupby((series.index - pd.Timedelta("1h")).date)
    rows = [f"{day};{n};{v}" for day, part in days for n, v in enumerate(part, 1)]
    assert_reads_as(read_text("\n".join(["Fecha;Hora;Consumo", *rows]), tz="Europe/Madrid"), series)


@pytest.mark.parametrize("row", ["{t},{v}", "{t:%d.%m.%Y %H:%M (%Z)},{v}", "{t:%Y-%m-%dT%H:%M:%S%z},{v}"])
def test_changing_offsets_give_a_zone_with_those_offsets(row):
    series = make_series("2024-10-25", tz="Europe/Paris")
    frame = read_text(write_rows(series, "time,load", row))
    assert_reads_as(frame, series)
    assert [t.utcoffset() for t in frame.index] == [t.utcoffset() for t in series.index]


def test_a_column_of_zone_names():
    series = make_series("2024-11-01", tz="America/New_York")
    text = write_rows(series, "Time Stamp,Time Zone,Name,Load", "{t:%m/%d/%Y %H:%M:%S,%Z},WEST,{v}")
    assert_reads_as(read_text(text, tz="America/New_York"), series)


@pytest.mark.parametrize(
    ("head", "row"), [("time,load", "{t},{v}"), ("Time (UTC),load", WALL), ("utc_timestamp,load", WALL)]
)
def test_tz_converts_utc(head, row):
    series = make_series(tz="UTC")
    frame = read_text(write_rows(series, head, row), tz="Asia/Tokyo")
    assert_reads_as(frame, series)
    assert frame.index[0].hour == 9


@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
def test_a_clock_change_without_tz_is_read_and_named(start):
    series = make_series(start, tz="Europe/Berlin")
    frame = read_text(write_rows(series, "time,load", WALL))
    assert_reads_as(frame, series.tz_localize(None).resample("h").mean())
    assert "clocks seem to change" in notes_of(frame) and "--tz" in notes_of(frame)


def test_standard_time_all_year_is_not_forced_into_a_zone():
    series = make_series("2024-03-29")
    text = write_rows(series, "time,load", WALL)
    with pytest.raises(InputError, match=r"2024-03-31 02:00 in line 52 .* --tz UTC\+01:00"):
        read_text(text, tz="Europe/Berlin")
    assert_reads_as(read_text(text, tz="UTC+01:00"), series.tz_localize("Etc/GMT-1"))


def test_days_follow_the_local_clock():
    series = make_series("2024-10-25", 121, tz="Europe/Berlin")
    frame = read_text(write_rows(series, "time,kWh", WALL), tz="Europe/Berlin", freq="1D", aggregate="sum")
    assert_reads_as(frame, series.resample("D").sum())


def test_local_midnights_written_in_utc():
    series = make_series("2024-03-01", 60, "D", "Europe/Berlin")
    text = write_rows(series.tz_convert("UTC"), "time,load", "{t},{v}")
    assert_reads_as(read_text(text, tz="Europe/Berlin"), series)
    assert list(read_text(text).index.date) == list(series.index.date)


def test_days_whose_midnight_is_skipped():
    series = make_series("2024-09-01", 20, "D")
    frame = read_text(write_rows(series, "day,load", "{t:%Y-%m-%d},{v}"), tz="America/Santiago")
    assert list(frame.index.date) == list(series.index.date)
    np.testing.assert_array_equal(frame["load"], series)


def test_an_unknown_zone_gets_a_hint():
    with pytest.raises(InputError, match="Did you mean 'Europe/Berlin'"):
        read_text("", tz="Berlin")


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2024-03-29"),
        ("Europe/London", "2024-10-25"),
        ("Europe/Athens", "2024-03-29"),
        ("America/New_York", "2024-03-08"),
        ("America/New_York", "2024-11-01"),
        ("Australia/Sydney", "2024-04-05"),
        ("Pacific/Auckland", "2024-09-27"),
    ],
)
def test_the_suggested_zone_fits_the_dates(zone, start):
    text = write_rows(make_series(start, tz=zone), "time,load", "{t:%F %R},{v}")
    assert f"--tz {zone}" in notes_of(read_text(text))
