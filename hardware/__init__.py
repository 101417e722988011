"""Run circuits on IBM Quantum, or rehearse on a fake device: packed, priced, mitigated and resumable."""

from qiskit_loadforecast.hardware._backends import BackendInfo, list_backends
from qiskit_loadforecast.hardware._errors import (
    BudgetError,
    HardwareError,
    JobsPending,
    NoAccountError as NoAccountError,
)
from qiskit_loadforecast.hardware._executor import HardwareExecutor, estimate
from qiskit_loadforecast.hardware._formulas import clops_seconds, usage_seconds
from qiskit_loadforecast.hardware.pricing import Estimate
from qiskit_loadforecast.hardware.runs import JobStatus, RunStatus, cancel_run, run_status

__all__ = [
    "BackendInfo",
    "BudgetError",
    "Estimate",
    "HardwareError",
    "HardwareExecutor",
    "JobStatus",
    "JobsPending",
    "RunStatus",
    "cancel_run",
    "clops_seconds",
    "estimate",
    "list_backends",
    "run_status",
    "usage_seconds",
]
