"""Cuts what a run will send into jobs, and prices them."""

from qiskit_loadforecast.hardware.pricing._estimate import Estimate, add_estimates, whole_seconds
from qiskit_loadforecast.hardware.pricing._plan import (
    Chunk,
    Piece,
    estimate_round,
    estimate_run,
    plan_jobs,
    room_for_replicas,
)

__all__ = [
    "Chunk",
    "Estimate",
    "Piece",
    "add_estimates",
    "estimate_round",
    "estimate_run",
    "plan_jobs",
    "room_for_replicas",
    "whole_seconds",
]
