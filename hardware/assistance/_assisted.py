"""The base of the executors that look at a whole piece of work before they run it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Any, Generic, Self, TypeVar

import numpy as np

from qiskit_loadforecast._errors import InputError, LoadForecastError, check_choice, check_count, check_number
from qiskit_loadforecast._progress import log, quietly
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.assistance._counting import CountingExecutor, ResumableCall
from qiskit_loadforecast.hardware.assistance._joining import (
    Evaluate,
    independent_calls,
    join_rounds,
    send_joined,
)
from qiskit_loadforecast.hardware.assistance._outputs import flatten_floats, rms_difference
from qiskit_loadforecast.hardware.assistance._shots import ShotEstimate, estimate_required_shots
from qiskit_loadforecast.hardware.assistance._sweeps import Convergence, Sweeps
from qiskit_loadforecast.hardware.packing import CircuitRequest, Round
from qiskit_loadforecast.quantum import AerExecutor, CircuitProgram, CircuitSpec, Executor, Program, Pub

T = TypeVar("T")

AUTO = "auto"
ASSISTED = " (simulator-assisted)"
"""Follows the backend's name in a result that simulation had a part in."""

_DRAWS, _ENOUGH_NUMBERS = 16, 2000


def check_shots(shots: object) -> Any:
    """``shots`` if it is a count, ``"auto"`` or ``None``."""
    if isinstance(shots, str) and shots != AUTO:
        raise InputError(f"shots must be a whole number or 'auto', not {shots!r}.")
    return shots if shots is None or isinstance(shots, str) else check_count("shots", shots)


@dataclass(frozen=True)
class DryRun(Generic[T]):
    """A piece of work, and what it will send. Calls that wait for no other are ``joined`` into one round."""

    work: Callable[[Executor], T]
    counted: CountingExecutor
    call: ResumableCall | None
    sweeps: Sweeps[T] | None = None
    joined: list[Round] | None = None

    @property
    def rounds(self) -> list[list[CircuitRequest]]:
        if self.joined is not None:
            return [join_rounds(self.joined).requests]
        return self.counted.rounds if self.sweeps is None else self.sweeps.rounds

    @property
    def first(self) -> Round | None:
        if self.joined is not None:
            return join_rounds(self.joined)
        return self.counted.first if self.sweeps is None else self.sweeps.first


@dataclass
class _ProxyExecutor:
    """What work is handed in one pass of its sweeps."""

    name: str
    evaluate: Evaluate
    program: Callable[[CircuitSpec, Evaluate], Program]
    max_rows: int | None = None

    def prepare(self, spec: CircuitSpec) -> Program:
        return self.program(spec, self.evaluate)

    def execute(self, work: Callable[[Any], T]) -> T:
        return work(self)


class AssistedExecutor(ABC):
    """Does work several times, on proxy executors, before and between the rounds that it really sends.

    Layers that are bound to this executor go to the proxy too.

    Attributes:
        convergence: How far the sweeps of the latest work moved its result, if it had any.
        comparison: How its measured values compare with exact ones, if a device ran it.
    """

    name: str
    max_rows: int | None = None
    _joins_calls = True

    def __init__(self, *, sweeps: int | None, held_out_error: float | None, gradient: str, seed: Any) -> None:
        self._sweeps = None if sweeps is None else check_count("sweeps", sweeps)
        self._error = (
            None if held_out_error is None else check_number("held_out_error", held_out_error, 1e-300)
        )
        self._gradient = check_choice("gradient", gradient, ("parameter-shift", "spsa"))
        # Never drawn afresh: a resumed run must take the same directions to meet its stored results.
        self._directions = np.random.default_rng(seed or 0)
        self._proxy: Any = None
        self._answer: Evaluate | None = None
        self._label = ""
        self._working = False
        self._call: ResumableCall | None = None
        self.convergence: Convergence | None = None
        self.comparison: Any = None

    def prepare(self, spec: CircuitSpec) -> Program:
        """Make ``spec`` ready to run. Nothing is sent.

        Args:
            spec: The circuit, with its inputs, weights and observables.

        Returns:
            A program that runs it here.
        """
        return self._program(spec, self.evaluate)

    def execute(self, work: Callable[[Executor], T]) -> T:
        """Do some work as one run. It is called more than once, first with made-up results.

        Args:
            work: A function that takes an executor and runs circuits on it, such as
                ``lambda executor: model.predict(backend=executor)``.

        Returns:
            What the work returns.
        """
        if self._proxy is not None or self._working:
            return work(self._proxy or self)
        self._working, self.convergence, self.comparison = True, None, None
        try:
            return self._execute(work)
        finally:
            self._working, self._call, self._answer = False, None, None

    def save_call(self, call: ResumableCall) -> None:
        """Say how the next piece of work is kept. The outermost caller, which says so first, decides.

        Args:
            call: What a run directory needs to repeat the call.
        """
        if self._proxy is None and not self._working:
            self._call = self._call or call

    def expect(self, errand: ResumableCall) -> None:
        """The released name of :meth:`save_call`.

        Args:
            errand: The call.
        """
        self.save_call(errand)

    @property
    def settling(self) -> Convergence | None:
        """The released name of :attr:`convergence`."""
        return self.convergence

    def evaluate(self, pubs: Sequence[Pub]) -> list[Array]:
        """Run circuits as one round.

        Args:
            pubs: The circuits, each with its observables and its rows of parameter values.

        Returns:
            For each pub, its expectation values ``(rows, observables)``.
        """
        if self._proxy is not None:
            return self._proxy.evaluate(pubs)
        if self._working:
            return (self._answer or self._send)(pubs)
        if self._sweeps is not None:
            raise InputError(
                "Sweeps need the whole forward pass at once, so hand it to the executor: "
                "executor.execute(lambda _: network(inputs))."
            )
        return self._evaluate_alone(pubs)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # A copy would have a second budget.

    @abstractmethod
    def _execute(self, work: Callable[[Executor], T]) -> T:
        """Make a dry run of ``work``, and then do it."""

    @abstractmethod
    def _send(self, pubs: Sequence[Pub]) -> list[Array]:
        """Really run one round of the work in hand."""

    def _evaluate_alone(self, pubs: Sequence[Pub]) -> list[Array]:
        """A round outside :meth:`execute`, as a bare layer sends it."""
        return self.execute(lambda executor: executor.evaluate(pubs))

    def _program(self, spec: CircuitSpec, evaluate: Evaluate) -> Program:
        return CircuitProgram(spec, evaluate, gradient=self._gradient, seed=self._directions)

    def _run_on(self, proxy: Any, work: Callable[[Executor], T]) -> T:
        directions = self._directions.bit_generator.state
        self._proxy = proxy
        try:
            return work(proxy)
        finally:
            self._proxy, self._directions.bit_generator.state = None, directions

    def _dry_run(self, work: Callable[[Executor], T], salts: Iterable[str] = ()) -> DryRun[T]:
        """Count the rounds of ``work``, and with sweeps simulate it."""
        counted = CountingExecutor(self.name, self._gradient, salts)
        with quietly():  # What the work says of made-up values would mislead.
            self._run_on(counted, work)
        call = self._call or (counted.calls[0] if len(counted.calls) == 1 else None)
        if len(counted.rounds) > 1 and (self._joins_calls or self._sweeps is not None):
            with quietly():
                joined = independent_calls(counted, lambda second: self._run_on(second, work))
            if joined is not None:
                return DryRun(work, counted, call, joined=joined)
        if self._sweeps is None or len(counted.rounds) < 2:
            return DryRun(work, counted, call)

        def perform(evaluate: Evaluate) -> T:
            with quietly():
                return self._run_on(_ProxyExecutor(self.name + self._label, evaluate, self._program), work)

        sweeps = Sweeps(perform, counted, self._sweeps)
        self._label = ASSISTED if sweeps.assisted else ""
        return DryRun(work, counted, call, sweeps)

    def _finish(self, dry_run: DryRun[T], shots: int | None) -> T:
        """The result of the work, in which each row gets ``shots``."""
        if dry_run.joined is not None:
            self._answer = send_joined(dry_run.joined, self._send)
        if dry_run.sweeps is None:
            return dry_run.work(self)
        result, self.convergence = dry_run.sweeps.run(self._send, shots)
        return result

    def _note_comparison(self, comparison: object) -> None:
        self.comparison = comparison
        if comparison is not None:
            log.info("%s", comparison)

    def _estimate_shots(
        self, dry_run: DryRun[Any], *, required: bool, readout_error: float = 0.0
    ) -> ShotEstimate | None:
        """The shots a row at which sampling adds 1% to the work's error, if that can be told."""
        try:
            with quietly():
                if self._error is not None:
                    return estimate_required_shots(
                        [(self._deviation(dry_run.work), self._error)], readout_error
                    )
                if probes := [find for find, costly in dry_run.counted.probes if required or not costly]:
                    return estimate_required_shots([probe() for probe in probes], readout_error)
        except LoadForecastError as error:
            if required:
                raise InputError(
                    f"shots='auto' could not simulate the work, so give a number. {error}"
                ) from None
        if required:
            raise InputError(
                "shots='auto' (--shots auto) weighs shot noise against a forecaster's held-out error, "
                "and this work has none. Give a number of shots, or from Python the root mean square error "
                "of the result as held_out_error."
            )
        return None

    def _deviation(self, work: Callable[[Executor], object]) -> Callable[[Executor], float]:
        exact = flatten_floats(self._run_on(AerExecutor(), work))
        if not exact.size:
            raise InputError("It returns no numbers to compare with held_out_error.")
        draws = min(max(_ENOUGH_NUMBERS // exact.size, 1), _DRAWS)

        def deviation(noisy: Executor) -> float:
            squares = [
                rms_difference(flatten_floats(self._run_on(noisy, work)), exact) ** 2 for _ in range(draws)
            ]
            return sqrt(np.mean(squares))

        return deviation
