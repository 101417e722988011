"""Tables that do not have a row for each dated reading."""

import pytest

from tests.reading.samples import (
    assert_reads_as,
    continental,
    make_series,
    read_text,
    write_rows,
)


def write_days(series, names, *, first="Date", key="{:%Y-%m-%d}"):
    size = len(names)
    days = series.to_numpy().reshape(-1, size)
    rows = [
        ",".join([key.format(series.index[at * size]), *map(str, day), f"{day.sum():.2f}"])
        for at, day in enumerate(days)
    ]
    return "\n".join([",".join([first, *names, "Total kWh"]), *rows])


@pytest.mark.parametrize(
    ("start", "freq", "names"),
    [
        ("00:00", "h", [str(h) for h in range(24)]),
        ("01:00", "h", [str(h) for h in range(1, 25)]),
        ("01:00", "h", [f"HE{h:02}" for h in range(1, 25)]),
        ("01:00", "h", [f"Hour {h} (MW)" for h in range(1, 25)]),
        ("01:00", "h", [f"{h:02}00" for h in range(1, 25)]),
        ("00:00", "h", [f"{h:02}-{h + 1:02}" for h in range(24)]),
        ("00:00", "h", [f"{(h - 1) % 12 + 1} {'AM' if h < 12 else 'PM'}" for h in range(24)]),
        ("06:00", "h", [f"{(h + 6) % 24:02}:00" for h in range(24)]),
        ("00:00", "30min", [f"hh_{n}" for n in range(48)]),
        ("00:00", "30min", [f"TP{n}" for n in range(1, 49)]),
        ("00:30", "30min", [f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49)]),
        (
            "00:00",
            "15min",
            [f"{n // 4:02}:{n % 4 * 15:02} - {(n + 1) // 4:02}:{(n + 1) % 4 * 15:02}" for n in range(96)],
        ),
        ("00:15", "15min", [f"kWh {n // 4:02}:{n % 4 * 15:02}" for n in range(1, 97)]),
    ],
)
def test_a_row_a_day(start, freq, names):
    series = make_series(f"2024-01-10 {start}", 5 * len(names), freq)
    assert_reads_as(read_text(write_days(series, names)), series)


def test_a_row_a_day_between_other_records():
    series = make_series(steps=48 * 6, freq="30min")
    days = [
        f"300,{day:%Y%m%d},{','.join(map(str, part))},A,,,20240201120000,"
        for day, part in series.resample("D")
    ]
    text = "\n".join(["100,NEM12,202402011200,A,B", "200,0000,E1,E1,E1,N1,01,kWh,30,", *days, "900"])
    assert_reads_as(read_text(text), series)


def test_a_summary_column_can_be_the_target():
    series = make_series()
    frame = read_text(write_days(series, [f"h{h}" for h in range(24)]), target="total kwh")
    assert_reads_as(frame, series.resample("D").sum())


def test_24_meters_are_not_24_hours():
    text = write_days(make_series(), [f"meter_{n}" for n in range(1, 25)])
    assert len(read_text(text, target="all")) == 25


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "{v}"),
        ("load", "{v}"),
        ("Last", lambda t, v, n: continental(v)),
        ("", lambda t, v, n: str(v).replace(".", ",")),
        ("step,load", "{n},{v}"),
    ],
)
def test_a_bare_column(head, row):
    series = make_series("2000-01-01")
    assert_reads_as(read_text(write_rows(series, head, row), freq="1h"), series)


@pytest.mark.parametrize("level", [1990, 45000, 1.7e9])
def test_loads_as_large_as_dates_stay_loads(level):
    series = (make_series("2024-03-01") / 100 + level).round()
    assert_reads_as(read_text(write_rows(series, "", "{v:.0f}"), freq="h", start="2024-03-01"), series)


def test_dates_across():
    series = make_series()
    by_hour = series.groupby([series.index.strftime("%H:%M"), series.index.date]).sum().unstack()
    assert_reads_as(read_text(by_hour.to_csv()), series)
    assert_reads_as(read_text(series.to_frame("load").T.to_csv()), series)


def test_a_row_a_year():
    series = make_series("2020-01-01", 60, "MS")
    rows = [f"{year}," + ",".join(map(str, part)) for year, part in series.groupby(series.index.year)]
    assert_reads_as(
        read_text("\n".join(["Year," + ",".join(series.index[:12].strftime("%b")), *rows])), series
    )


def test_years_and_quarters_apart():
    series = make_series("2015-01-01", 12, "QS")
    assert_reads_as(read_text(write_rows(series, "Year,Quarter,GWh", "{t.year},Q{t.quarter},{v}")), series)


def test_every_other_row_empty():
    series = make_series(steps=192, freq="15min")
    assert_reads_as(
        read_text(write_rows(series, "time,load", lambda t, v, n: f"{t},{'' if n % 2 else v}")), series[::2]
    )
