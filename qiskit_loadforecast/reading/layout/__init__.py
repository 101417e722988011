"""Where a table starts, and which of its columns hold the time and the load."""

from qiskit_loadforecast.reading.layout._rows import Rows, Values, extract_rows
from qiskit_loadforecast.reading.layout._table_search import load_tables
from qiskit_loadforecast.reading.layout._targets import check_one_series

__all__ = ["Rows", "Values", "check_one_series", "extract_rows", "load_tables"]
