"""From text to cells: which separator, and one column of strings for each field."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast.reading.cells import Kind, classify

_SEPARATORS = ("\t", ";", "|", ",", " ")
_NONE = "\x1f"  # Stands for the separator of a file with one column.
_SAMPLE_BYTES = 2**17


def split_text(data: bytes, name: str) -> tuple[list[pa.Array], str]:
    """The columns of UTF-8 text, with a row for each line, and the separator."""
    if declared := re.match(rb'"?sep=([^\n\w"])"?[^\w\n]*(?=\n)', data, re.IGNORECASE):
        data = data[declared.end() :]
    lines = _sample_lines(data)
    separator = declared[1].decode("latin-1") if declared else _find_separator(lines)
    if separator == " ":
        data, delimiter = _mark_fields(data, lines)
        lines = _sample_lines(data)
    else:
        delimiter = separator
        if sum(f'{separator} "' in line for line in lines) > len(lines) / 4:
            data = data.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
    widths = Counter(len(_split_line(line, delimiter)) for line in lines)
    try:
        columns = _split_all(data, delimiter, widths.most_common(1)[0][0] if widths else 1)
    except (pa.ArrowException, csv.Error) as error:
        raise InputError(
            f"{name} cannot be split into rows. Look for a quote that is never closed."
        ) from error
    if b'"' in data and len(columns[0]) < data.count(b"\n") + (not data.endswith(b"\n")):
        _check_quotes(columns, delimiter, name)
    return columns, "" if separator == _NONE else separator


def make_columns(rows: list[list[str]], width: int = 1) -> list[pa.Array]:
    """Rows of any lengths as at least ``width`` columns."""
    width = max(width, *map(len, rows), 1)
    return [
        pa.array([row[at] if at < len(row) else "" for row in rows], pa.large_string()) for at in range(width)
    ]


def _sample_lines(data: bytes) -> list[str]:
    """Lines from the start and from the middle, where no title reaches."""
    head = data[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")
    if len(data) > _SAMPLE_BYTES:
        middle = data[len(data) // 2 : len(data) // 2 + _SAMPLE_BYTES]
        head = (head[:-1] or head) + middle.decode(errors="ignore").split("\n")[1:-1]
    lines = [line for line in head if line.strip()]
    return lines[:30] + lines[30 :: max(1, len(lines) // 100)]


def _split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line or len(line) > 100_000:
        return line.split() if separator == " " else line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the least text that is neither a number nor a date."""
    rows = [line for line in lines[len(lines) // 3 :] if re.search(r"\d", line)]
    rows = rows[:: len(rows) // 30 + 1]

    def list_cells(separator: str) -> list[str]:
        return [cell.strip().strip("'=\"") for row in rows for cell in _split_line(row, separator)[:60]]

    def count_text(separator: str) -> int:
        return sum(
            len(cell) + cell.count(" ") for cell in list_cells(separator) if classify(cell) is Kind.TEXT
        )

    present = [
        mark for mark in _SEPARATORS if sum(len(_split_line(row, mark)) > 1 for row in rows) > len(rows) / 3
    ]
    if any(Kind.DATE in map(classify, list_cells(mark)[-120:]) for mark in present if mark != " "):
        present = [mark for mark in present if mark != " "]
    # A blank also stands inside dates, names and numbers, so it must do clearly better than the others.
    costs = {mark: count_text(mark) * (3 if mark == " " and len(present) > 1 else 1) for mark in present}
    if not costs:
        return next(
            (mark for mark in _SEPARATORS[:4] if lines and len(_split_line(lines[0], mark)) > 1), _NONE
        )
    best = min(costs, key=costs.__getitem__)
    return _NONE if best in ", " and _is_one_column(lines[0], rows, best) else best


def _is_one_column(first: str, rows: list[str], mark: str) -> bool:
    """Whether lines such as ``12,5`` are one number each, and not a time or a counter and a value."""
    if any(classify(row.strip()) is not Kind.NUMBER for row in rows):
        return False
    if classify(first.strip()) is Kind.TEXT and mark == "," and mark in first:
        return False
    leading = np.array([float(re.sub(r"\D", "", row.split(mark)[0]) or 0) for row in rows])
    return not (len(rows) > 1 and (np.all(np.diff(leading) > 0) or leading.min() > 1e8))


def _mark_fields(data: bytes, lines: list[str]) -> tuple[bytes, str]:
    """Put separators between fields that blanks divide, leaving dates and names in one piece."""
    rows = [_split_line(line.lstrip("# "), " ") for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    body = next(row for row in rows[len(rows) // 2 :] + rows if len(row) == width)
    start = next((at for at, row in enumerate(rows) if len(row) == width and _is_typed(row)), 0)
    header = _split_header(lines[start - 1]) if start else body
    spans = [(a, b) for a in range(min(width, 6)) for b in range(a + 2, min(width, a + 7) + 1)]
    dates = [(a, b) for a, b in spans if _is_timestamp(body[a:b])]
    a, b = max(dates, key=lambda span: span[1] - span[0], default=(0, 1))
    if len(header) >= width and b - a == 2:
        a, b = 0, 1
    if b - a == 1 and len(header) == width and not re.search(rb"  |\t|\n | \n|^[ #]", data):
        return data, " "
    fields = width - (b - a - 1)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=_NONE, lineterminator="\n")
    for line in data.decode().split("\n"):
        if start and line == lines[start - 1]:
            writer.writerow([*header[: fields - 1], " ".join(header[fields - 1 :])])
        else:
            row = _split_line(line, " ")
            writer.writerow([*row[:a], " ".join(row[a:b]), *row[b:]] if row else [])
    return text.getvalue().encode(), _NONE


def _is_typed(row: list[str]) -> bool:
    return 2 * sum(classify(cell) is not Kind.TEXT for cell in row) >= len(row)


def _is_timestamp(cells: list[str]) -> bool:
    """Whether these fields are one date, with no number at either end that could be a value."""
    kinds = [classify(cell) for cell in cells]
    if kinds[-1] is Kind.NUMBER and not re.fullmatch(r"(19|20)\d\d|[+-]\d{4}", cells[-1]):
        return False
    return set(kinds) != {Kind.NUMBER} and classify(" ".join(cells)) is Kind.DATE


def _split_header(line: str) -> list[str]:
    line = line.lstrip("# ").rstrip()
    if '"' in line:
        return _split_line(line, " ")
    wide, narrow = re.split(r"\s{2,}|\t", line), re.split(r"\s+(?![(\[])", line)
    return wide if 2 * len(wide) >= len(narrow) and len(wide) > 1 else narrow


def _split_all(data: bytes, delimiter: str, width: int) -> list[pa.Array]:
    """Arrow splits the lines of the usual width, and the others are put back in their places."""
    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(at) for at in range(width)]
    table = arrow_csv.read_csv(
        pa.BufferReader(data if data.endswith(b"\n") else data + b"\n"),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=2**21),
        arrow_csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=b'"' in data,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    )
    columns = [column.combine_chunks() for column in table.columns]
    if not odd:
        return columns
    extra = make_columns([next(csv.reader([text], delimiter=delimiter), []) for text in odd.values()], width)
    columns += [pa.repeat(pa.scalar("", pa.large_string()), len(table))] * (len(extra) - width)
    is_odd = np.zeros(len(table) + len(odd), dtype=bool)
    is_odd[list(odd)] = True
    order = np.where(is_odd, len(table) + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
    return [pa.concat_arrays(pair).take(order) for pair in zip(columns, extra, strict=True)]


def _check_quotes(columns: list[pa.Array], delimiter: str, name: str) -> None:
    """A quoted cell may hold several lines, but not rows of data."""
    pattern = rf"\n[^\n]*\d[^\n]*\x{{{ord(delimiter):x}}} ?\"?-?\d"
    for column in columns:
        row = pc.index(pc.match_substring_regex(column, pattern), True).as_py()
        if row >= 0:
            raise InputError(
                f"A quote opens in line {row + 1} of {name} and swallows the rows after it. Close or remove "
                "it."
            )
