"""The executor for IBM Quantum devices and their fakes."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from inspect import signature
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from qiskit.providers import BackendV2

from qiskit_loadforecast._errors import InputError, check_choice, check_count
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array, StrPath
from qiskit_loadforecast.hardware._device import LEAST_BUSY, find_device
from qiskit_loadforecast.hardware._settings import MAX_EXECUTIONS, Settings
from qiskit_loadforecast.hardware.packing import Compiler
from qiskit_loadforecast.hardware.pricing import (
    CountingExecutor,
    Estimate,
    add_estimates,
    estimate_round,
    plan_jobs,
)
from qiskit_loadforecast.hardware.runs import (
    MODES,
    Budget,
    Confirm,
    Group,
    Ledger,
    Remote,
    Round,
    Run,
    RunStatus,
    Simulation,
    summarise,
)
from qiskit_loadforecast.quantum import CircuitProgram, CircuitSpec, Executor, Program, Pub

T = TypeVar("T")

_DEFAULT_SHOTS = 4096
_RUNS_FOLDER = "qlf-runs"
_SECONDS_BETWEEN_NOTES = 20


class HardwareExecutor:
    """Runs circuits through the Runtime primitives, on an IBM device or with a fake one's noise.

    All that one executor runs is one run, with one budget and one run directory.

    Args:
        backend: ``"fake_fez"``, ``"ibm_fez"``, ``"least_busy"`` and the like, or a ``BackendV2``.
        shots: For each circuit; 4,096 by default.
        seed: For a fake device's noise, and for the directions of SPSA.
        mitigation: ``"none"``, ``"readout"``, or ``"zne"``, which includes read-out mitigation.
        primitive: ``"sampler"`` or ``"estimator"``; by default the Sampler, except for ``"zne"``.
        mode: ``"job"``, ``"batch"`` or ``"session"``; by default a Batch if there are several jobs.
        max_qpu_seconds: A cap on the whole run, resumes included.
        confirm: ``True``, or a function that accepts the :class:`Estimate`. A real device needs it or a cap.
        run_dir: Where the ledger is kept. For a real device, a folder under ``qlf-runs`` by default.
        wait: If false, raise :class:`JobsPending` instead of waiting for a job.
        resend_cancelled: Go on with a run that was cancelled.
        service: A ``QiskitRuntimeService``; by default that of the saved account.
        pack: Whether to lay many rows side by side on the chip.
        spacing: The idle qubits between any two of them.
        twirling: Twirl gates and measurements, beyond what the Estimator's mitigation does anyway.
        dynamical_decoupling: Protect idle qubits with pulses.
        gradient: ``"parameter-shift"`` or ``"spsa"``.
        max_job_executions: The most circuits times shots in one job.
    """

    max_rows: int | None = None

    def __init__(
        self,
        backend: str | BackendV2,
        *,
        shots: int | None = None,
        seed: int | None = None,
        mitigation: str = "readout",
        primitive: str | None = None,
        mode: str | None = None,
        max_qpu_seconds: float | None = None,
        confirm: Confirm = None,
        run_dir: StrPath | None = None,
        wait: bool = True,
        resend_cancelled: bool = False,
        service: Any = None,
        pack: bool = True,
        spacing: int = 0,
        twirling: bool = False,
        dynamical_decoupling: bool = False,
        gradient: str = "parameter-shift",
        max_job_executions: int = MAX_EXECUTIONS,
        **unknown: Any,
    ) -> None:
        for option in unknown:
            check_choice("device option", option, list(signature(HardwareExecutor).parameters)[1:-1])
        settings = Settings(
            shots=_DEFAULT_SHOTS if shots is None else check_count("shots", shots),
            seed=None if seed is None else check_count("seed", seed, minimum=0),
            mitigation=mitigation,
            primitive=primitive or ("estimator" if mitigation == "zne" else "sampler"),
            twirling=bool(twirling),
            dynamical_decoupling=bool(dynamical_decoupling),
            pack=pack,
            spacing=spacing,
            max_job_executions=max_job_executions,
        )
        self._mode = None if mode is None else check_choice("mode", mode, MODES)
        if mode == "session" and not wait:
            raise InputError(
                "A session is charged while it idles, so it cannot be left waiting. Use a batch."
            )
        self._gradient = check_choice("gradient", gradient, ("parameter-shift", "spsa"))
        self._budget = Budget(max_qpu_seconds, confirm)
        self._wait, self._resend_cancelled = wait, resend_cancelled
        self._any_device = isinstance(backend, str) and backend == LEAST_BUSY
        self._use(Compiler(find_device(backend, service), settings))
        self._ledger = Ledger(None if run_dir is None else Path(run_dir).expanduser().absolute())
        # Never drawn afresh: a resumed run must take the same directions to meet its stored results.
        self._directions = np.random.default_rng(settings.seed or 0)
        self._position = 0
        self._interrupted = False
        self._counter: CountingExecutor | None = None
        self._run: Run | None = None
        self._planned: dict[int, Estimate] = {}
        self._last_note = time.monotonic()

    @property
    def run_dir(self) -> Path | None:
        """Where the ledger is kept. A default is chosen when the run begins."""
        return self._ledger.path

    def status(self) -> RunStatus:
        """The jobs so far, with their usage beside the estimate."""
        return summarise(self._ledger)

    def prepare(self, spec: CircuitSpec) -> Program:
        """Make ``spec`` ready to run. Nothing is sent."""
        return CircuitProgram(spec, self.evaluate, gradient=self._gradient, seed=self._directions)

    def estimate(self, work: Callable[[Executor], object]) -> Estimate:
        """Price ``work(executor)`` from its start. Nothing is sent."""
        device, settings = self._compiler.device, self._compiler.settings
        rounds = [
            estimate_round(plan_jobs(t, device, settings), device, settings) for t in self._count(work).rounds
        ]
        return add_estimates(rounds, backend=self.name, shots=settings.shots_taken)

    def execute(self, work: Callable[[Executor], T]) -> T:
        """Price ``work``, hold it against the budget, then return ``work(self)``. It is called twice."""
        if self._run is not None or self._counter is not None:
            return work(self)
        start, directions = self._position, self._directions.bit_generator.state
        try:
            with self._open(work):
                return work(self)
        except BaseException:  # The same call can then resume.
            self._directions.bit_generator.state = directions
            self._rewind(start)
            raise

    def evaluate(self, pubs: Sequence[Pub]) -> list[Array]:
        """Run ``pubs`` as one round; return ``(rows, observables)`` expectation values for each."""
        if self._counter is not None:
            return self._counter.evaluate(pubs)
        if self._run is None:
            return self._evaluate_alone(pubs)
        later = [price for number, price in self._planned.items() if number > self._position]
        values = self._run.complete(Round(self._position, *self._compiler.compile(pubs)), later)
        self._position += 1
        if later and time.monotonic() > self._last_note + _SECONDS_BETWEEN_NOTES:
            log.info("Round %d of %d is done.", self._position, self._position + len(later))
            self._last_note = time.monotonic()
        return values

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # A copy would have a second budget.

    def __getstate__(self) -> None:
        raise InputError(
            f"The executor for {self.name} cannot be stored or sent to another process, as it may hold an "
            "account. Save the model's state_dict, and run on a device from one process."
        )

    def _use(self, compiler: Compiler) -> None:
        self._compiler, self._simulation = compiler, Simulation(compiler)
        self.name = compiler.device.name

    def _count(self, work: Callable[[Executor], object]) -> CountingExecutor:
        """Rehearse ``work``. Layers that are bound to this executor are counted too, and send nothing."""
        counter = self._counter = CountingExecutor(self._compiler, self._gradient)
        directions = self._directions.bit_generator.state
        try:
            work(counter)
        finally:
            self._counter, self._directions.bit_generator.state = None, directions
        return counter

    def _rewind(self, position: int) -> None:
        if self._ledger.path is not None:  # Without a directory there is nothing to resume.
            self._position = position
        elif self._ledger.records:
            self._position = self._ledger.records[-1].round + 1

    def _evaluate_alone(self, pubs: Sequence[Pub]) -> list[Array]:
        """A round outside :meth:`execute`, as a bare layer sends it."""
        if self._interrupted:  # The caller may be starting its forward pass again.
            inputs = self._compiler.compile(pubs)[1]
            begun = [n for n in range(self._position, -1, -1) if self._ledger.in_round(n)]
            self._position = next((n for n in begun if self._ledger.agrees(n, inputs)), self._position)
        self._interrupted = True
        values = self.execute(lambda executor: executor.evaluate(pubs))
        self._interrupted = False
        return values

    @contextmanager
    def _open(self, work: Callable[[Executor], object]) -> Iterator[None]:
        counter = self._count(work)
        if self._ledger.path is None and self._compiler.device.service is not None and counter.rounds:
            name = f"{LEAST_BUSY if self._any_device else self.name}-{counter.digest}"
            self._ledger = Ledger(Path(_RUNS_FOLDER, name).absolute())
        ledger = self._ledger
        with ledger.lock():
            if self._any_device and ledger.records and ledger.header.backend != self.name:
                device = find_device(ledger.header.backend, self._compiler.device.service)
                self._use(Compiler(device, self._compiler.settings))  # A run stays where it began.
                counter = self._count(work)
            device = self._compiler.device
            ledger.claim(self.name, device.service is None, self._compiler.settings.identity())
            group = Group(device, ledger, self._budget, self._mode)
            runner = self._simulation if device.service is None else Remote(self._compiler, ledger, group)
            self._run = Run(self._compiler, ledger, self._budget, runner, self._wait)
            try:
                self._begin(self._run, counter)
                yield
            finally:
                self._run = None
                group.close()
            if counter.rounds:
                if isinstance(runner, Remote):
                    runner.refresh_usage()
                log.info("%s", self.status())

    def _begin(self, run: Run, counter: CountingExecutor) -> None:
        """Take stock of the ledger, and get leave for all that the run still has to send."""
        if counter.first is not None:
            run.check_inputs(self._position, counter.first)
        run.recover(resend_cancelled=self._resend_cancelled)
        self._resend_cancelled = False
        rounds = enumerate(counter.rounds, self._position)
        self._planned = {number: run.price(run.plan(number, tasks)) for number, tasks in rounds}
        run.ledger.header.planned_rounds = self._position + len(counter.rounds)
        self._last_note = time.monotonic()
        run.announce(run.price([], list(self._planned.values())))


def estimate(work: Callable[[Executor], object], backend: str | BackendV2, **options: Any) -> Estimate:
    """Price ``work(executor)`` on ``backend`` without sending anything.

    Args:
        work: For instance ``lambda executor: model.predict(backend=executor)``.
        backend, **options: As for :class:`HardwareExecutor`.
    """
    return HardwareExecutor(backend, **options).estimate(work)
