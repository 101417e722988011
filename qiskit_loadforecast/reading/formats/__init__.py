"""Formats that say themselves what their cells are: NEM12, Green Button XML, JSON and Parquet."""

from qiskit_loadforecast.reading.formats._green_button import is_green_button, read_green_button
from qiskit_loadforecast.reading.formats._json import is_json, read_json
from qiskit_loadforecast.reading.formats._nem12 import is_nem, read_nem12, split_nem
from qiskit_loadforecast.reading.formats._parquet import read_parquet

__all__ = [
    "is_green_button",
    "is_json",
    "is_nem",
    "read_green_button",
    "read_json",
    "read_nem12",
    "read_parquet",
    "split_nem",
]
