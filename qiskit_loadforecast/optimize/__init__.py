"""Genetic, swarm and tabu searches over any bounded objective, most of them quantum-inspired."""

from qiskit_loadforecast.optimize._genetic import minimize_many
from qiskit_loadforecast.optimize._minimize import METHODS, OPTIONS as OPTIONS, SearchResult, minimize

__all__ = ["METHODS", "SearchResult", "minimize", "minimize_many"]
