import bz2
import gzip
import io
import lzma
import tarfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

import qiskit_loadforecast as qlf
from qiskit_loadforecast import InputError
from qiskit_loadforecast.reading.files import _sources
from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text, write_rows, zipped

SERIES = make_series()
PLAIN = write_rows(SERIES, "time,load", "{t},{v}")
ROWS = [["time", "load"], *([t.to_pydatetime(), v] for t, v in SERIES.items())]


def make_xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a.csv": data})]
)
def test_compressed_whatever_the_extension(pack, tmp_path):
    path = tmp_path / "meter.xlsx"
    path.write_bytes(pack(PLAIN.encode()))
    frame = qlf.read(path)
    assert_reads_as(frame, SERIES)
    assert frame.attrs["source"] == "meter.xlsx"


def test_archives_are_joined(tmp_path):
    halves = {
        f"{n}.csv": write_rows(part, "time,load", "{t},{v}")
        for n, part in enumerate([SERIES[60:], SERIES[:70]])
    }
    assert_reads_as(read_text(zipped({**halves, "README.txt": "Hello", "__MACOSX/._0.csv": "\1"})), SERIES)
    with tarfile.open(tmp_path / "all.tgz", "w:gz") as tar:
        for name, text in halves.items():
            (tmp_path / name).write_text(text)
            tar.add(tmp_path / name, name)
    assert_reads_as(qlf.read(tmp_path / "all.tgz"), SERIES)
    assert_reads_as(qlf.read(str(tmp_path / "*.csv")), SERIES)


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(_sources, "MAX_BYTES", 2000)
    for data in (gzip.compress(bytes(5000)), PLAIN):
        with pytest.raises(InputError, match="holds more than"):
            read_text(data)


def test_files_of_different_forms_settle_each_others_dates():
    series = make_series("2024-02-01", 72)
    texts = [
        write_rows(series[:24], "time,Load", "{t:%d/%m/%Y %H:%M},{v}"),
        write_rows(series[24:48], "load;time", "{v};{t:%d/%m/%Y %H:%M}"),
        write_rows(series[48:], "", "{t},{v}"),
    ]
    assert_reads_as(qlf.read([io.StringIO(text) for text in texts]), series)


def test_files_of_different_quantities_are_not_joined():
    files = [
        io.StringIO(write_rows(SERIES[:60], "time,kW", "{t},{v}")),
        io.StringIO(write_rows(SERIES[60:], "time,MW", "{t},{v}")),
    ]
    with pytest.raises(InputError, match=r"'kW' where .* 'MW'"):
        qlf.read(files)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (codec, "Zählerstand °C")
            for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
        ),
        ("cp850", "Zähler für Küche"),
        ("mac_roman", "Zähler für Küche"),
        ("cp949", "전력 사용량"),
        ("cp932", "電力需要"),
        ("gb18030", "有功功率"),
        ("cp1251", "Потребление"),
    ],
)
def test_encodings(encoding, name):
    frame = read_text(PLAIN.replace("load", name).encode(encoding))
    assert_reads_as(frame, SERIES)
    assert list(frame) == [name]


def test_utf_8_with_one_damaged_byte_stays_utf_8():
    text = write_rows(SERIES, "time,Zähler,town", "{t},{v},Zürich").encode()
    frame = read_text(text.replace(b"rich", b"r\xffch", 1))
    assert list(frame) == ["Zähler"] and "first in line 2" in notes_of(frame)


def test_the_name_asked_for_settles_the_code_page():
    data = PLAIN.replace("load", "Łódź").encode("cp1250")
    assert list(read_text(data, target="Łódź")) == list(read_text(data, encoding="cp1250")) == ["Łódź"]


def test_xlsx_with_a_title_and_a_cover_sheet():
    rows = [["Load report"], [], *([None, *row] for row in ROWS), [None, "Total", 1.5]]
    assert_reads_as(read_text(make_xlsx(About=[["Notes"], ["Made in", 2024]], Data=rows)), SERIES)


def test_xlsx_with_dates_and_times_apart_and_three_decimals():
    series = (SERIES / 100 + 0.001).round(3)
    rows = [["Date", "Time", "kW"], *([t.date(), t.time(), v] for t, v in series.items())]
    assert_reads_as(read_text(make_xlsx(Data=rows)), series)


def test_xlsx_with_each_line_in_one_cell():
    assert_reads_as(read_text(make_xlsx(Data=[[line] for line in PLAIN.splitlines()])), SERIES)


def test_xlsx_in_which_excel_swapped_days_and_months():
    series = make_series("2024-01-01", 90, "D")
    rows = [
        [datetime(t.year, t.day, t.month) if t.day <= 12 else f"{t:%d/%m/%Y}", v] for t, v in series.items()
    ]
    frame = read_text(make_xlsx(Data=rows))
    assert_reads_as(frame, series)
    assert "swapped" in notes_of(frame)


def test_several_sheets():
    data = make_xlsx(Early=ROWS[:61], Late=ROWS[:1] + ROWS[61:])
    with pytest.raises(InputError, match="--sheet one of 1 'Early', 2 'Late'"):
        read_text(data)
    assert_reads_as(read_text(data, sheet="late"), SERIES[60:])
    assert_reads_as(read_text(data, sheet=1), SERIES[:60])
    assert_reads_as(read_text(data, sheet="all"), SERIES)
    with pytest.raises(InputError, match="no sheet 'May'"):
        read_text(data, sheet="May")


def test_xls():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yyyy hh:mm")
    for at, (time, value) in enumerate(ROWS):
        sheet.write(at, 0, time, style)
        sheet.write(at, 1, value)
    book.save(file)
    assert_reads_as(read_text(file.getvalue()), SERIES)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (
            "<html><table><tr><td colspan=2>Report<tr><th>time<th>load",
            "<tr><td>{t}</td><td><b>{v}</b>&nbsp;</td></tr>",
        ),
        (
            '<?xml version="1.0"?><Workbook><Table>',
            '<Row><Cell><Data>{t}</Data></Cell><Cell ss:Index="3"><Data>{v}</Data></Cell></Row>',
        ),
    ],
)
def test_markup_that_poses_as_xls(head, row):
    assert_reads_as(read_text(write_rows(SERIES, head, row)), SERIES)


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("as_index", [True, False])
def test_parquet(zone, as_index):
    series = make_series("2024-10-25", tz=zone)
    frame = pd.DataFrame({"site": pd.Categorical(["a"] * 120), "load": series, "holiday": series > 1500})
    found = read_text((frame if as_index else frame.reset_index()).to_parquet(), covariates="holiday")
    assert_reads_as(found, series)
    assert str(found.index.tz) == str(zone)
    assert found["holiday"].sum() == (series > 1500).sum()
