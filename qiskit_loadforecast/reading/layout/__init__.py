"""Where a table starts, and which of its columns hold the time and the load."""

from qiskit_loadforecast.reading.layout._rows import BLOCK, Rows, Values, extract_rows
from qiskit_loadforecast.reading.layout._table_search import load_tables
from qiskit_loadforecast.reading.layout._turns import find_partners, find_split_columns

__all__ = ["BLOCK", "Rows", "Values", "extract_rows", "find_partners", "find_split_columns", "load_tables"]
