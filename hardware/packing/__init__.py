"""Compiles a circuit once, and lays copies of it side by side on a chip."""

from qiskit_loadforecast.hardware.packing._compiler import Compiler, Task
from qiskit_loadforecast.hardware.packing._demands import Demand, Round, merge_demands, read_round
from qiskit_loadforecast.hardware.packing._observables import Measurement, plan_measurement
from qiskit_loadforecast.hardware.packing._sheets import (
    REGISTER,
    Sheet,
    check_isa,
    deal_rows,
    pack_circuit,
    with_own_couplers,
)
from qiskit_loadforecast.hardware.packing._template import Template
from qiskit_loadforecast.hardware.packing._tiles import Tile

__all__ = [
    "REGISTER",
    "Compiler",
    "Demand",
    "Measurement",
    "Round",
    "Sheet",
    "Task",
    "Template",
    "Tile",
    "check_isa",
    "deal_rows",
    "merge_demands",
    "pack_circuit",
    "plan_measurement",
    "read_round",
    "with_own_couplers",
]
