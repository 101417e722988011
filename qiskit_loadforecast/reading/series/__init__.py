"""From dated rows to a series on a regular grid."""

from qiskit_loadforecast.reading.series._building import build_series
from qiskit_loadforecast.reading.series._findings import describe_span, list_findings
from qiskit_loadforecast.reading.series._frames import to_grid

__all__ = ["build_series", "describe_span", "list_findings", "to_grid"]
