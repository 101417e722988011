"""Sends jobs within a budget, follows them, and keeps their results."""

from qiskit_loadforecast.hardware.runs._budget import Budget, Confirm
from qiskit_loadforecast.hardware.runs._folders import check_not_outgrown, default_folder
from qiskit_loadforecast.hardware.runs._ledger import Ledger
from qiskit_loadforecast.hardware.runs._modes import MODES, Group
from qiskit_loadforecast.hardware.runs._remote import Remote
from qiskit_loadforecast.hardware.runs._replay import Replay
from qiskit_loadforecast.hardware.runs._run import Run
from qiskit_loadforecast.hardware.runs._simulation import Simulation
from qiskit_loadforecast.hardware.runs._status import JobStatus, RunStatus, cancel_run, run_status, summarise

__all__ = [
    "MODES",
    "Budget",
    "Confirm",
    "Group",
    "JobStatus",
    "Ledger",
    "Remote",
    "Replay",
    "Run",
    "RunStatus",
    "Simulation",
    "cancel_run",
    "check_not_outgrown",
    "default_folder",
    "run_status",
    "summarise",
]
