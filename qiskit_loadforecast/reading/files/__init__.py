"""From paths and bytes to cells of text."""

from qiskit_loadforecast.reading.files._decoding import decode
from qiskit_loadforecast.reading.files._delimited import make_columns, split_text
from qiskit_loadforecast.reading.files._sources import Source, is_workbook, list_sources, open_source
from qiskit_loadforecast.reading.files._workbooks import read_markup, read_workbook

__all__ = [
    "Source",
    "decode",
    "is_workbook",
    "list_sources",
    "make_columns",
    "open_source",
    "read_markup",
    "read_workbook",
    "split_text",
]
