"""What is ambiguous or wrong ends in one message with the cause and the remedy."""

import contextlib
import gzip

import pytest
from hypothesis import given, settings, strategies as st

import qiskit_loadforecast as qlf
from qiskit_loadforecast import InputError
from tests.reading.samples import assert_reads_as, make_series, read_text, write_rows

SERIES = make_series()
PLAIN = write_rows(SERIES, "time,load,temp", "{t},{v},{n}.5")
WHOLE = (SERIES + 1000).round()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("\n \n,,\n", {}, "is empty"),
        ("time,load\n", {}, "no rows of data"),
        ("time,load\n2024-01-01,1\n", {}, "only one time"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), {}, "neither text"),
        (b"%PDF-1.7\n1 0 obj", {}, "neither text"),
        (gzip.compress(PLAIN.encode())[:200], {}, "cut short"),
        (b"PK\x03\x04 and no more", {}, "damaged"),
        (b"PAR1 and no more", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", {}, "damaged"),
        ('[{"time": 1}]', {}, "JSON"),
        ("<html><body>Please log in</body></html>", {}, "login"),
        (write_rows(SERIES, "load", "{v}"), {}, "--freq"),
        (write_rows(SERIES, "time,load", "{t},"), {}, "no numbers"),
        (write_rows(SERIES, "time,load,temp", "{t},n/a,{v}"), {}, "'load' .* no numbers"),
        (write_rows(SERIES, "time,state", "{t},on"), {}, "no column of numbers"),
        (write_rows(SERIES, "time,a,b", "{t},{v},{n}.5"), {}, "2 'a', 3 'b'.*--target"),
        (write_rows(SERIES, "time,import kWh,export kWh", "{t},{v},{n}.5"), {}, "--target"),
        (write_rows(SERIES, "time,load", "{t},{v:,}"), {}, "more fields in line"),
        (write_rows(SERIES, "time,load", lambda t, v, n: f"{t},{v}".replace(".", ",")), {}, "more fields"),
        (write_rows(SERIES, "time,load", "{t},{v}x1"), {}, "cannot be read as numbers.* line 2"),
        (write_rows(SERIES, "time,load", "{t:%Y-%m-%d %I:%M},{v}"), {}, "more than once"),
        (write_rows(SERIES, "time,load", "{t:%Y-%m-%d},{v}"), {}, "more than once.*--time"),
        (write_rows(SERIES, "time,load", "{t:%H:%M},{v}"), {"freq": "h"}, "no whole date.*--start"),
        (write_rows(SERIES, "time,load", "{t:%d/%m %H:%M},{v}"), {"freq": "h"}, "known form"),
        (write_rows(SERIES, "Month,Day,Hour,AC", "{t:%m,%d,%H},{v}"), {}, "--start"),
        (write_rows(SERIES, "time,load", "{t.month}{t.day}{t.year} {t.hour}:00,{v}"), {}, "no separators"),
        (write_rows(make_series(freq="D"), "day,load", "{t:%b-%d},{v}"), {}, "readable time"),
        (
            write_rows(SERIES, "time,load", lambda t, v, n: f"{t if n < 90 else f'day {n}'},{v}"),
            {},
            "30 rows .* line 92",
        ),
        (write_rows(SERIES, "time,load", lambda t, v, n: f"{t}{'Z' * (n > 9)},{v}"), {}, "has none.*--tz"),
        (write_rows(SERIES, "time,load,note", lambda t, v, n: f"{t},{v},{chr(34) * (n == 9)}a"), {}, "quote"),
        (write_rows(SERIES, "time,site,load", "{t},a,{v}\n{t},b,{n}"), {}, "2 series.*--id 'site'"),
        (write_rows(SERIES, "time,kind,load", "{t},in,{v}\n{t},out,{n}"), {"freq": "1D"}, "--id 'kind'"),
        (
            write_rows(SERIES, "entity_id,state,at", "a,{v},{t}\nb,{n},{t:%F %H}:07:00"),
            {},
            "--id 'entity_id'",
        ),
        (
            write_rows(SERIES, "time,load", lambda t, v, n: f"{t},{v} {'kW' if n else 'kWh'}"),
            {},
            "mixes the units",
        ),
        (
            PLAIN + write_rows(SERIES.shift(120, "h"), "time,gas", "{t},{v}"),
            {},
            "Another table starts in line 122",
        ),
        (PLAIN, {"target": "laod"}, "Did you mean 'load'"),
        (PLAIN, {"target": 4}, "1 'time', 2 'load', 3 'temp'"),
        (PLAIN, {"target": 1}, "holds the time"),
        (PLAIN, {"target": "load", "covariates": "load"}, "is the target"),
        (PLAIN, {"time": "temp"}, "no whole date"),
        (PLAIN, {"freq": "often"}, "not a step"),
        (PLAIN, {"freq": "0h"}, "not a step"),
        (PLAIN, {"freq": "15min"}, "mostly empty"),
        (PLAIN, {"start": "2024-01-01"}, "--freq"),
        (PLAIN, {"start": "soon", "freq": "h"}, "not a time"),
        (PLAIN, {"date_order": "dym"}, "dmy"),
        (PLAIN, {"encoding": "klingon"}, "Unknown encoding"),
        (PLAIN, {"cumulative": True}, "not a running register"),
        (PLAIN.replace("2024-01-12 03", "0224-01-12 03"), {}, "line 53 .* outside the years"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(text, **options)


@pytest.mark.parametrize(
    ("series", "spelling"),
    [(make_series("2024-02-01", 24), "%d/%m/%Y %H:%M"), (make_series("2024-01-01", 12, "MS"), "%d/%m/%Y")],
)
def test_dates_that_fit_both_orders(series, spelling):
    text = write_rows(series, "time,load", f"{{t:{spelling}}},{{v}}")
    with pytest.raises(InputError, match=r"--date-order dmy .* --date-order mdy"):
        read_text(text)
    assert_reads_as(read_text(text, date_order="dmy"), series)


def test_a_wrong_date_order_is_not_obeyed_in_silence():
    with pytest.raises(InputError, match=r"13/01/2024.*--date-order"):
        read_text(write_rows(SERIES, "time,load", "{t:%d/%m/%Y %H:%M},{v}"), date_order="mdy")


def test_numbers_that_fit_both_marks():
    text = write_rows(WHOLE, "time;load", lambda t, v, n: f"{t};{v:,.0f}".replace(",", "."))
    with pytest.raises(InputError, match="--decimal"):
        read_text(text)
    assert_reads_as(read_text(text, decimal=","), WHOLE)
    assert_reads_as(read_text(text, decimal="."), WHOLE / 1000)


@pytest.mark.parametrize("year", ["2042", "2023", "1970"])
def test_one_wrong_year_in_a_log_of_seconds_names_its_line(year):
    rows = write_rows(make_series(steps=2000, freq="s"), "time,load", "{t},{v}").splitlines()
    rows[1233] = year + rows[1233][4:]
    with pytest.raises(InputError, match=rf"{year}-01-10 00:20:32 in line 1234 "):
        read_text("\n".join(rows))


def test_paths(tmp_path):
    for source, message in [
        (tmp_path / "no.csv", "no file"),
        (tmp_path, "folder"),
        ([], "No file"),
        (SERIES, "straight"),
    ]:
        with pytest.raises(InputError, match=message):
            qlf.read(source)


@settings(max_examples=300)
@given(st.data())
def test_damaged_files_never_crash(data):
    pieces = st.sampled_from([*'",;\t\n -:./TZe0199', "", "2024", "24:00", "é", "\0", "inf", "+01:00", "Jan"])
    row = data.draw(
        st.sampled_from(["{t},{v}", "{t:%d.%m.%Y;%H:%M};{v}", "{t:%Y%m%d%H} {v}", "{t:%Y,%m,%d,%H},{v}"])
    )
    text = write_rows(
        SERIES[: data.draw(st.integers(1, 6))], data.draw(st.sampled_from(["", "time,load"])), row
    )
    for _ in range(data.draw(st.integers(1, 5))):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + data.draw(pieces) + text[at + data.draw(st.integers(0, 4)) :]
    options = data.draw(
        st.sampled_from([{}, {"freq": "1h"}, {"tz": "CET"}, {"cumulative": True}, {"target": 2}])
    )
    with contextlib.suppress(InputError):
        assert read_text(text, **options).index.freq is not None
