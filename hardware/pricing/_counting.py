"""An executor that runs nothing, so that a whole run can be priced first."""

import hashlib
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.packing import Compiler, Inputs, Task
from qiskit_loadforecast.quantum import CircuitProgram, CircuitSpec, Executor, Program, Pub

T = TypeVar("T")


class CountingExecutor:
    """Notes the tasks of each round, and answers with made-up values that are the same in every process.

    Attributes:
        rounds: The tasks of each call of :meth:`evaluate`.
        first: The inputs of the first call, which alone owe nothing to made-up values.
    """

    max_rows: int | None = None

    def __init__(self, compiler: Compiler, gradient: str) -> None:
        self.name = compiler.device.name
        self.rounds: list[list[Task]] = []
        self.first: Inputs | None = None
        self._compiler, self._gradient = compiler, gradient
        self._rng = np.random.default_rng(0)
        self._hash = hashlib.sha256(str(compiler.settings.identity()).encode())

    @property
    def digest(self) -> str:
        """A short name for everything that the run is asked to compute."""
        return self._hash.hexdigest()[:12]

    def evaluate(self, pubs: Sequence[Pub]) -> list[Array]:
        tasks, inputs = self._compiler.compile(pubs)
        self.rounds.append(tasks)
        self.first = self.first or inputs
        answers = []
        for task, circuit, values in zip(tasks, inputs.circuits, inputs.values, strict=True):
            self._hash.update(circuit.encode() + (values.round(4) + 0.0).tobytes())
            measurement = task.template.measurement
            strings = self._rng.uniform(-0.5, 0.5, (len(values), len(measurement.weights)))
            answers.append(measurement.combine(strings))
        return answers

    def prepare(self, spec: CircuitSpec) -> Program:
        return CircuitProgram(spec, self.evaluate, gradient=self._gradient, seed=self._rng)

    def execute(self, work: Callable[[Executor], T]) -> T:
        return work(self)
