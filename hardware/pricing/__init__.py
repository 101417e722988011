"""Counts what a run will send, cuts it into jobs and prices it."""

from qiskit_loadforecast.hardware.pricing._counting import CountingExecutor
from qiskit_loadforecast.hardware.pricing._estimate import Estimate, add_estimates
from qiskit_loadforecast.hardware.pricing._plan import Chunk, Piece, estimate_round, plan_jobs

__all__ = ["Chunk", "CountingExecutor", "Estimate", "Piece", "add_estimates", "estimate_round", "plan_jobs"]
