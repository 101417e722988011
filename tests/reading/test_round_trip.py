"""A known series, written in any mixture of ordinary forms, reads back as itself."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings, strategies as st

from qiskit_loadforecast.reading._csv_output import to_csv
from tests.reading.samples import assert_reads_as, make_series, read_text

DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m/%d/%y",
    "%d-%b-%Y",
    "%B %d, %Y",
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000"]
MARKS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\xa0", ","), ("'", ".")]
TITLES = [
    [],
    [["Load report"]],
    [["Meter", "4711"], ["From", "2024-01-01"], []],
    [["Export of 5 May 2024, 10:00"], []],
]
FOOTERS = [[], [[]], [["Total", "", "12"]], [[], ["Source: grid operator"]]]


@settings(max_examples=300)
@given(st.data())
def test_any_ordinary_form(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    start = pd.Timestamp(data.draw(st.dates(pd.Timestamp("2001").date(), pd.Timestamp("2030").date())))
    freq, steps = pick(("15min", 200), ("h", 60), ("D", 45))
    series = make_series(start, steps, freq) * pick(1, -1, 100)
    series.iloc[data.draw(st.lists(st.integers(1, steps - 2), max_size=3))] = np.nan
    date, clock, (group, point), missing = (
        pick(*DATES),
        pick(*CLOCKS),
        pick(*MARKS),
        pick("", "?", "n/a", "-", None),
    )
    stamp = [date] if freq == "D" else pick([f"{date} {clock}"], [date, clock])

    def spell(value):
        return missing if np.isnan(value) else f"{value:,.2f}".translate({44: group, 46: point})

    rows = [[*map(t.strftime, stamp), spell(v)] for t, v in series.items() if spell(v) is not None]
    rows = pick(rows, rows[::-1], rows[20:] + rows[:20], rows + rows[:5])
    names = [*["Date", "Time"][: len(stamp)], "Zähler"]
    head = pick([], [names], [names, [""] * len(stamp) + ["kWh"]])
    trailing = pick([], [""])
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=pick(*",;\t|"), lineterminator=pick("\n", "\r\n", "\r"), quoting=pick(0, 1)
    )
    writer.writerows(row + trailing for row in [*pick(*TITLES), *head, *rows, *pick(*FOOTERS)])
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    assert_reads_as(read_text(pick(bytes, gzip.compress)(content)), series)


@given(
    st.sampled_from([None, "UTC", "Europe/Berlin", "Asia/Kolkata", "America/St_Johns"]),
    st.sampled_from(["250ms", "s", "h", "D", "MS"]),
    st.sampled_from(["load", "=1+1", "+kW", 'a, "b"; c', "전력"]),
    st.sampled_from([1, 1e-9, -1e12]),
)
def test_read_takes_back_what_the_commands_write(zone, freq, name, scale):
    series = make_series("2024-10-25", 100, freq, zone) * scale
    frame = read_text(to_csv(series.rename(name).rename_axis("timestamp").reset_index()))
    assert_reads_as(frame, series)
    assert list(frame) == [name]


def test_csv_guards_text_and_never_numbers():
    frame = pd.DataFrame(
        {"@id": ["=cmd()", "-5", "a;=b", None], "x": [-1.5, 0.1 + 0.2, np.nan, -1e-20], "y": np.float32(0.1)}
    )
    assert to_csv(frame).splitlines() == [
        "'@id,x,y",
        "'=cmd(),-1.5,0.1",
        "-5,0.3,0.1",
        '"a;=b",,0.1',
        ",-1e-20,0.1",
    ]


def test_csv_spells_times_as_iso_8601():
    times = pd.date_range("2024-11-03", periods=4, freq="h", tz="America/St_Johns")
    assert to_csv(pd.DataFrame({"t": times})).splitlines()[1:] == [time.isoformat() for time in times]


def test_two_overlapping_files_join_side_by_side():
    series = make_series(steps=72)
    parts = [read_text(part.rename("load").to_csv()) for part in (series[:48], series[24:])]
    joined = pd.concat(parts, axis=1, sort=True)
    assert list(joined.index) == list(series.index)
    assert joined.count().tolist() == [48, 48]
