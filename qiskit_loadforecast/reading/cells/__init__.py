"""What cells spell: numbers, dates and times of day."""

from qiskit_loadforecast.reading.cells._date_order import ORDERS, settle_order
from qiskit_loadforecast.reading.cells._dates import (
    UNKNOWN,
    Stamps,
    cast_unsigned,
    make_days,
    parse_stamps,
    split_days,
)
from qiskit_loadforecast.reading.cells._numbers import parse_numbers
from qiskit_loadforecast.reading.cells._spelling import Kind, classify, parse_time_of_day
from qiskit_loadforecast.reading.cells._table import Channels, Table

__all__ = [
    "ORDERS",
    "UNKNOWN",
    "Channels",
    "Kind",
    "Stamps",
    "Table",
    "cast_unsigned",
    "classify",
    "make_days",
    "parse_numbers",
    "parse_stamps",
    "parse_time_of_day",
    "settle_order",
    "split_days",
]
