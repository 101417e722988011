"""Compiles a circuit once, and lays copies of it side by side on a chip."""

from qiskit_loadforecast.hardware.packing._compiler import Compiler, Inputs, Task
from qiskit_loadforecast.hardware.packing._sheets import REGISTER, Sheet, check_isa, deal_rows, pack_circuit
from qiskit_loadforecast.hardware.packing._template import Template
from qiskit_loadforecast.hardware.packing._tiles import Tile

__all__ = [
    "REGISTER",
    "Compiler",
    "Inputs",
    "Sheet",
    "Task",
    "Template",
    "Tile",
    "check_isa",
    "deal_rows",
    "pack_circuit",
]
