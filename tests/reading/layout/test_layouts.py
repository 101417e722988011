"""Files in the forms that portals, loggers and spreadsheets give them."""

import pandas as pd
import pytest

from tests.reading.samples import (
    assert_reads_as,
    continental,
    excel_day,
    make_series,
    read_text,
    write_rows,
)

HOUR = pd.Timedelta(hours=1)
ISO = "{t:%Y-%m-%d %H:%M}"


def ending(t):
    """The day and the hour from 1 to 24 of a time that ends its hour."""
    return t - HOUR, (t - HOUR).hour + 1


# name: (head, row[, foot])
HOURLY = {
    "household, date and time apart": (
        "Date;Time;Global_active_power;Global_reactive_power;Voltage;Global_intensity;Sub_metering_1",
        lambda t, v, n: f"{t.day}/{t.month}/{t.year};{t:%H:%M:%S};{v:.3f};0.4{n % 9}8;234.840;18.{n}00;0.000",
    ),
    "market operator": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        'VIC1,"{t:%Y/%m/%d %H:%M:%S}",{v},5{n}.1,TRADE',
    ),
    "records with a head and a tail": (
        "C,NEMP.WORLD,DEMAND,PUBLIC,2024/02/01,04:10:00\nI,OPERATIONAL,ACTUAL,2,REGIONID,INTERVAL_DATETIME,DEMAND",
        'D,OPERATIONAL,ACTUAL,2,NSW1,"{t:%Y/%m/%d %H:%M:%S}",{v}',
        'C,"END OF REPORT",123',
    ),
    "simulator with a legend": (
        "Latitude (decimal degrees):\t45.000\nElevation (m):\t250\n\n\nSlope: 35 deg.\n"
        "time,P,G(i),H_sun,T2m,WS10m,Int",
        "{t:%Y%m%d:%H%M},{v},{n}.5,1{n},3.{n},1.{n},0.0",
        "\nP: PV system power (W)\nG(i): Global irradiance (W/m2)\n\nPVGIS (c) European Union, 2001-2024",
    ),
    "parts under site data": (
        "Source,Location ID,City,State,Country,Latitude,Longitude\nNSRDB,1234,-,-,-,39.7,-105.2\n"
        "Year,Month,Day,Hour,Minute,Power,Temperature",
        "{t.year},{t.month},{t.day},{t.hour},0,{v},{n}",
    ),
    "short names of parts": (
        "-BEGIN HEADER-\nDates: 01/10/2024 through 01/14/2024\n-END HEADER-\nYEAR,MO,DY,HR,X",
        "{t:%Y,%m,%d,%H},{v}",
    ),
    "day of the year": ("year,doy,hhmm,kw", "{t:%Y,%j},{t.hour}00,{v}"),
    "month by name": ("Year,Month,Day,Hour,Load", "{t:%Y,%B,%d,%H},{v}"),
    "parts without a header": ("", "{t:%Y %m %d %H} {v}"),
    "logger with four header rows": (
        '"TOA5","roof","CR1000","123","Std.32","CPU:a.CR1","4711","Hourly"\n"TIMESTAMP","RECORD","Power_Avg","AirT"\n'
        '"TS","RN","W","Deg C"\n"","","Avg","Avg"',
        '"{t:%Y-%m-%d %H:%M:%S}",{n},{v},1{n}',
    ),
    "inverter with a separator line": (
        "sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon\n\n;SN: 21\n;SB 5000\n;Power\n"
        ";Analog\ndd.MM.yyyy HH:mm:ss;kW",
        lambda t, v, n: f"{t:%d.%m.%Y %H:%M:%S};{continental(v)}",
    ),
    "unit row": ("Date and time,Load,Outside\n[dd.MM.yyyy HH:mm],[W],[°C]", "{t:%d.%m.%Y %H:%M},{v},{n}.5"),
    "guarded cells": (
        '" ";"Power / Mean values [kW]"',
        lambda t, v, n: f'"=""{t:%d/%m/%Y %H:%M}""";"{continental(v)}"',
    ),
    "title with dates": (
        "Report\n2024-01-10,2024-01-14\nMeter,123456\n\ntime,load",
        ISO + ",{v}",
        "Total,156000.5\nCreated 2024-02-01 10:00",
    ),
    "dates in a padded preamble": (
        "From,2024-01-10,\n2024-02-01 10:00,,\n,,\ntime,load,note",
        ISO + ",{v},ok",
        ",,\nSum,1,\nMax,2,\nMin,3,\nMean,4,",
    ),
    "comments": ("# exported, by hand\n# time,load", ISO + ",{v}"),
    "aligned columns": ("Date time            Load (kW)   Temp", "{t:%Y-%m-%d %H:%M:%S}  {v:10.2f}  {n:4}.5"),
    "blanks, one name for two fields": ("timestamp load", ISO + " {v}"),
    "blanks, a name for each field": ("date time load", ISO + " {v}"),
    "blanks and month names": ("time load", "{t:%d %b %Y %I:%M %p} {v}"),
    "blanks and decimal commas": ("", lambda t, v, n: f"{t:%d.%m.%Y %H:%M} {continental(v)}"),
    "tabs and blanks in numbers": (
        "Date\tPuissance",
        lambda t, v, n: f"{t:%d/%m/%Y %Hh%M}\t{continental(v).replace('.', chr(0x202F))}",
    ),
    "pipes": ("| time | load |\n|---|---|", "| " + ISO + " | {v} |"),
    "blank after the comma": ("time, load", '{t:%Y-%m-%d %H:%M}, "{v:,}"'),
    "trailing separators": ("time;load", ISO + ";{v};;"),
    "each line in one cell": ('"time,load"', '"' + ISO + ',{v}"'),
    "row numbers": (",time,x", "{n}," + ISO + ",{v}"),
    "row names without a name": ('"time","x"', '"{n}",' + ISO + ",{v}"),
    "an unnamed series": (",0", ISO + ",{v}"),
    "value first": ("kWh,when", "{v}," + ISO),
    "units in cells": ("time,reading", ISO + ",{v} kWh"),
    "apostrophes in numbers": ("Zeit;Wert", lambda t, v, n: f"{t:%d.%m.%y %H:%M};{v:,}".replace(",", "'")),
    "exponents": ("time,load", ISO + ",{v:.6E}"),
    "range of hours": ("Date;Hours;Consumption", "{t:%d-%m-%Y};{t:%H} - {t:%H};{v}"),
    "range of clock times": (
        "Date,Time,Load",
        lambda t, v, n: f"{t:%Y-%m-%d},{t:%H:%M}-{t + HOUR:%H:%M},{v}",
    ),
    "range after one date": ("Time,Load", lambda t, v, n: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M},{v}"),
    "end before start": ("End,Start,kWh", lambda t, v, n: f"{t + HOUR},{t},{v}"),
    "published before start": ("publishTime,startTime,demand", lambda t, v, n: f"{t + 2 * HOUR},{t},{v}"),
    "date written once a day": (
        "Date,Time,Load",
        lambda t, v, n: f"{'' if t.hour else t.date()},{t:%H:%M},{v}",
    ),
    "midnight dates and hours": ("Date,Hour,Load", "{t:%Y-%m-%d} 00:00:00,{t.hour},{v}"),
    "half of the day apart": ("Date,Time,AM/PM,Load", "{t:%m/%d/%Y,%I:%M,%p},{v}"),
    "fraction of a day": (
        "Date,Time,Load",
        lambda t, v, n: f"{excel_day(t.normalize()):.0f},{t.hour / 24:.6f},{v}",
    ),
    "day numbers": ("a,b", lambda t, v, n: f"{excel_day(t):.5f},{v}"),
    "day numbers with commas": ("Zeit;Wert", lambda t, v, n: f"{excel_day(t):.4f};{v}".replace(".", ",")),
    "korean": (
        "일시,전력",
        lambda t, v, n: f"{t.year}. {t.month}. {t.day}. {'오후' if t.hour > 11 else '오전'} {t:%I:%M},{v}",
    ),
    "japanese": (
        "2024/1/15 5:00 UPDATE\n\nDATE,TIME,実績(万kW)",
        "{t.year}/{t.month}/{t.day},{t.hour}:00,{v}",
    ),
    "header again": ("time,load", lambda t, v, n: f"{'time,load' + chr(10) if n == 48 else ''}{t},{v}"),
    "daily subtotals": (
        "time,load",
        lambda t, v, n: f"{t},{v}" + ("\nTotal,31000\n" if t.hour == 23 else ""),
    ),
    "midnight without a time": ("time,load", lambda t, v, n: f"{t:%m/%d/%Y %H:%M},{v}".replace(" 00:00", "")),
    "two spellings": ("time,load", lambda t, v, n: f"{t:%d/%m/%Y %H:%M},{v}" if n > 60 else f"{t},{v}"),
    "a note of two lines": (
        "time,load,note",
        lambda t, v, n: f'{t},{v},"{"a" + chr(10) + "b" if n == 7 else ""}"',
    ),
    "times as six digits": ("date,time,load", "{t:%Y%m%d,%H%M%S},{v}"),
    "times saved as floats": ("date,load", "{t:%Y%m%d%H}.0,{v}"),
    "long footer": ("time,load", "{t},{v}", "\n".join(f"Note {n}: this, and that" for n in range(60))),
    "tariff names": (
        "time,tariff id,kwh",
        lambda t, v, n: f"{t},{'day' if 6 < t.hour < 22 else 'night'},{v}",
    ),
}
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S.000", "%Y-%m-%d %H:%M:%S.0000000", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S",
    "%Y%m%dT%H%M%S", "%Y%m%d %H:%M", "%Y-%m-%d %H", "%Y-%m-%dT%H", "%Y-%m-%d_%H-%M-%S", "%d.%m.%Y %H.%M",
    "%d.%m.%Y %H:%M Uhr", "%d.%m.%Y, %H:%M", "%d/%m/%Y - %H:%M", "%m/%d/%y %I:%M %p", "%m/%d/%Y %I %p",
    "%d-%b-%y %H:%M", "%d%b%Y:%H:%M:%S", "%A, %B %d, %Y %I:%M:%S %p", "%a %b %d %H:%M:%S %Y",
    "%H:%M %d/%m/%Y", "%Y年%m月%d日 %H時%M分", "%y-%m-%d %H:%M", "%d-%m-%y %H:%M", "%Y.%m.%d %H:%M",
    "%dth %B %Y at %I:%M%p", "%d%m%Y %H:%M", "%Y년 %m월 %d일 %H시", "%d. Januar %Y %H:%M",
    "mar. %d janv. %Y %H:%M",
]  # fmt: skip


@pytest.mark.parametrize("name", HOURLY)
def test_layouts(name):
    series = make_series()
    assert_reads_as(read_text(write_rows(series, *HOURLY[name])), series)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_times(spelling):
    series = make_series(steps=72)
    assert_reads_as(read_text(write_rows(series, "a;b", f"{{t:{spelling}}};{{v}}")), series)


@pytest.mark.parametrize(
    "row",
    [
        lambda t, v, n: f"{t.timestamp():.0f},{v}",
        lambda t, v, n: f"{t.timestamp():.1f} {v}",
        lambda t, v, n: f"{t.timestamp() * 1e3:.0f};{v}",
        lambda t, v, n: f"{t.timestamp():.0f}000000000,{v}",
        "{t:%Y%m%dT%H}Z,{v}",
        "{t:%Y-%m-%d,%H:%M:%S}+00:00,{v}",
        "{t:%Y-%m-%dT%H:%M}Z,{v}",
        "{t:%Y-%m-%d %H:%M:%S} UTC,{v}",
        "{t:%Y-%m-%d %H:%M:%S}+00,{v}",
        '"{t:%a, %d %b %Y %H:%M:%S} GMT",{v}',
        "{t:%a %b %d %Y %H:%M:%S} GMT+0000 (Coordinated Universal Time),{v}",
        lambda t, v, n: f"{t:%Y-%m-%dT%H:%M}Z/{t + HOUR:%Y-%m-%dT%H:%M}Z,{v}",
        lambda t, v, n: f"{t.tz_convert('Asia/Kolkata'):%d/%m/%Y %H:%M %z},{v}",
        lambda t, v, n: f"{t.tz_convert('America/New_York'):%m/%d/%Y %I:%M %p %Z},{v}",
    ],
)
def test_instants(row):
    series = make_series(steps=96, tz="UTC")
    assert_reads_as(read_text(write_rows(series, "", row)), series)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("time,load", lambda t, v, n: "{:%m/%d/%Y} {:02}:00,{}".format(*ending(t), v)),
        ("time,load", lambda t, v, n: "{:%Y%m%d}{:02},{}".format(*ending(t), v)),
        ("Date,Hr_End,Demand", lambda t, v, n: "{:%d-%b-%y},{},{}".format(*ending(t), v)),
        ("Date,Hour,Demand", lambda t, v, n: "{:%Y-%m-%d},HE{:02},{}".format(*ending(t), v)),
        (
            "CUPS;Fecha;Hora;Consumo_kWh;Metodo",
            lambda t, v, n: "ES01;{:%d/%m/%Y};{};{};R".format(*ending(t), v),
        ),
        ("Date,Time,Load", lambda t, v, n: f"{t - HOUR:%Y-%m-%d},{t:%H:%M},{v}"),
    ],
)
def test_hours_labelled_by_their_ends(head, row):
    series = make_series("2024-01-10 01:00")
    text = write_rows(series, head, row)
    assert_reads_as(read_text(text), series)
    days = series.groupby((series.index - HOUR).normalize()).sum()
    assert_reads_as(read_text(text, freq="1D", aggregate="sum"), days)


@pytest.mark.parametrize(
    ("freq", "start", "spell"),
    [
        ("D", "2024-01-01", "{:%Y%m%d}".format),
        ("D", "2024-01-01", "{:%d%m%Y}".format),
        ("D", "2024-01-01", "{:%d/%m/%y}".format),
        ("D", "2024-01-01", lambda t: f"{excel_day(t):.0f}"),
        ("W-MON", "2024-01-01", "{:%G-W%V}".format),
        ("W-SUN", "2024-01-07", "{:%m/%d/%Y}".format),
        ("MS", "2020-01-01", "{:%Y-%m}".format),
        ("MS", "2020-01-01", "{:%Y%m}".format),
        ("MS", "2020-01-01", "{:%m/%Y}".format),
        ("MS", "2020-01-01", "{:%m.%Y}".format),
        ("MS", "2020-01-01", "{:%b-%y}".format),
        ("MS", "2020-01-01", "{:%B %Y}".format),
        ("MS", "2020-01-01", "{:%YM%m}".format),
        ("MS", "2020-01-01", "{:%d/%m/%Y}".format),
        ("MS", "2020-01-01", "{:%m/%d/%Y}".format),
        ("MS", "2020-01-01", lambda t: f"{t.year + (t.month - 1) / 12:.3f}"),
        ("MS", "2020-01-01", lambda t: f"{t:%d/%m/%Y} - {t + pd.offsets.MonthEnd():%d/%m/%Y}"),
        ("ME", "2020-01-31", "{:%Y-%m-%d}".format),
        ("QS", "2010-01-01", lambda t: f"{t.year} Q{t.quarter}"),
        ("QE", "2010-03-31", "{:%Y-%m-%d}".format),
        ("YS", "1980-01-01", "{:%Y}".format),
        ("YS", "1980-01-01", lambda t: f"{t.year}-{(t.year + 1) % 100:02}"),
        ("YS", "1980-01-01", "{:%d/%m/%Y}".format),
        ("YE", "1980-12-31", "{:%Y-%m-%d}".format),
    ],
)
def test_calendar_steps(freq, start, spell):
    series = make_series(start, 40, freq)
    frame = read_text(write_rows(series, "period,sales", lambda t, v, n: f"{spell(t)},{v}"))
    assert_reads_as(frame, series)
    assert frame.index.freq == series.index.freq
