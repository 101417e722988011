"""Runs recurrent cells over whole sequences."""

from qiskit_loadforecast.quantum.recurrence._unroll import unroll

__all__ = ["unroll"]
