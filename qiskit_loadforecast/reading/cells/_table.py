"""A file's body as named columns, and how a user's word finds one of them."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from numbers import Integral

import numpy as np
import pyarrow as pa

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._options import Column, Columns
from qiskit_loadforecast.reading._phrasing import list_some, quote
from qiskit_loadforecast.reading._vocabulary import split_words, strip_brackets
from qiskit_loadforecast.reading.cells._spelling import Kind, classify


@dataclass
class Table:
    """The rows under a header.

    Attributes:
        source: The file's name, for messages.
        names: Distinct names; ``column 3`` where the file gives none.
        columns: Trimmed strings, or the typed arrays of a Parquet file.
        lines: Each row's line in the file, from 1.
        units: What a row under the header says of each column.
        separator: Between the fields of a text file.
        has_header: Whether the file names its columns.
        zone: The zone that a Parquet file declares.
        turned: The file runs from left to right, so its columns are the rows here.
    """

    source: str
    names: list[str]
    columns: list[pa.Array]
    lines: Array
    units: list[str]
    separator: str = ""
    has_header: bool = True
    zone: str | None = None
    turned: bool = False
    _samples: dict[int, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, column: int) -> pa.Array:
        """A column as strings."""
        return _as_text(self.columns[column])

    def cell(self, column: int, row: int) -> str:
        return _as_text(self.columns[column].slice(row, 1))[0].as_py()

    def sample(self, column: int) -> list[str]:
        """The cells of the first rows, and of short runs from all over the table."""
        if column not in self._samples:
            starts = np.linspace(0, len(self), 24, endpoint=False).astype(int)
            rows = np.union1d(np.arange(60), (starts[:, None] + np.arange(4)).ravel())
            self._samples[column] = _as_text(self.columns[column].take(rows[rows < len(self)])).to_pylist()
        return self._samples[column]

    def kind(self, column: int) -> Kind:
        """What most distinct cells of a column are, leaving aside the missing ones."""
        cells = self.sample(column)
        if not any(classify(cell) is not Kind.MISSING for cell in cells):
            cells = self.text(column).unique()[:200].to_pylist()
        kinds = [classify(cell) for cell in set(cells)]
        known = [kind for kind in Kind if kind in kinds and kind is not Kind.MISSING]
        return max(known, key=kinds.count, default=Kind.MISSING)

    def label(self, column: int) -> str:
        """The name with its unit."""
        return f"{self.names[column]} {self.units[column]}".strip()

    def locate(self, row: int) -> str:
        place = "column" if self.turned else "line" if self.separator else "row"
        return f"{place} {self.lines[row]} of {self.source}"

    def show(self, columns: list[int]) -> str:
        """Columns by position and name."""
        return list_some(f"{at + 1} {quote(self.names[at])}" for at in columns)

    def find(self, wanted: Column, option: str) -> int:
        """The column with this name, whatever its case and spacing, or at this position from 1."""
        text = str(wanted).strip()
        everything = list(range(len(self.names)))
        if not isinstance(wanted, Integral):
            for names in ([text, *self.names], *_spellings(text, self)):
                found = [at for at in everything if names[at + 1] == names[0] != ""]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise InputError(f"{option} {text} fits {self.show(found)}. Give the position of one.")
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        close = [name for name in self.names if split_words(text) and split_words(text) in split_words(name)]
        close = close if len(close) == 1 else get_close_matches(text, self.names, n=1)
        hint = f" Did you mean {quote(close[0])}?" if close and not text.isdecimal() else ""
        raise InputError(
            f"{self.source} has no column {quote(text)}.{hint} Give {option} a name or a position: "
            f"{self.show(everything)}."
        )

    def find_all(self, wanted: Columns | None, option: str) -> list[int]:
        """Several columns, given as a list or with commas between them."""
        if wanted is None:
            return []
        if isinstance(wanted, str) and _squeeze(wanted) not in [_squeeze(n) for n in self.names if "," in n]:
            wanted = [part for part in wanted.split(",") if part.strip()]
        items = [wanted] if isinstance(wanted, str | int | np.integer) else wanted
        return list(dict.fromkeys(self.find(item, option) for item in items))


def _squeeze(name: str) -> str:
    return split_words(name).replace(" ", "")


def _spellings(text: str, table: Table) -> list[list[str]]:
    """``text`` and the names, in ever looser forms."""
    labels = [table.label(at) for at in range(len(table.names))]
    bare = [strip_brackets(name) for name in table.names]
    forms = [[text, *names] for names in (table.names, labels, bare, table.units)]
    return [[name.casefold() for name in forms[0]], *([_squeeze(name) for name in form] for form in forms)]


def _as_text(column: pa.Array) -> pa.Array:
    return column.cast(pa.large_string()).fill_null("")
