"""Rewrites any circuit into simple gates, angles and independent parts."""

from qiskit_loadforecast.quantum.lowering._parts import Part, add_to_columns, components, split
from qiskit_loadforecast.quantum.lowering._rewriting import (
    Gate,
    Lowered,
    Term,
    build_circuit,
    in_basis,
    lower,
    read_terms,
    renumber,
)

__all__ = [
    "Gate",
    "Lowered",
    "Part",
    "Term",
    "add_to_columns",
    "build_circuit",
    "components",
    "in_basis",
    "lower",
    "read_terms",
    "renumber",
    "split",
]
